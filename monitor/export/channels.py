"""Each sampled channel as one unbroken array, which is what EDF and WFDB hold."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from acquisition.errors import UserError
from acquisition.source import Block, Channel, Gap, RateCorrection, Samples, Source
from kernels.arrays import Floats, Integers

# Both libraries write from memory. This is 3 GB, or six days of ECG and PPG.
MOST_SAMPLES = 400_000_000


class ExportedChannel:
    """A channel's samples as they were recorded, with NaN for the time that was lost."""

    def __init__(self, source: Channel, start_s: float) -> None:
        self.source, self.start_s, self.count = source, start_s, 0
        self.stated_hz = self._rate_hz = source.rate_hz or math.nan
        self._parts: list[Floats] = []
        self._knots = [(start_s, 0)]

    @property
    def rate_hz(self) -> float:
        """The mean true rate, which differs from the stated one if that was corrected."""
        if self._rate_hz == self.stated_hz or self.count == 0:
            return self.stated_hz
        return self.count / (self._end_s - self.start_s)

    def add(self, block: Samples | Gap | RateCorrection) -> None:
        """Take in the channel's next block."""
        if isinstance(block, Samples):
            self._append(np.asarray(block.values, np.float64))
            return
        end_s = self._end_s
        self._knots.append((end_s, self.count))
        if isinstance(block, Gap):
            self._append(np.broadcast_to(np.nan, round(block.seconds * self._rate_hz)))
            self._knots.append((end_s + block.seconds, self.count))
        else:
            self._rate_hz = block.rate_hz

    def values(self) -> Floats:
        """Return all the samples."""
        if len(self._parts) != 1:
            self._parts = [np.concatenate([np.empty(0), *self._parts])]
        return self._parts[0]

    def positions(self, times: Floats) -> Floats:
        """Return where times fall among the samples, so that notes stay on their waves."""
        knot_s, counts = np.array([*self._knots, (self._end_s, self.count)]).T
        found: Floats = np.interp(times, knot_s, counts)
        return found

    def missing(self) -> Integers:
        """Return the first and the one-past-last sample of each missing run, a row each."""
        absent = ~np.isfinite(self.values())
        return np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2)

    def counts(self) -> Floats | None:
        """Return the converter's counts, if that is what the samples are."""
        scale, values = self.source.scale, self.values()
        if scale is None:
            return values if np.array_equal(values, values.round(), equal_nan=True) else None
        counts = (values * scale.counts_per_unit + scale.zero_count).round()
        return counts if np.array_equal(scale.physical(counts), values, equal_nan=True) else None

    @property
    def _end_s(self) -> float:
        knot_s, count = self._knots[-1]
        return knot_s + (self.count - count) / self._rate_hz

    def _append(self, values: Floats) -> None:
        self._parts.append(values)
        self.count += len(values)


def collecting(source: Source, channels: Mapping[str, ExportedChannel]) -> Iterator[Block]:
    """Yield a source's blocks, and meanwhile add those of these channels to them."""
    for block in source.blocks():
        if isinstance(block, Samples | Gap | RateCorrection) and block.channel in channels:
            channels[block.channel].add(block)
            if sum(channel.count for channel in channels.values()) > MOST_SAMPLES:
                raise UserError(
                    f"an export holds at most {MOST_SAMPLES:,} samples; "
                    "take a part with --from and --to, or with --channel"
                )
        yield block
