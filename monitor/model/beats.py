"""Events on their way from a channel to screening."""

from dataclasses import dataclass

import numpy as np

from acquisition.source import Condition
from kernels import findings
from kernels.arrays import Flags, Floats
from kernels.screening import verdicts
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange, Sign

# Looking flags up takes one call to NumPy, where working them out takes two.
_FLAGS = np.arange(findings.TRAITS + 64, dtype=np.uint16)
_FOLLOWS_GAP, _IS_ODD = _FLAGS & verdicts.GAP_BEFORE > 0, _FLAGS & verdicts.ODD_SHAPE > 0
_TRAITS = _FLAGS & np.uint16(findings.TRAITS)


@dataclass(frozen=True, slots=True, eq=False)
class Beats:
    """Beats, pulses, breaths or readings, on the engine's time line."""

    time: Floats
    interval_ms: Floats
    """The interval that each one ends."""
    amplitude: Floats
    flags: Flags
    """The bits of `kernels.screening.verdicts`, and those of `kernels.findings.TRAITS`."""

    def __len__(self) -> int:
        return len(self.time)

    def then(self, *later: "Beats") -> "Beats":
        """Return these followed by `later` ones."""
        columns = zip(self._columns(), *[each._columns() for each in later], strict=True)
        return Beats(*map(np.concatenate, columns))

    def split(self, time_s: float) -> tuple["Beats", "Beats"]:
        """Return those before a time, and the rest."""
        count = self.time.searchsorted(time_s)
        columns = self._columns()
        return Beats(*(c[:count] for c in columns)), Beats(*(c[count:] for c in columns))

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.time, self.interval_ms, self.amplitude, self.flags

    def as_events(self, quality: tuple[QualityChange, ...]) -> Events:
        """Return them for displays and alarms, without intervals that took no time."""
        if len(self) == 0 and not quality:
            return NO_EVENTS
        time, amplitude, flags = self.time, self.amplitude, self.flags
        if len(time) and not self.interval_ms[self.interval_ms.argmin()] > 0:
            real = (self.interval_ms > 0) | (flags & (verdicts.FIRST | verdicts.GAP_BEFORE) > 0)
            time, amplitude, flags = time[real], amplitude[real], flags[real]
        at = flags.astype(np.intp)
        return Events(time, amplitude, _FOLLOWS_GAP[at], _IS_ODD[at], quality, _TRAITS[at])


NO_BEATS = Beats(np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.uint16))


@dataclass(frozen=True, slots=True, eq=False)
class Detections:
    """What a channel made of one input."""

    beats: Beats = NO_BEATS
    quality: tuple[QualityChange, ...] = ()
    signs: tuple[Sign, ...] = ()


NOTHING = Detections()


def fault_of(condition: Condition) -> Quality | None:
    """Return the quality that a device's condition imposes, if any."""
    if condition is Condition.OK:
        return None
    return Quality.LEAD_OFF if condition is Condition.LEAD_OFF else Quality.NO_DATA
