"""A cohort against its study: the published means, and the accuracy of the thresholds."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from kernels.arrays import Floats
from monitor.cohort.findings import Accuracy, BesidePublished
from monitor.cohort.inference import known, mean_interval
from monitor.cohort.observing import Observation
from monitor.cohort.subjects import Cohort, mean_of_known
from monitor.cohort.variables import FIGURES
from monitor.presets.notes import lag_warning


def beside_published(cohort: Cohort) -> Iterator[BesidePublished]:
    """Yield each published mean, with that of the group or condition that has its name."""
    for value in () if lag_warning(cohort.preset, cohort.lag_s) else cohort.preset.published:
        family, name = cohort.family(FIGURES, value.length), value.group.casefold()
        measures = [variable.measure for variable in family.variables] if family else []
        by_subject: dict[str, list[list[float]]] = {}
        if family and value.figure in measures:
            column = cohort.values[family][:, measures.index(value.figure)]
            for case, own in zip(cohort.cases, column.tolist(), strict=True):
                if name in (case.group.casefold(), case.condition.casefold()):
                    by_subject.setdefault(case.subject, []).append([own])
        values = known(np.array([mean_of_known(each)[0] for each in by_subject.values()]))
        mean = _mean(values)
        yield BesidePublished(
            measure=value.figure,
            group=value.group,
            length=value.length,
            published=value.mean,
            published_sd=value.sd,
            n=len(values),
            mean=mean,
            error_percent=100 * (mean / value.mean - 1) if value.mean else math.nan,
        )


def accuracies(cohort: Cohort) -> Iterator[Accuracy]:
    """Score both thresholds, if two conditions have the names of the preset's states."""
    if (threshold := cohort.preset.threshold) is None:
        return
    states = (
        {name.casefold() for name in (threshold.above, *threshold.above_labels)},
        {name.casefold() for name in (threshold.below, *threshold.below_labels)},
    )
    above, below = (
        [each for each in cohort.observations if each.entry.condition.casefold() in names]
        for names in states
    )
    for name, level in (("published", threshold.published), ("own", None)):
        high, low = _over_threshold(above, level), _over_threshold(below, level)
        if not (high and low):
            continue
        own = np.array([_balanced(high[s], low[s]) for s in high if s in low])
        highs, lows = np.concatenate(list(high.values())), np.concatenate(list(low.values()))
        least, most = mean_interval(own)
        yield Accuracy(
            threshold=name,
            windows_above=len(highs),
            windows_below=len(lows),
            sensitivity=_mean(highs > 0),
            specificity=_mean(lows <= 0),
            balanced_accuracy=_balanced(highs, lows),
            roc_area=float(stats.mannwhitneyu(highs, lows).statistic) / (len(highs) * len(lows)),
            n=len(own),
            subjects_mean=_mean(own),
            low=least,
            high=most,
            worst=float(own.min()) if len(own) else math.nan,
        )


def _over_threshold(observations: Sequence[Observation], level: float | None) -> dict[str, Floats]:
    """Return how far each subject's windows lie above a level, or above their own threshold."""
    parts: dict[str, list[Floats]] = {}
    for each in observations:
        own = each.own_threshold if level is None else level
        if len(each.scores) and math.isfinite(own):
            parts.setdefault(each.entry.subject, []).append((each.scores - own) / (abs(own) or 1))
    return {subject: np.concatenate(found) for subject, found in parts.items()}


def _balanced(highs: Floats, lows: Floats) -> float:
    return (_mean(highs > 0) + _mean(lows <= 0)) / 2


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan
