"""Removing a slow trend by empirical mode decomposition."""

from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats, Mask
from kernels.emd.sifting import decompose
from monitor.presets.blocks import Detrend


@dataclass(frozen=True, slots=True, eq=False)
class Detrended:
    """A series split into its trend and the rest."""

    trend: Floats
    value: Floats
    """What is left, z-scored if the preset says so. NaN where a value was rejected."""


def detrend(masked: Floats, gap_before: Mask, method: Detrend) -> Detrended:
    """Detrend values that are NaN where rejected. Across a gap there is no trend, and no result.

    Rejected values are interpolated for the decomposition alone.
    """
    known = np.flatnonzero(masked == masked)
    if len(known) < 3 or gap_before[1:].any():
        return Detrended(*np.full((2, len(masked)), np.nan))
    filled = masked
    if len(known) < len(masked):
        filled = np.interp(np.arange(len(masked)), known, masked[known])
    rows = decompose(filled)
    trend = rows[-1 - method.trend_modes :].sum(axis=0)
    # With no mode left, the difference would be rounding error, which z-scoring would blow up.
    rest = masked - trend if len(rows) > 1 + method.trend_modes else masked * 0.0
    if method.z_score:
        rest -= rest[known].sum() / len(known)
        sd = np.sqrt(np.square(rest[known]).sum() / (len(known) - 1))
        rest /= sd or np.nan
    return Detrended(trend, rest)
