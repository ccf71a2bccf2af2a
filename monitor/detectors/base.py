"""What every detector does around its kernel: keep time, and cut the signal into usable runs."""

import abc
import dataclasses
import math
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from kernels import findings, integrity
from kernels.arrays import Floats, Records, new_records
from monitor.detectors.averaging import Averager
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange

_QUALITY = {
    findings.GOOD: Quality.GOOD,
    findings.FLAT: Quality.FLAT,
    findings.RAILED: Quality.RAILED,
    findings.MISSING: Quality.NO_DATA,
    findings.CLIPPED: Quality.CLIPPED,
    findings.NOISE: Quality.NOISE,
    findings.TOO_FAST: Quality.TOO_FAST,
}
# Looking a finding's code up takes one call to NumPy, where working it out takes several.
_CODES = np.arange((findings.TRAITS | findings.ODD_EVENT) + 1)
_TRAITS = (_CODES & findings.TRAITS).astype(np.uint16)
_IS_CHANGE, _IS_ODD = _CODES < findings.EVENT, _CODES - _TRAITS == findings.ODD_EVENT
# Long blocks are taken in pieces that stay in the processor's cache between the two passes.
_PIECE = 1 << 16
_FLOAT = np.dtype(np.float64)
_SHORT_BLOCK_S = 3.0
_MOST_FINDINGS_A_SECOND = 20
_MOST_PENDING_FINDINGS = 64
_MOST_UNCOLLECTED = 32


