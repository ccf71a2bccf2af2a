"""A real feed, reader and port before an emulated monitor, on a clock that the test moves."""

import contextlib
import threading
from types import SimpleNamespace
from unittest import mock

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile, reader
from acquisition.devices.monitors.emulated import EMULATED_MONITORS
from acquisition.devices.monitors.emulated.serving import DatagramLine, TerminalLine
from acquisition.selection import Stream
from acquisition.source import Samples, SourceInfo
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.settings import Settings

PHILIPS, GE = "philips-intellivue", "ge-carescape"
WAYS = {"philips-serial": (PHILIPS, False), "philips-udp": (PHILIPS, True), "ge": (GE, False)}


class Bedside:
    """The reader runs in the test's own thread, and time passes whenever it waits."""

    def __init__(self, folder, name, udp=False, *, source=None, monitor=None, line=None):
        self.profile = load_profile(name)
        self.monitor = monitor or (source and EMULATED_MONITORS[self.profile.format](source))
        self.now_s, self.switched_on_s, self.pace = 0.0, 0.0, 1.0
        self.blocks, self.arrivals_s = [], []
        self._link, self._udp, self._address = folder / "port", udp, ("127.0.0.1", 0)
        self.line = None
        self.plug(line)
        self._script, self._until_s = [], 0.0
        waiting = SimpleNamespace(is_set=lambda: self.now_s >= self._until_s, wait=self._wait)
        waiting.set = lambda: None
        self._thread = mock.Mock()
        in_line = SimpleNamespace(Lock=threading.Lock, Event=lambda: waiting, Thread=self._thread)
        clock = SimpleNamespace(elapsed_s=lambda: self.now_s, awake_s=lambda: self.now_s)
        choice = DeviceChoice(self.profile, self.line.port if udp else str(self._link))
        with mock.patch.object(reader, "threading", in_line):
            self.feed = DeviceFeed([choice], clock=clock)
        self.feed.poll()

    def plug(self, line=None):
        if self._udp:
            self.line = line or DatagramLine(*self._address)
            self._address = "127.0.0.1", int(self.line.port.rpartition(":")[2])
        else:
            self.line = line or TerminalLine(self.profile)
            self._link.symlink_to(self.line.port)

    def unplug(self):
        self.line.close()
        self.line = None
        self._link.unlink(missing_ok=True)

    def restart(self, source):
        self.monitor = EMULATED_MONITORS[self.profile.format](source)
        self.switched_on_s = self.now_s

    def run(self, seconds, script=()):
        """Run once, to the end. `script` has pairs of a time and something to do then."""
        self._until_s, self._script = seconds, sorted(script, key=lambda step: step[0])
        started = self._thread.call_args.kwargs
        with contextlib.ExitStack() as stack:
            stack.callback(lambda: self.line and self.unplug())
            started["target"](*started["args"])
        return self

    def _wait(self, seconds):
        for _ in range(max(1, round(seconds / reader.READ_EVERY_S))):
            self.now_s += reader.READ_EVERY_S
            while self._script and self._script[0][0] <= self.now_s:
                self._script.pop(0)[1]()
            own_s = (self.now_s - self.switched_on_s) * self.pace
            if self.line:
                self.line.exchange(self.monitor, own_s)
            else:
                self.monitor.advance(own_s)
            blocks = self.feed.poll()
            if any(isinstance(b, Samples) and b.channel == "ECG1" for b in blocks):
                self.arrivals_s.append(self.now_s)
            if len(blocks) > 1 or round(self.now_s / reader.READ_EVERY_S) % 5 == 0:
                self.blocks += blocks
        return self.now_s >= self._until_s

    @property
    def source(self):
        return Stream(self.feed.info, lambda: iter(self.blocks))

    def own(self, channel):
        return [block for block in self.blocks if getattr(block, "channel", None) == channel]

    def wait_after_s(self, time_s):
        return next(at_s for at_s in self.arrivals_s if at_s > time_s) - time_s


def raised(source):
    """Return the default rules' alarms, each as its rule and its time."""
    engine = Engine(source.info, Settings(rules=default_rules_text()))
    events = [event for block in source.blocks() for event in engine.push(block).alarms]
    return [(event.alarm.rule, event.time) for event in events if event.change == "raised"]


def source_of(*signals, simulated=False):
    """Return a source of (channel, values) pairs, a second at a time."""

    def blocks():
        seconds = max(round(len(each) / channel.rate_hz) for channel, each in signals)
        for second in range(seconds):
            for channel, each in signals:
                rate = channel.rate_hz
                yield Samples(channel.name, each[round(second * rate) : round((second + 1) * rate)])

    return Stream(SourceInfo(tuple(c for c, _ in signals), "test", simulated=simulated), blocks)
