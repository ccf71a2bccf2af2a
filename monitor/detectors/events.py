"""What detectors return."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats, Mask


class Quality(enum.StrEnum):
    """The technical state of a channel. Only a good signal yields events."""

    GOOD = "good"
    FLAT = "flat"
    RAILED = "railed"
    LEAD_OFF = "lead off"
    CLIPPED = "clipped"
    NOISE = "noise"
    NO_DATA = "no data"

    @property
    def is_lead_off(self) -> bool:
        """Whether the sensor is off the patient: flagged so, exactly constant or on a rail."""
        return self in (Quality.FLAT, Quality.RAILED, Quality.LEAD_OFF)


@dataclass(frozen=True, slots=True)
class QualityChange:
    """The channel has this `quality` from `time` on, in seconds."""

    time: float
    quality: Quality


@dataclass(frozen=True, slots=True, eq=False)
class Events:
    """Beats, pulses or breaths in order of time, and the changes of `quality` among them."""

    time: Floats
    """Seconds, finer than one sample, at the wave's own peak."""
    amplitude: Floats
    """In the signal's unit."""
    gap_before: Mask
    """True where signal was lost or unusable since the event before."""
    odd_shape: Mask
    """True where the wave differs from the patient's usual one."""
    quality: tuple[QualityChange, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    @staticmethod
    def join(parts: Sequence["Events"]) -> "Events":
        """Return consecutive `parts` as one."""
        if len(parts) <= 1:
            return parts[0] if parts else NO_EVENTS
        return Events(
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.amplitude for part in parts]),
            np.concatenate([part.gap_before for part in parts]),
            np.concatenate([part.odd_shape for part in parts]),
            tuple(change for part in parts for change in part.quality),
        )


NO_EVENTS = Events(np.empty(0), np.empty(0), np.empty(0, np.bool_), np.empty(0, np.bool_))
