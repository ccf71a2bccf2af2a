"""From beats to the values of a series, each with its verdict."""

import numpy as np

from kernels.arrays import Flags, Floats
from kernels.screening import intervals, readings
from kernels.screening import verdicts as v
from kernels.screening.queueing import queue_intervals
from monitor.model.beats import Beats
from monitor.model.series import HEART_RANGE_MS, RR, Series
from monitor.model.values import NO_VALUES, Values

_ANY = (-np.inf, np.inf)
_NONE_WAITING = np.empty(0), np.empty(0), np.empty(0, np.uint16)


class IntervalScreen:
    """Holds a doubtful interval back until the next two beats, or the timeout, explain it.

    A heart's intervals may stray `tolerance` times as far as by default.
    """

    def __init__(self, series: Series, tolerance: float = 1.0) -> None:
        self._ms_per_unit = 1000.0 if series.unit == "s" else 1.0
        self._state = intervals.new_screen(
            *series.limits, series.per_heartbeat, tolerance, spreads_doubt=series is RR
        )
        self._waiting: tuple[Floats, Floats, Flags] = _NONE_WAITING
        self._last_flags = 0

    def tolerate(self, tolerance: float) -> None:
        """Take another `tolerance` from here on."""
        self._state["leniency"] = tolerance

    def settled(self, settled_s: float) -> float:
        """Hold a settled time back to the first interval that still waits."""
        times = self._waiting[0]
        return float(times[0]) if len(times) else settled_s

    def push(self, beats: Beats, settled_s: float, screening: str) -> Values:
        """Return the values whose verdicts are now final."""
        if len(beats):
            self._queue(beats, screening)
        times, values, flags = self._waiting
        if len(times) == 0:
            return NO_VALUES
        verdicts = np.empty(len(times), np.uint8)
        gap_before, irregular = np.empty(len(times), np.bool_), np.empty(len(times), np.bool_)
        is_auto = screening == "auto"
        count = intervals.screen_intervals(
            self._state, times, values, flags, settled_s, is_auto, verdicts, gap_before, irregular
        )
        found = Values(times, values, verdicts, gap_before, irregular)
        if count == len(times):
            self._waiting = _NONE_WAITING
            return found
        self._waiting = times[count:].copy(), values[count:].copy(), flags[count:].copy()
        return found[:count]

    def _queue(self, beats: Beats, screening: str) -> None:
        count, size = len(self._waiting[0]), len(self._waiting[0]) + len(beats)
        times, values, flags = queue = np.empty(size), np.empty(size), np.empty(size, np.uint16)
        if count:
            times[:count], values[:count], flags[:count] = self._waiting
        own = beats.time, beats.interval_ms, beats.flags
        ignored = v.LABELLED_ABNORMAL if screening == "off" else 0
        count = queue_intervals(own, self._last_flags, self._ms_per_unit, ignored, queue, count)
        self._last_flags = beats.flags.item(-1)
        self._waiting = queue if count == size else (times[:count], values[:count], flags[:count])


class ReadingScreen:
    """Judges amplitudes and readings at once."""

    def __init__(self, series: Series) -> None:
        self._per_heartbeat, self._limits = series.per_heartbeat, series.limits
        self._state = readings.new_pulses(HEART_RANGE_MS[1])

    def tolerate(self, tolerance: float) -> None:
        """Let an amplitude stray `tolerance` times as far as by default, from here on."""
        self._state["ratio"] = readings.amplitude_ratio(tolerance)

    def settled(self, settled_s: float) -> float:
        """Nothing ever waits."""
        return settled_s

    def push(self, beats: Beats, settled_s: float, screening: str) -> Values:
        """Return a value for each beat."""
        if len(beats) == 0:
            return NO_VALUES
        verdicts = np.empty(len(beats), np.uint8)
        gap_before = np.empty(len(beats), np.bool_)
        limits = _ANY if screening == "off" else self._limits
        as_pulses = self._per_heartbeat and screening == "auto"
        columns = beats.amplitude, beats.interval_ms, beats.flags
        readings.screen_readings(self._state, *columns, limits, as_pulses, verdicts, gap_before)
        return Values(beats.time, beats.amplitude, verdicts, gap_before, np.zeros(len(beats), bool))