class Detector(abc.ABC):
    """A causal detector whose results do not depend on how the samples are cut into blocks.

    `rails` are the lowest and highest values that the converter can give, if they are known.
    A subclass sees only runs of finite samples, and counts positions from the start of each run.
    """

    RATES_HZ: ClassVar[tuple[float, float]]
    """The lowest and highest sampling rate."""
    FASTEST_KERNEL_HZ: ClassVar[float] = math.inf
    """Above this rate, the subclass sees means of several samples, and counts positions in them."""
    FLAT_S: ClassVar[float]
    """How long a signal must be exactly constant to count as a sensor that is off."""
    RAILED_S: ClassVar[float]
    """The same for a signal that rests on a known rail."""

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        lowest, highest = self.RATES_HZ
        rate_hz = _number("rate_hz", rate_hz)
        if not lowest <= rate_hz <= highest:
            raise ValueError(
                f"{type(self).__name__} needs a rate_hz from {lowest:g} to {highest:g}, "
                f"not {rate_hz:g}"
            )
        self.rate_hz = rate_hz
        self._factor = max(1, math.ceil(rate_hz / self.FASTEST_KERNEL_HZ))
        self._kernel_hz, self._averager = rate_hz / self._factor, Averager(self._factor)
        self.clock_offset_s = 0.0
        """What the recording's clock reads when `time` is 0. It moves no event's time."""
        self._rails = rails
        self._integrity = self._new_integrity()
        self._verdict = findings.GOOD
        self._quality = Quality.GOOD
        self._samples = self._repeats = 0
        self._settled = 0.0
        self._skipped_s = 0.0
        self._run_start_s: float | None = None
        self._reported_s = 0.0
        self._gap = False
        self._found: list[Events] = []
        self._held_from_s = math.inf
        self._out = new_records(_room_for(_SHORT_BLOCK_S) + _MOST_UNCOLLECTED, findings.FINDING)
        self._uncollected = 0
        """How many findings wait at the start of `_out`."""
        self._short_block = int(_SHORT_BLOCK_S * rate_hz)

    @abc.abstractmethod
    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        """Consume the run's next samples, or none if it is `ending`. The next starts as good.

        Writes findings in order of position. Returns how many, and the position in this run before
        which nothing more will be found.
        """

    def _start_run(self, first_sample: int) -> None:  # noqa: B027
        """Prepare for a run whose first sample has this number on the recording's clock."""

    @property
    def time(self) -> float:
        """Seconds of signal so far, pushed or skipped."""
        return self._skipped_s + self._samples / self.rate_hz

    @property
    def settled_time(self) -> float:
        """No event, and no change of quality, will be reported before this time."""
        if self._run_start_s is None:
            return min(self.time, self._held_from_s)
        found_s = self._run_start_s + max(self._settled, 0.0) / self._kernel_hz
        settled_s = max(min(found_s, self._constant_since_s()), self._reported_s)
        return min(settled_s, self._held_from_s)

    def push(self, samples: ArrayLike) -> Events:
        """Take the next `samples`, in any unit, and return the events that they settled."""
        values = np.asarray(samples)
        if values.dtype is not _FLOAT or values.ndim != 1 or not values.flags.carray:
            values = _checked(values)
        while len(values) > _PIECE:
            self._consume(values[:_PIECE])
            values = values[_PIECE:]
        if len(values):
            self._consume(values)
        return self._take_found()

    def listen(self, samples: Floats) -> list[float] | None:
        """Take the next `samples`, but leave what they settle to be returned by the next `push`.

        That is several times as quick on short blocks. Returns the times in seconds of the new
        events, or None if there is other news too, such as a gap or a change of quality.
        """
        known = self._uncollected
        is_plain = samples.dtype is _FLOAT and samples.ndim == 1 and samples.flags.carray
        self._consume(samples if is_plain else _checked(samples))
        if self._found or self._gap:
            return None if self._found or self._uncollected else []
        times = []
        for place in range(known, self._uncollected):
            position, _, code = self._out.item(place)
            if code < findings.EVENT:
                return None
            times.append(self._run_start_s + position / self._kernel_hz)
        return times

    def skip(self, seconds: float, quality: Quality = Quality.NO_DATA) -> None:
        """Note that `seconds` of samples were lost, while the channel had this `quality`.

        Events that were pending come with the next result.
        """
        seconds = _number("seconds", seconds)
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be finite and not negative, not {seconds}")
        self._held_from_s = self.settled_time
        self._interrupt(quality, self.time)
        self._skipped_s += seconds

    def flush(self) -> Events:
        """Return the events still pending at the end of a recording."""
        self._interrupt(self._quality, self.time)
        return self._take_found()

    def _new_integrity(self) -> Records:
        return integrity.new_integrity(self.rate_hz, self.FLAT_S, self.RAILED_S, self._rails)

    def _constant_since_s(self) -> float:
        return self._skipped_s + (self._samples - self._repeats - 1) / self.rate_hz

    def _consume(self, samples: Floats) -> None:
        while True:
            count, holes, self._repeats = integrity.scan(self._integrity, samples)
            whole = count == len(samples)
            if count and self._verdict == findings.GOOD:
                usable = samples if whole else samples[:count]
                if holes:
                    integrity.bridge(self._integrity, usable := usable.copy())
                self._continue_run(usable)
            self._samples += count
            if whole:
                return
            self._change_verdict()
            samples = samples[count:]

    def _continue_run(self, samples: Floats) -> None:
        if self._run_start_s is None:
            self._run_start_s = self.time + (self._factor - 1) / 2 / self.rate_hz
            self._averager = Averager(self._factor)
            self._start_run(round((self.clock_offset_s + self.time) * self._kernel_hz))
            self._note_quality(Quality.GOOD, self.time)
        out, is_long = self._out, len(samples) > self._short_block
        if is_long:
            out = np.empty(_room_for(len(samples) / self.rate_hz), out.dtype)
        elif self._uncollected:
            out = out[self._uncollected :]
        if self._factor > 1:
            samples = self._averager.push(samples)
        count, self._settled = self._run(samples, False, out)
        if count and is_long:
            self._collect_waiting()
            self._collect(out[:count], self._run_start_s)
        elif count:
            self._uncollected += count
            if self._uncollected > _MOST_UNCOLLECTED:
                self._collect_waiting()

    def _change_verdict(self) -> None:
        self._verdict = self._integrity["verdict"].item()
        if self._verdict != findings.GOOD:
            since_s = self.time if self._verdict == findings.MISSING else self._constant_since_s()
            self._close_run()
            self._note_quality(_QUALITY[self._verdict], since_s)

    def _interrupt(self, quality: Quality, time: float) -> None:
        self._close_run()
        self._note_quality(quality, time)
        self._integrity, self._verdict = self._new_integrity(), findings.GOOD

    def _close_run(self) -> None:
        if self._run_start_s is not None:
            self._collect_waiting()
            if count := self._run(np.empty(0), True, self._out)[0]:
                self._collect(self._out[:count], self._run_start_s)
            self._run_start_s = None
        self._gap = True

    def _collect_waiting(self) -> None:
        if self._uncollected and self._run_start_s is not None:
            found, self._uncollected = self._out[: self._uncollected], 0
            self._collect(found, self._run_start_s)

    def _collect(self, found: Records, run_start_s: float) -> None:
        """Turn a kernel's findings into events, parted at each change of quality."""
        time = run_start_s + found["position"] / self._kernel_hz
        code = found["code"]
        first = 0
        changes = _IS_CHANGE[code].nonzero()[0].tolist()
        for change in [*changes, len(code)]:
            if change > first:
                gap_before = np.zeros(change - first, np.bool_)
                gap_before[0], self._gap = self._gap, False
                part = slice(first, change)
                amplitude, own = found["amplitude"][part].copy(), code[part]
                events = Events(time[part], amplitude, gap_before, _IS_ODD[own], (), _TRAITS[own])
                self._found.append(events)
                self._reported_s = time.item(change - 1)
            if change < len(code):
                self._note_quality(_QUALITY[code[change]], float(time[change]))
            first = change + 1

    def _note_quality(self, quality: Quality, time: float) -> None:
        self._gap |= quality is not Quality.GOOD
        if quality is not self._quality:
            self._quality = quality
            self._reported_s = max(time, self._reported_s)
            change = QualityChange(self._reported_s, quality)
            self._found.append(dataclasses.replace(NO_EVENTS, quality=(change,)))

    def _take_found(self) -> Events:
        self._held_from_s = math.inf
        if self._uncollected:
            self._collect_waiting()
        if not self._found:
            return NO_EVENTS
        found, self._found = self._found, []
        return Events.join(found)


def _checked(samples: np.ndarray) -> Floats:
    if samples.dtype.kind in "mMc":  # NumPy would take nanoseconds, or the real parts.
        raise ValueError(f"samples must be real numbers, not {samples.dtype}")
    if samples.ndim > 1:
        raise ValueError(f"samples must be one channel, not an array of shape {samples.shape}")
    # Numba would compile again for a strided or read-only array.
    return np.require(np.atleast_1d(samples), np.float64, ("C", "W", "A"))


def _number(name: str, given: object) -> float:
    value = given[()] if isinstance(given, np.ndarray) else given
    if not isinstance(value, Real) or isinstance(value, np.timedelta64):
        raise ValueError(f"{name} must be a number, not {given!r}")
    return float(value)


def _room_for(seconds: float) -> int:
    return int(seconds * _MOST_FINDINGS_A_SECOND) + _MOST_PENDING_FINDINGS
