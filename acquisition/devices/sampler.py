"""Any source's signals as a device's converter would sample them."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.profile import Profile, ProfileInput
from acquisition.errors import UserError
from acquisition.kinds import KINDS
from acquisition.source import Block, Channel, Gap, Kind, RateCorrection, Samples, Source

# The gain is set once, from the opening seconds, with room to spare for larger waves later.
_GAIN_FROM_S = 10.0
_SHARE_OF_RANGE = 0.6
_GAIN_AND_OFFSET = {
    ("°C", "°F"): (1.8, 32.0),
    ("°F", "°C"): (1 / 1.8, -32 / 1.8),
    ("kPa", "mmHg"): (7.50062, 0.0),
}
STEADY_SPO2 = 98.0
"""What an emulated oximeter shows, in %, if its source has no SpO2."""


def sample(source: Source, profile: Profile, rate_hz: float) -> Iterator[NDArray[np.float64]]:
    """Return the source as raw frames, a few at a time. What the source lacks is NaN.

    Inputs of one kind take the source's channels of that kind in turn. An input that is never
    analysed, and has no channel, stays at its zero, and an oximeter's SpO2 at `STEADY_SPO2`.
    """
    offered = sorted(source.info.channels, key=lambda channel: not channel.analysed)
    turns = {kind: cycle([c for c in offered if c.kind is kind and c.rate_hz]) for kind in Kind}
    tracks, steady = {}, [each.zero for each in profile.inputs]
    for column, each in enumerate(profile.inputs):
        if channel := next(turns[each.kind], None):
            tracks[column] = _Track(channel, each)
        elif each.kind is Kind.SPO2 and tracks:
            steady[column] += STEADY_SPO2 * each.per_unit
        elif each.kind is not Kind.OTHER or all(i.kind is Kind.OTHER for i in profile.inputs):
            raise UserError(
                f"{source.info.name} has no {each.kind} signal for {profile.name}'s channel "
                f"'{each.name}'; choose another recording or profile"
            )
    return _frames(source, tracks, steady, rate_hz)


class _Track:
    """The part of one channel that has been read but not yet sampled."""

    def __init__(self, channel: Channel, target: ProfileInput) -> None:
        self.name = channel.name
        self.end_s = 0.0
        self._rate_hz = channel.rate_hz or 1.0
        self._target = target
        self._times_s = self._values = np.empty(0)
        self._gain_and_zero: tuple[float, float] | None = None
        if channel.unit == target.unit or KINDS[channel.kind].units:
            gain, offset = _GAIN_AND_OFFSET.get((channel.unit, target.unit), (1.0, 0.0))
            self._gain_and_zero = gain * target.per_unit, target.zero + offset * target.per_unit

    @property
    def known_s(self) -> float:
        """The time of the latest value."""
        return float(self._times_s[-1]) if len(self._times_s) else -math.inf

    def add(self, block: Block) -> None:
        if isinstance(block, RateCorrection):
            self._rate_hz = block.rate_hz
        elif isinstance(block, Samples):
            self._extend(np.arange(len(block.values)) / self._rate_hz, block.values)
            self.end_s += len(block.values) / self._rate_hz
        elif isinstance(block, Gap) and block.seconds > 1 / self._rate_hz:
            self._extend(np.array([0, block.seconds - 1 / self._rate_hz]), np.full(2, np.nan))
            self.end_s += block.seconds

    def take(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return raw values at these times, and forget what lies before them."""
        self._gain_and_zero = self._gain_and_zero or self._fit_range()
        gain, zero = self._gain_and_zero or (1.0, 0.0)
        values = np.interp(times_s, self._times_s, self._values)
        if self._target.kind is Kind.SPO2:
            # Halfway between a reading and a code for none would be a desaturation.
            values = self._values[np.searchsorted(self._times_s, times_s, "right").clip(1) - 1]
        raw = zero + gain * values
        keep = max(0, int(np.searchsorted(self._times_s, times_s[-1])) - 1)
        self._times_s, self._values = self._times_s[keep:], self._values[keep:]
        return raw.clip(*self._target.limits) if self._target.limits else raw

    def _extend(self, offsets_s: NDArray[np.float64], values: NDArray[np.float64]) -> None:
        self._times_s = np.concatenate((self._times_s, self.end_s + offsets_s))
        self._values = np.concatenate((self._values, values))

    def _fit_range(self) -> tuple[float, float] | None:
        opening = self._values[np.isfinite(self._values)][: math.ceil(_GAIN_FROM_S * self._rate_hz)]
        if not len(opening):
            return None
        low, high = self._target.limits or (0.0, 1023.0)
        gain = _SHARE_OF_RANGE * (high - low) / (np.ptp(opening) or 1.0)
        return gain, (low + high - gain * (opening.min() + opening.max())) / 2


def _frames(
    source: Source, tracks: dict[int, _Track], zeros: list[float], rate_hz: float
) -> Iterator[NDArray[np.float64]]:
    taken = 0

    def take_known() -> Iterator[NDArray[np.float64]]:
        nonlocal taken
        known = min(track.known_s for track in tracks.values()) * rate_hz
        while taken <= known:
            stop = min(int(known) + 1, taken + math.ceil(rate_hz))
            times_s, taken = np.arange(taken, stop) / rate_hz, stop
            raw = np.full((len(times_s), len(zeros)), zeros, np.float64)
            for column, track in tracks.items():
                raw[:, column] = track.take(times_s)
            yield raw

    for block in source.blocks():
        for track in tracks.values():
            if track.name == getattr(block, "channel", None):
                track.add(block)
        if min(track.end_s for track in tracks.values()) >= _GAIN_FROM_S:
            yield from take_known()
    yield from take_known()
