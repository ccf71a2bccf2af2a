"""What the device tests share: stand-in ports, and ways to watch a feed."""

import contextlib
import os
import threading
import time
from types import SimpleNamespace

import numpy as np

from acquisition.devices import builtin_profiles, load_profile
from acquisition.devices.emulator import Emulator
from acquisition.devices.transports.link import Frames
from acquisition.devices.wire import SERIAL_FORMATS
from acquisition.simulator import SimulatedPatient
from acquisition.source import Condition, Gap, Intervals, RateCorrection, Samples, Status

SERIAL_PROFILES = {each.name: each for each in builtin_profiles() if each.transport == "serial"}
PATIENCE_S = 60


def wire(profile):
    return SERIAL_FORMATS[profile.format](profile)


def encode(encoder, raw):
    raw = np.asarray(raw, float).reshape(len(raw), -1)
    return encoder.encode(raw, np.zeros(len(raw), bool))


def decoded(pieces):
    """Return the first input's values as a list, with each `Lost` in its place."""
    parts = (each.raw[:, 0].tolist() if isinstance(each, Frames) else [each] for each in pieces)
    return [item for part in parts for item in part]


def of_type(blocks, kind):
    return [block for block in blocks if isinstance(block, kind)]


def values(blocks, channel=None):
    parts = [b.values for b in of_type(blocks, Samples | Intervals) if channel in (None, b.channel)]
    return np.concatenate([[], *parts])


def faults(blocks):
    statuses = of_type(blocks, Status)
    return [each.detail for each in statuses if each.condition is Condition.DISCONNECTED]


def position_s(blocks, rate_hz):
    """Return how far one channel's blocks have brought it."""
    seconds = 0.0
    for block in blocks:
        if isinstance(block, RateCorrection):
            rate_hz = block.rate_hz
        elif isinstance(block, Samples):
            seconds += len(block.values) / rate_hz
        elif isinstance(block, Gap):
            seconds += block.seconds
    return seconds


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def poll_until(feed, condition):
    """Return the blocks that came until they met the condition."""
    blocks = []
    wait_for(lambda: blocks.extend(feed.poll()) or condition(blocks))
    return blocks


@contextlib.contextmanager
def emulated(name, source=None, rate_hz=None):
    emulator = Emulator(load_profile(name), source or SimulatedPatient(), rate_hz)
    thread = threading.Thread(target=emulator.serve)
    thread.start()
    try:
        yield emulator.port
    finally:
        emulator.stop()
        thread.join()


def usb_port(path, serial_number=None, socket="1-1", vendor=0x2341):
    """Return what pyserial lists for a USB port."""
    return SimpleNamespace(
        device=path,
        description="Board",
        serial_number=serial_number,
        location=socket,
        vid=vendor,
        pid=0x43,
    )


class Terminal:
    """A real pseudo-terminal, with the test as the device."""

    def __init__(self):
        import tty

        self.device_end, self.host_end = os.openpty()
        tty.setraw(self.host_end)
        os.set_blocking(self.device_end, False)
        self.path = os.ttyname(self.host_end)
        self._heard = b""
        self._quiet = threading.Event()
        self._thread = None

    def write(self, data):
        with contextlib.suppress(BlockingIOError):
            os.write(self.device_end, data)

    def heard(self):
        with contextlib.suppress(BlockingIOError):
            self._heard += os.read(self.device_end, 4096)
        return self._heard

    def repeat(self, data, rate_hz):
        """Send the same bytes at a steady rate, until `hush`."""

        def send():
            start, sent = time.monotonic(), 0
            while not self._quiet.wait(0.005):
                due = int((time.monotonic() - start) * rate_hz)
                self.write(data * (due - sent))
                sent = due

        self._quiet.clear()
        self._thread = threading.Thread(target=send, daemon=True)
        self._thread.start()
        return self

    def hush(self):
        self._quiet.set()
        if self._thread:
            self._thread.join()

    def unplug(self):
        self.hush()
        if self.path:
            os.close(self.device_end)
            os.close(self.host_end)
            self.path = None
