"""The measures of a lagged Poincaré plot, and what follows from their shape over lag."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from kernels.arrays import Floats, Integers

_CURVES = ("r", "sd1", "sd2", "sdld", "sd1_sd2", "sd2_sd1", "ln_area")
CURVATURE_LAGS = 10

# Least squares is linear in the data, so one matrix turns ten values into the quadratic.
_FIT = np.linalg.pinv(np.vander(np.arange(1.0, CURVATURE_LAGS + 1), 3))


@dataclass(frozen=True, slots=True, eq=False)
class LagCurves:
    """Measures over lags, along the last axis: index 0 is lag 1. What is undefined is NaN.

    `pairs` counts the pairs at each lag. `sd1` and `sd2` are in the unit of the series.
    """

    pairs: Integers
    r: Floats
    """Pearson correlation of the pairs."""
    sd1: Floats
    """The width across the identity line."""
    sd2: Floats
    """The length along the identity line."""

    @property
    def lag(self) -> Integers:
        """The lags: 1, 2, and so on."""
        return np.arange(1, self.pairs.shape[-1] + 1)

    @property
    def sdld(self) -> Floats:
        """The standard deviation of the lagged differences."""
        return self.sd1 * math.sqrt(2)

    @property
    def sd1_sd2(self) -> Floats:
        """Width over length."""
        return self.sd1 / _nan_for_zero(self.sd2)

    @property
    def sd2_sd1(self) -> Floats:
        """Length over width."""
        return self.sd2 / _nan_for_zero(self.sd1)

    @property
    def ln_area(self) -> Floats:
        """The natural logarithm of the ellipse's area."""
        return np.log(_nan_for_zero(math.pi * self.sd1 * self.sd2))

    @property
    def pacf(self) -> Floats:
        """Partial autocorrelation by Durbin–Levinson; NaN from the first step outside ±1."""
        partial = np.empty_like(self.r)
        weights = np.zeros_like(self.r)
        unexplained = np.ones(self.r.shape[:-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            for k in range(self.r.shape[-1]):
                earlier = weights[..., :k]
                predicted = (earlier * self.r[..., :k][..., ::-1]).sum(axis=-1)
                step = (self.r[..., k] - predicted) / unexplained
                step = np.where(np.abs(step) <= 1, step, np.nan)
                weights[..., :k] = earlier - step[..., None] * earlier[..., ::-1]
                partial[..., k] = weights[..., k] = step
                unexplained = unexplained * (1 - step**2)
        return partial

    @property
    def suggested_order(self) -> Integers:
        """The number of leading lags whose partial autocorrelation is outside ±1.96/√pairs."""
        outside = np.abs(self.pacf) * np.sqrt(self.pairs) > 1.96
        order: Integers = np.cumprod(outside, axis=-1).sum(axis=-1)
        return order

    def measure(self, name: str) -> Floats:
        """Return the curve whose attribute has this `name`, such as "sd1"."""
        if name not in _CURVES:
            raise ValueError(f"no measure {name!r}; choose from {', '.join(_CURVES)}")
        values: Floats = getattr(self, name)
        return values

    def quadratic(self, measure: str) -> Floats:
        """Return the k², k and constant terms of the least-squares fit through lags 1 to 10.

        `measure` names the curve, such as "sd1". The terms are NaN unless it is defined at all ten.
        """
        return quadratic_terms(self.measure(measure))

    def curvature(self, measure: str) -> Floats:
        """Return the k² term of `quadratic` for this `measure`: one number for each window."""
        return self.quadratic(measure).T[0]  # type: ignore[no-any-return]


@dataclass(frozen=True, slots=True, eq=False)
class Companions:
    """The usual measures of the same values. No difference spans a gap or a rejected value.

    Each is a number for one window, and an array for several.

    - `accepted`: how many values count.
    - `mean`, `sdnn`: their mean and sample standard deviation, in the unit of the series.
    - `rmssd`: the root mean square of successive differences, in the same unit.
    - `pnn20`: like `pnn50`, for differences above 20.
    """

    count: Floats
    """Values in the window, the rejected ones included."""
    accepted: Floats
    mean: Floats
    sdnn: Floats
    rmssd: Floats
    pnn50: Floats
    """The percentage of successive differences above 50, which suits intervals in ms."""
    pnn20: Floats
    share_rejected: Floats
    """From 0 to 1."""

    def row(self, index: int) -> "Companions":
        """Return the numbers of the window at this `index`."""
        return Companions(*(getattr(self, field.name)[index] for field in fields(self)))


@dataclass(frozen=True, slots=True, eq=False)
class SlidingCurves(LagCurves):
    """The curves of successive windows, shaped (windows, lags).

    `pairs` and the measures have a row for each window, and `companions` an entry for each.
    """

    time: Floats
    """The end of each window."""
    companions: Companions

    def __len__(self) -> int:
        return len(self.time)

    def row(self, index: int) -> LagCurves:
        """Return the curves of the window at this `index`."""
        return LagCurves(self.pairs[index], self.r[index], self.sd1[index], self.sd2[index])

    @staticmethod
    def join(parts: Sequence["SlidingCurves"]) -> "SlidingCurves":
        """Return one or more consecutive `parts` as one."""

        def joined(holders: Sequence[object], name: str) -> Any:
            return np.concatenate([getattr(holder, name) for holder in holders])

        companions = [part.companions for part in parts]
        return SlidingCurves(
            *(joined(parts, name) for name in ("pairs", "r", "sd1", "sd2", "time")),
            companions=Companions(*(joined(companions, each.name) for each in fields(Companions))),
        )  # type: ignore[misc]


def quadratic_terms(curve: Floats) -> Floats:
    """Return the k², k and constant terms of the fit through a curve's first ten lags."""
    if curve.shape[-1] < CURVATURE_LAGS:
        return np.full((*curve.shape[:-1], 3), np.nan)
    terms: Floats = (curve[..., None, :CURVATURE_LAGS] * _FIT).sum(axis=-1)
    return terms


def _nan_for_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
