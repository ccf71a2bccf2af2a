"""Analysis of variance by group and lag, and Tukey's comparisons after it.

Only subjects with a value at every lag take part. The cells are then in proportion, so a weighted
regression of their means gives the sums of squares, and no design matrix of subjects × lags × cells
is needed. statsmodels has no split between and within subjects, nor Tukey's test within one lag.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import special, stats
from statsmodels.regression.linear_model import WLS
from statsmodels.stats.oneway import anova_oneway

from kernels.arrays import Floats
from monitor.cohort.findings import CONFIDENCE, FEWEST_SUBJECTS, Effect, Test, too_few
from monitor.cohort.inference import NO_SPREAD, varies


class Anova:
    """One measure's curves, given for each group as (subjects, lags)."""

    def __init__(self, curves: Mapping[str, Floats]) -> None:
        self._lags = np.isfinite(np.concatenate(list(curves.values()))).any(axis=0)
        defined = {group: each[:, self._lags] for group, each in curves.items()}
        complete = {g: each[np.isfinite(each).all(axis=1)] for g, each in defined.items()}
        self._sizes = {group: len(each) * self._lags.any() for group, each in complete.items()}
        self._groups = {g: each for g, each in complete.items() if not too_few(self._sizes[g])}
        self._problem = ""
        if len(self._groups) < 2:
            self._problem = f"too few subjects: it takes two groups of {FEWEST_SUBJECTS}"
        elif not any(varies(column) for each in self._groups.values() for column in each.T):
            self._problem = NO_SPREAD
        else:
            self._residuals = np.concatenate([y - y.mean(axis=0) for y in self._groups.values()])
            self._df = (len(self._residuals) - len(self._groups)) * int(self._lags.sum())
            self._mean_square = float(np.square(self._residuals).sum()) / self._df

    def effects(self) -> Iterator[Effect]:
        """Yield the two-way table as the studies made it, then with the subject as the unit."""
        if self._problem:
            yield Effect(effect="group", n=int(sum(self._sizes.values())), note=self._problem)
            return
        small = [group for group in self._sizes if group not in self._groups]
        note = f"without {', '.join(small)}: too few subjects" * bool(small)
        line = Effect(unit_of_analysis="value", n=len(self._residuals), note=note)
        squares = self._squares()
        for effect, (total, df) in squares.items():
            yield _by_f(replace(line, effect=effect), total / df / self._mean_square, df, self._df)

        line = replace(line, unit_of_analysis="subject")
        yield self._between_subjects(replace(line, effect="group"))
        within = self._residuals - self._residuals.mean(axis=1, keepdims=True)
        scatter, steps = within.T @ within, within.shape[1] - 1
        if steps and (error := float(scatter.trace())) > 0:
            # Greenhouse and Geisser's factor: alike as neighbouring lags are, they count as fewer.
            factor = error**2 / (steps * float(np.square(scatter).sum()))
            df_error = (len(within) - len(self._groups)) * steps
            for effect in ("lag", "group × lag"):
                total, df = squares[effect]
                f = total / df / (error / df_error)
                yield _by_f(replace(line, effect=effect), f, df * factor, df_error * factor)

    def tukey(self, group: str, reference: str) -> list[Test]:
        """Compare two groups at each lag, with the error of the whole table."""
        n, n_against = int(self._sizes[group]), int(self._sizes[reference])
        test = Test(test="tukey", n=n, n_against=n_against, estimate_is="difference of means")
        if note := too_few(min(n, n_against)) or self._problem:
            return [replace(test, note=note)] * len(self._lags)
        tests = [replace(test, n=0, n_against=0, note=too_few(0))] * len(self._lags)
        differences = self._groups[group].mean(axis=0) - self._groups[reference].mean(axis=0)
        error = math.sqrt(self._mean_square / 2 * (1 / n + 1 / n_against))
        reach = _critical_range(len(self._groups), self._df) * error
        for index, step in zip(np.flatnonzero(self._lags), differences.tolist(), strict=True):
            q = abs(step) / error
            tests[index] = replace(
                test,
                estimate=step,
                low=step - reach,
                high=step + reach,
                statistic=q,
                df=self._df,
                p=_range_p(q, len(self._groups), self._df),
            )
        return tests

    def _squares(self) -> dict[str, tuple[float, int]]:
        """Return each effect's sum of squares and degrees of freedom."""
        means = np.array([each.mean(axis=0) for each in self._groups.values()])
        group, lag = np.indices(means.shape).reshape(2, -1)
        sizes = np.array([len(each) for each in self._groups.values()])[group]
        of_groups, of_lags = np.eye(means.shape[0])[group], np.eye(means.shape[1])[lag, 1:]
        models = np.ones(means.size), of_groups, np.hstack([of_groups, of_lags])
        fits = [WLS(means.ravel(), terms, sizes, hasconst=True).fit() for terms in models]
        # Each effect is what its term takes from the residuals. The interaction takes the rest.
        steps = -np.diff([*((fit.ssr, fit.df_resid) for fit in fits), (0, 0)], axis=0)
        effects = zip(("group", "lag", "group × lag"), steps.tolist(), strict=True)
        return {name: (max(total, 0.0), round(df)) for name, (total, df) in effects if df}

    def _between_subjects(self, line: Effect) -> Effect:
        means = [each.mean(axis=1) for each in self._groups.values()]
        if not all(map(varies, means)):
            return replace(line, note=NO_SPREAD)
        welch = anova_oneway(means, use_var="unequal")
        return _by_f(line, float(welch.statistic), float(welch.df_num), float(welch.df_denom))


def _by_f(line: Effect, f: float, df: float, df_error: float) -> Effect:
    return replace(line, f=f, df=df, df_error=df_error, p=float(special.fdtrc(df, df_error, f)))


def _range_p(q: float, groups: int, df: int) -> float:
    """SciPy's integral loses small p, which lies between that of one pair and the sum over all."""
    one_pair = 2 * float(special.stdtr(df, -q / math.sqrt(2)))
    all_pairs = one_pair * math.comb(groups, 2)
    if groups == 2 or all_pairs < 1e-8:
        return all_pairs
    return min(max(float(stats.studentized_range.sf(q, groups, df)), one_pair), all_pairs)


@functools.cache
def _critical_range(groups: int, df: int) -> float:
    if groups == 2:
        return math.sqrt(2) * float(special.stdtrit(df, (1 + CONFIDENCE) / 2))
    return float(stats.studentized_range.ppf(CONFIDENCE, groups, df))
