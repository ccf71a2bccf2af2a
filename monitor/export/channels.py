"""Each sampled channel as one unbroken run, which is what EDF and WFDB hold.

A header must know the samples' range before they are written, so they wait in a scratch file.
"""

import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from acquisition.errors import UserError
from acquisition.source import Block, Channel, Gap, RateCorrection, Samples, Scale, Source
from kernels.arrays import Floats
from monitor.model.settings import FASTEST_READINGS_HZ
from monitor.recording.packing import pack, unpack

# Neither format can leave a gap out. This is 800 MB of filler, or 18 days without an ECG at 256 Hz.
MOST_FILLER = 400_000_000
VALUES_AT_ONCE = 1 << 18
_MOST_WAITING_BLOCKS = 1000
# A rate that changes by more than this is another pace, and no correction of a clock.
_OTHER_PACE = 0.1


class _Piece(NamedTuple):
    """Where some samples lie in the channel, and in the scratch file."""

    first: int
    offset: int
    size: int


class ExportedChannel:
    """A channel's samples as they were recorded. Call `finish` after the last block.

    - `count`, `known`: its length in samples, and how many of them are not missing.
    - `low`, `high`: the extremes of those.
    - `is_counts`: whether they all are whole counts of a converter with this `scale`.
    - `missing`: the first and the one-past-last sample of each missing run.
    """

    def __init__(self, source: Channel, start_s: float, scratch: IO[bytes]) -> None:
        self.source, self.start_s, self.scale = source, start_s, source.scale or Scale()
        self.count = self.known = 0
        self.low, self.high, self.is_counts = math.inf, -math.inf, True
        self.missing: list[tuple[int, int]] = []
        self.stated_hz = self._rate_hz = source.rate_hz or math.nan
        self._scratch, self._saved = scratch, 0
        self._waiting: list[Floats] = []
        self._pieces: list[_Piece] = []
        self._knots = [(start_s, 0)]
        self._counts_by_rate: Counter[float] = Counter()

    @property
    def rate_hz(self) -> float:
        """The mean true rate, which differs from the stated one if that was corrected."""
        if self._rate_hz == self.stated_hz or self.count == 0:
            return self.stated_hz
        return self.count / (self._end_s - self.start_s)

    def add(self, block: Samples | Gap | RateCorrection) -> None:
        """Take in the channel's next block."""
        if isinstance(block, Samples):
            self._waiting.append(np.asarray(block.values, np.float64))
            self.count += len(block.values)
            self._counts_by_rate[self._rate_hz] += len(block.values)
            is_long = self.count - self._saved >= VALUES_AT_ONCE
            if is_long or len(self._waiting) >= _MOST_WAITING_BLOCKS:
                self.finish()
            return
        end_s = self._end_s
        self._knots.append((end_s, self.count))
        if isinstance(block, Gap):
            self.finish()
            _check_filler(block.seconds * self._rate_hz)
            self._saved += round(block.seconds * self._rate_hz)
            self._note_missing(self.count, self._saved)
            self.count = self._saved
            self._knots.append((end_s + block.seconds, self.count))
        else:
            self._rate_hz = block.rate_hz

    def finish(self) -> None:
        """Move the samples that wait in memory to the scratch file."""
        waiting, self._waiting = np.concatenate([np.empty(0), *self._waiting]), []
        for first in range(0, len(waiting), VALUES_AT_ONCE):
            self._save(waiting[first : first + VALUES_AT_ONCE])

    def on_even_grid(self) -> "ExportedChannel":
        """Return the channel with each slow reading in the place that is nearest to its time.

        Counting alone would move them by seconds, at each gap and each change of pace.
        """
        if not self.known or self.stated_hz > FASTEST_READINGS_HZ or len(self._knots) == 1:
            return self
        values = next(self.runs(self.count, self.count))
        known = np.flatnonzero(np.isfinite(values))
        knot_s, counts = np.array([*self._knots, (self._end_s, self.count)]).T
        last = np.searchsorted(counts, known, side="right") - 1
        share = (known - counts[last]) / np.diff(counts)[last]
        times_s = knot_s[last] + share * np.diff(knot_s)[last] - self.start_s
        [(usual_hz, _)] = self._counts_by_rate.most_common(1)
        rates_hz = [self.stated_hz, *self._counts_by_rate]
        if max(rates_hz) / min(rates_hz) - 1 <= _OTHER_PACE:
            if np.abs(times_s * self.rate_hz - known).max() < 1:
                return self
            usual_hz = self.rate_hz
        places = np.floor(times_s * usual_hz + 0.5 + 1e-6).astype(np.intp)
        _check_filler(places[-1] - len(places))
        placed = np.full(places[-1] + 1, np.nan)
        placed[places] = values[known]
        even = ExportedChannel(replace(self.source, rate_hz=usual_hz), self.start_s, self._scratch)
        even.add(Samples(self.source.name, placed))
        even.finish()
        return even

    def runs(self, size: int, length: int) -> Iterator[Floats]:
        """Yield `length` samples, `size` at a time. Those missing or past the end are NaN."""
        pieces = iter(self._pieces)
        first, values = 0, np.empty(0)
        for start in range(0, length, size):
            run = np.full(min(size, length - start), np.nan)
            while first < start + len(run):
                part = values[max(start - first, 0) : start + len(run) - first]
                run[max(first - start, 0) :][: len(part)] = part
                if first + len(values) > start + len(run) or not (piece := next(pieces, None)):
                    break
                self._scratch.seek(piece.offset)
                first, values = piece.first, unpack(self._scratch.read(piece.size), self.scale)
            yield run

    def positions(self, times: Floats) -> Floats:
        """Return where times fall among the samples, so that notes stay on their waves."""
        knot_s, counts = np.array([*self._knots, (self._end_s, self.count)]).T
        found: Floats = np.interp(times, knot_s, counts)
        return found

    def extreme_counts(self) -> tuple[float, float]:
        """Return `low` and `high` as the converter's counts, the smaller first."""
        least, most = sorted(counts_of(np.array([self.low, self.high]), self.scale).tolist())
        return least, most

    @property
    def _end_s(self) -> float:
        knot_s, count = self._knots[-1]
        return knot_s + (self.count - count) / self._rate_hz

    def _save(self, values: Floats) -> None:
        first, absent = self._saved, ~np.isfinite(values)
        self._saved += len(values)
        edges = first + np.flatnonzero(np.diff(absent, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            self._note_missing(start, stop)
        if len(known := values[~absent]) == 0:
            return
        self.known += len(known)
        self.low, self.high = min(self.low, float(known.min())), max(self.high, float(known.max()))
        self.is_counts &= np.array_equal(self.scale.physical(counts_of(known, self.scale)), known)
        packed = pack(np.where(absent, np.nan, values), self.scale)
        offset = self._scratch.seek(0, os.SEEK_END)
        self._scratch.write(packed)
        self._pieces.append(_Piece(first, offset, len(packed)))

    def _note_missing(self, first: int, stop: int) -> None:
        if self.missing and self.missing[-1][1] == first:
            first = self.missing.pop()[0]
        if stop > first:
            self.missing.append((first, stop))


def counts_of(values: Floats, scale: Scale) -> Floats:
    """Return the nearest whole counts."""
    return np.rint(values * scale.counts_per_unit + scale.zero_count)


def check_lengths(channels: Sequence[ExportedChannel], lengths: Sequence[int]) -> None:
    """Raise `UserError` if making the channels so long takes too much filler."""
    _check_filler(sum(lengths) - sum(channel.known for channel in channels))


def _check_filler(samples: float) -> None:
    if samples > MOST_FILLER:
        raise UserError(
            f"the gaps would take over {MOST_FILLER:,} samples of filler; export the parts "
            "between them with --from and --to, or export CSV"
        )


def collecting(source: Source, channels: Mapping[str, ExportedChannel]) -> Iterator[Block]:
    """Yield a source's blocks, and meanwhile add those of these channels to them."""
    for block in source.blocks():
        if isinstance(block, Samples | Gap | RateCorrection) and block.channel in channels:
            channels[block.channel].add(block)
        yield block
    for channel in channels.values():
        channel.finish()
