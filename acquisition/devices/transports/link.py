"""What every transport offers: a link that is opened, read without waiting, and closed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.profile import Format, Profile
from acquisition.text.toml import TomlTable
from acquisition.timing.clock import Clock


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """Consecutive frames: a row each, with a raw value for each of the profile's inputs."""

    raw: NDArray[np.float64]
    lead_off: bool = False
    floating: tuple[bool, ...] = ()
    """For each input, whether nothing seems connected to it. Empty if that cannot be told."""


@dataclass(frozen=True, slots=True)
class Lost:
    """A break between frames, and the best guess at how many fell into it."""

    frames: int
    reason: str


STARTING = "waiting for the device"
"""The reason for the gap before a device's first values, which is no loss."""
OUT_OF_RANGE = "values outside the profile's range"
"""The reason for a loss of frames that were well formed."""

Piece: TypeAlias = Frames | Lost


class Link(ABC):
    """The way to one device. It may be opened again, and then finds the same device.

    It is made closed. `port` is what the user gave, or None for the only candidate. Whatever the
    user could put right is raised as a `UserError`.
    """

    formats: ClassVar[Mapping[str, type[Format]]]
    """What its devices send, by name. If there is no choice, the name is the transport's."""
    keys: tuple[str, ...] = ()
    """The keys that it adds to a profile. With "format", a profile names one of `formats`."""
    port_hint: str
    """What a port is, and what none stands for, in a few words for an empty field."""
    silence = "{port} sends nothing"
    """What to tell the user when no frames come."""
    shared_port = False
    """Whether several beds may read one port."""
    jitter_s = 0.4
    """How late frames may come before a loss is suspected."""
    stall_s = 2.0
    """How long a silence means that the link is dead."""

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        self._profile, self._wanted, self._clock = profile, port, clock
        self.rate_hz = profile.rate_hz
        """The profile's rate, until the open device reports its own."""

    @staticmethod
    def configure(profile: Profile, top: TomlTable) -> Profile:
        """Return `profile` with what the transport's own keys say in `top`, the whole file."""
        return profile

    @abstractmethod
    def open(self) -> None:
        """Connect, and ask the device to send."""

    @abstractmethod
    def read(self) -> list[Piece]:
        """Return all that has arrived, without waiting."""

    def explain_silence(self) -> str:
        """Say why no frames may have come."""
        return self.silence.format(port=self._wanted)

    @abstractmethod
    def close(self) -> None:
        """Let go of the device, in whatever state it is."""


def split_by_contact(raw: NDArray[np.float64], lead_off: NDArray[np.bool_]) -> list[Piece]:
    """Return frames cut wherever the sensor comes off or goes on."""
    if not lead_off.any():
        return [Frames(raw)] if len(raw) else []
    cuts = [0, *(np.flatnonzero(np.diff(lead_off)) + 1), len(raw)]
    return [Frames(raw[a:b], bool(lead_off[a])) for a, b in pairwise(cuts)]
