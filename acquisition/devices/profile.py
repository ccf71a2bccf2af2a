"""What a profile says of a device."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from acquisition.source import Channel, Kind, Scale

MOST_COLUMNS = 64
FASTEST_HZ = 10_000.0
SLOWEST_HZ = 0.001


class Format:
    """What a profile may say of a device that sends in some format. Each format is a subclass."""

    keys: tuple[str, ...] = ("rate_hz",)
    """The keys that it adds to a profile. A format without "rate_hz" sends ready-made intervals."""
    columns = 1
    """How many values a frame holds, unless the profile says."""
    default_step: float | None = 1.0
    """The smallest change in a raw value, unless the profile says. None if any may come."""
    rates_hz: tuple[float, ...] = ()
    """The only rates that it has. Empty if any will do."""
    signals: ClassVar[Mapping[str, "ProfileInput"]] = {}
    """What a device offers, if it has signals with names and rates of their own, and no frames."""


@dataclass(frozen=True, slots=True)
class ProfileInput:
    """One of a device's signals, and how its raw values become a channel."""

    name: str
    kind: Kind
    unit: str
    index: int
    """Which column, word or analogue input carries it, from 0."""
    zero: float
    per_unit: float
    step: float | None
    """The smallest change in a raw value. None if raw values lie on no grid."""
    limits: tuple[float, float] | None
    """The lowest and highest raw value."""
    auto_gain: bool
    signal: str = ""
    """Its name among the format's `signals`, if the format has any."""
    rate_hz: float | None = None
    """The usual rate of such a signal."""
    optional: bool = False
    """Whether its sensor may never be used."""

    @property
    def scale(self) -> Scale | None:
        """How whole steps become the unit."""
        return Scale(self.per_unit / self.step, self.zero / self.step) if self.step else None

    def physical(self, raw: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return raw values in the unit."""
        if self.step and (scale := self.scale):
            return scale.physical(np.rint(raw / self.step))
        return (raw - self.zero) / self.per_unit

    def channel(self, name: str, rate_hz: float | None) -> Channel:
        """Return the channel, under the name and at the rate that it has in a feed."""
        rails = None
        if self.limits:
            low, high = sorted(self.physical(np.array(self.limits)).tolist())
            rails = low, high
        return Channel(
            name,
            self.kind,
            self.unit,
            self.rate_hz or rate_hz,
            scale=self.scale,
            rails=rails,
            auto_gain=self.auto_gain,
            optional=self.optional,
        )


@dataclass(frozen=True, slots=True)
class SerialSettings:
    """How a serial port is set up, and what is sent besides the wire format's own commands."""

    baud: int = 115200
    parity: str = "none"
    start: bytes = b""
    stop: bytes = b""

    @property
    def bytes_per_s(self) -> float:
        """What the line can carry, with a start and a stop bit round each byte."""
        return self.baud / (10 if self.parity == "none" else 11)


@dataclass(frozen=True, slots=True)
class LineSettings:
    """How lines of text are read."""

    prefix: str = ""
    lead_off: str = ""
    paced_by_link: bool = False


@dataclass(frozen=True, slots=True)
class Profile:
    """A kind of device: how it is reached, what it sends, and what that means."""

    name: str
    """The built-in profile's name, or its file's name without the ending."""
    description: str
    """A few words for lists."""
    transport: str
    """How the device is reached: a key of `TRANSPORTS`."""
    format: str
    """What it sends: a key of the `formats` of the transport's link."""
    rate_hz: float | None
    """Frames a second, or None for a monitor and for a device that sends ready-made intervals."""
    columns: int
    """How many values a frame holds, used or not."""
    inputs: tuple[ProfileInput, ...]
    """The values that are used, each of which becomes a channel."""
    serial: SerialSettings = SerialSettings()
    """How a serial port is set up."""
    lines: LineSettings = LineSettings()
    """How the format "lines" is read."""
    terminals: str = "single-ended"
    """How an NI device's inputs are wired: single-ended or differential."""
    text: str = ""
    """The profile's TOML, which a recording keeps."""
