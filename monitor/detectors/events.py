"""What detectors return."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kernels import findings
from kernels.arrays import Flags, Floats, Mask
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame


class Quality(enum.StrEnum):
    """The technical state of a channel. Only a good signal yields events."""

    GOOD = "good"
    FLAT = "flat"
    RAILED = "railed"
    LEAD_OFF = "lead off"
    CLIPPED = "clipped"
    NOISE = "noise"
    TOO_FAST = "too fast"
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


class Sign(NamedTuple):
    """What one lead shows of a ventricular rhythm, from `time` on. Shares run from 0 to 1."""

    time: float
    run: float
    fibrillation: float
    usual: float
    """How plainly usual beats go on."""
    beats: float
    """Ventricular beats in a row."""


@dataclass(frozen=True, slots=True, eq=False)
class Events(Tabular):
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
    traits: Flags = field(default_factory=lambda: np.empty(0, np.uint16))
    """The bits of `kernels.findings.TRAITS`, which the properties read. By default none is set."""

    def __post_init__(self) -> None:
        if len(self.traits) != len(self.time):
            object.__setattr__(self, "traits", np.zeros(len(self.time), np.uint16))

    @property
    def paced(self) -> Mask:
        """True where a pacemaker's spike came just before the beat."""
        return self.traits & findings.PACED > 0

    @property
    def ventricular(self) -> Mask:
        """True where the engine took the beat for a ventricular one."""
        return self.traits & findings.VENTRICULAR > 0

    @property
    def doubtful(self) -> Mask:
        """True where the event may be an artefact."""
        return self.traits & findings.DOUBTFUL > 0

    @property
    def cut_top(self) -> Mask:
        """True where the wave's top was cut off, so that its time holds but not its amplitude."""
        return self.traits & findings.CUT_TOP > 0

    @property
    def inverted(self) -> Mask:
        """True where a PPG was read upside down, since its pulses point downwards."""
        return self.traits & findings.INVERTED > 0

    def __len__(self) -> int:
        return len(self.time)

    def to_frame(self) -> "DataFrame":
        """Return a row for each event."""
        traits = "gap_before", "odd_shape", "paced", "ventricular", "doubtful", "cut_top"
        columns = {name: getattr(self, name) for name in ("amplitude", *traits)}
        return frame({"time_s": self.time, **columns})

    def _summary(self) -> list[str]:
        return [f"{len(self):,} events, before screening."]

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
            np.concatenate([part.traits for part in parts]),
        )


NO_EVENTS = Events(np.empty(0), np.empty(0), np.empty(0, np.bool_), np.empty(0, np.bool_))
