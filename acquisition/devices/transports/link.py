"""What every transport offers: a link that is opened, read without waiting, and closed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """Consecutive frames: a row each, with a raw value for each of the profile's inputs."""

    raw: NDArray[np.float64]
    lead_off: bool = False


@dataclass(frozen=True, slots=True)
class Lost:
    """A break between frames, and the best guess at how many fell into it."""

    frames: int
    reason: str


OUT_OF_RANGE = "values outside the profile's range"
"""The reason for a loss of frames that were well formed."""

Piece: TypeAlias = Frames | Lost


@dataclass(frozen=True, slots=True)
class LinkTiming:
    """How punctual a transport is."""

    jitter_s: float
    """How late frames may come before a loss is suspected."""
    stall_s: float
    """How long a silence means that the link is dead."""


class Link(Protocol):
    """The way to one device. It may be opened again, and then finds the same device.

    Whatever the user could put right is raised as a `UserError`.
    """

    manner: LinkTiming
    rate_hz: float | None
    """The profile's rate, until the open device reports its own."""

    def open(self) -> None:
        """Connect, and ask the device to send."""

    def read(self) -> list[Piece]:
        """Return all that has arrived, without waiting."""

    def explain_silence(self) -> str:
        """Say why no frames may have come."""

    def close(self) -> None:
        """Let go of the device, in whatever state it is."""


def split_by_contact(raw: NDArray[np.float64], lead_off: NDArray[np.bool_]) -> list[Piece]:
    """Return frames cut wherever the sensor comes off or goes on."""
    if not lead_off.any():
        return [Frames(raw)] if len(raw) else []
    cuts = [0, *(np.flatnonzero(np.diff(lead_off)) + 1), len(raw)]
    return [Frames(raw[a:b], bool(lead_off[a])) for a, b in pairwise(cuts)]
