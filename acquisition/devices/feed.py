"""One patient's devices, read onto one time line."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count

from acquisition.devices.interval_timeline import IntervalTimeline
from acquisition.devices.monitors.timeline import MonitorTimeline
from acquisition.devices.profile import Profile
from acquisition.devices.reader import Arrival, Reader, Report
from acquisition.devices.sample_timeline import SampleTimeline
from acquisition.devices.timeline import DeviceTimeline
from acquisition.devices.transports import TRANSPORTS
from acquisition.devices.transports.link import Link
from acquisition.errors import UserError
from acquisition.source import DEMONSTRATION, Block, Channel, SourceInfo, Tick
from acquisition.timing.clock import Clock, HostClock

_CLOSING_S = 5.0


@dataclass(frozen=True, slots=True)
class DeviceChoice:
    """A kind of device, and which one."""

    profile: Profile
    """The kind of device, from `load_profile`."""
    port: str | None = None
    """A serial port or serial number, an NI device's name, a Bluetooth address or name, an LSL
    stream's name, or a monitor's udp://HOST. None stands for the only candidate."""

    def __post_init__(self) -> None:
        # An unset variable in a script must not come to mean whichever device is there.
        if self.port is not None and not self.port.strip():
            raise UserError(f"{self.profile.name}: the port is blank; name one, or leave it out")


class DeviceFeed:
    """Devices as a `Feed`. Each has a thread that reads it and reconnects it for ever.

    `choices` are one patient's devices. `clock` stands in for the host's clock, for tests. A device
    that cannot be opened raises `UserError`. With `wait_for_devices` it is reported as disconnected
    instead, until it turns up; only a library that is not installed is refused.
    """

    def __init__(
        self,
        choices: Sequence[DeviceChoice],
        *,
        clock: Clock | None = None,
        wait_for_devices: bool = False,
    ) -> None:
        if not choices:
            raise UserError("no device was chosen; 'bedside devices' lists the profiles")
        self._clock = clock or HostClock()
        self._start_s: float | None = None
        self._closed = False
        links = [TRANSPORTS[c.profile.transport](c.profile, c.port, self._clock) for c in choices]
        if not wait_for_devices:
            _open_all(choices, links)
        channels: dict[str, Channel] = {}
        self._devices: list[tuple[Reader, DeviceTimeline]] = []
        for choice, link in zip(choices, links, strict=True):
            names = _add_channels(channels, choice.profile, link.rate_hz)
            timeline = _timeline(choice.profile, names, link)
            reader = Reader(link, self._clock, choice.profile.name, is_open=not wait_for_devices)
            self._devices.append((reader, timeline))
        self._info = SourceInfo(
            channels=tuple(channels.values()),
            name=" + ".join(choice.profile.name for choice in choices),
            format="device",
            profiles=tuple(choice.profile.text for choice in choices),
        )

    @property
    def info(self) -> SourceInfo:
        """The channels, and the profiles' text. Until the first poll, `started_at` is now.

        It becomes `simulated` when a monitor says that it is in demonstration mode.
        """
        if self._start_s is None:
            return replace(self._info, started_at=datetime.now().astimezone())
        return self._info

    def poll(self) -> list[Block] | None:
        """Return what has arrived and then a `Tick`, without waiting; None once closed."""
        if self._closed:
            return None
        # Read first, so that the tick cannot overtake samples that are still in a queue.
        now_s = self._clock.elapsed_s()
        if self._start_s is None:
            self._info, self._start_s = self.info, now_s
        blocks: list[Block] = []
        for reader, timeline in self._devices:
            blocks += timeline.to_blocks(_since(self._start_s, reader.take()))
        if DEMONSTRATION in blocks:
            self._info = replace(self._info, simulated=True)
        return [*blocks, Tick(min(line.due_s(now_s - self._start_s) for _, line in self._devices))]

    def measured_rate_hz(self, channel: str) -> float | None:
        """Return the rate in Hz of the channel named `channel`, by the host's clock.

        It is None until the device has run for a few seconds, for ready-made intervals, and for a
        monitor, which keeps its own time.
        """
        return next(line.measured_hz for _, line in self._devices if channel in line.names)

    def close(self) -> None:
        """Stop the devices and let go of them."""
        self._closed = True
        for reader, _ in self._devices:
            reader.stop()
        deadline_s = time.monotonic() + _CLOSING_S
        for reader, _ in self._devices:
            reader.join(max(0.0, deadline_s - time.monotonic()))


def _open_all(choices: Sequence[DeviceChoice], links: Sequence[Link]) -> None:
    with contextlib.ExitStack() as opened:
        for choice, link in zip(choices, links, strict=True):
            opened.callback(link.close)
            try:
                link.open()
            except UserError as error:
                raise UserError(f"{choice.profile.name}: {error}") from None
        opened.pop_all()


def _add_channels(
    channels: dict[str, Channel], profile: Profile, rate_hz: float | None
) -> list[str]:
    """Add a device's channels, numbering any name that is taken, and return their names."""
    names = []
    for each in profile.inputs:
        candidates = (f"{each.name} {n}" if n > 1 else each.name for n in count(1))
        name = next(name for name in candidates if name not in channels)
        channels[name] = each.channel(name, rate_hz)
        names.append(name)
    return names


def _timeline(profile: Profile, names: Sequence[str], link: Link) -> DeviceTimeline:
    if profile.inputs[0].signal:
        return MonitorTimeline(profile, names)
    if link.rate_hz is None:
        return IntervalTimeline(profile, names, link.jitter_s)
    return SampleTimeline(profile, names, link.rate_hz, link.jitter_s)


def _since(start_s: float, reports: Sequence[Report]) -> list[Report]:
    """Return reports timed from the start. Frames from before it are dropped."""
    return [
        replace(each, time_s=each.time_s - start_s) if isinstance(each, Arrival) else each
        for each in reports
        if not isinstance(each, Arrival) or each.time_s >= start_s
    ]
