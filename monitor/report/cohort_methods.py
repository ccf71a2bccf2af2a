"""A cohort's methods paragraph, from the settings and the tests that were really used."""

import dataclasses
import math
from collections.abc import Iterator

from monitor.cohort.findings import CORRECTIONS, Statistics
from monitor.cohort.sheets import listed
from monitor.cohort.subjects import Cohort
from monitor.model.series import SERIES
from monitor.presets.notes import lag_time
from monitor.report.methods import evidence_methods, lag_methods, preset_methods, screening_methods
from monitor.support.version import __version__

_TESTS = {
    "interaction": "The group × condition interaction was tested on change scores: Welch's t-test "
    "compared the groups' within-subject changes.",
    "t": "Groups were compared in pairs by Welch's t-test, with Hedges' g as the effect size.",
    "adjusted": "Differences between groups were adjusted for {} by linear regression with "
    "heteroscedasticity-consistent (HC3) errors, in the subjects who had them all.",
    "mann_whitney": "Their ranks were compared by the Mann–Whitney test (exact for up to 60 "
    "subjects), and summed up as the area under the ROC curve, with DeLong's interval on the "
    "logit scale (Newcombe's where the groups did not overlap).",
    "tukey": "Tukey's test compared the groups at each lag, with the two-way table's error.",
    "paired_t": "Conditions were compared within subjects by the paired t-test and Wilcoxon's "
    "signed-rank test; percentages are geometric means of the subjects' own.",
    "pearson": "Pearson and Spearman correlations with covariates were over all groups together.",
    "cox": "Survival was related to each variable by Cox regression with Efron's rule for ties; "
    "proportional hazards were checked by Grambsch and Therneau's test against ranked time.",
    "cox_adjusted": "A second model adjusted for {}, in the subjects who had them all.",
}


def cohort_methods(cohort: Cohort, statistics: Statistics) -> list[Iterator[str]]:
    """Return how a cohort was analysed, as the sentences of each paragraph."""
    units = [] if cohort.preset.detrend else [cohort.unit]
    return [
        _recordings(cohort),
        iter(evidence_methods(cohort.settings, units)),
        _statistics(cohort, statistics),
    ]


def _recordings(cohort: Cohort) -> Iterator[str]:
    settings, preset = cohort.settings, cohort.preset
    people = len({case.subject for case in cohort.cases})
    files = {each.entry.path: each.edits for each in cohort.observations}
    title = SERIES[preset.series].title
    yield (
        f"The series ({title if title[:2].isupper() else title.lower()}) of {len(files):,} "
        f"recordings from {people:,} subjects were analysed with bedside-monitor {__version__}."
    )
    if cohort.lag_s:
        yield f"One lag was {lag_time(cohort.lag_s)}."
    yield from screening_methods(settings, (preset.series,))
    if edits := sum(files.values()):
        edited = sum(map(bool, files.values()))
        yield f"Saved beat edits ({edits:,}) were applied to {edited:,} of the recordings."
    yield from lag_methods(settings)
    if preset.name:
        yield from preset_methods(dataclasses.replace(preset, hourly=False), settings)
    if any(len(case.observations) > 1 for case in cohort.cases):
        yield "A subject's repeated recordings in one condition were averaged."


def _statistics(cohort: Cohort, statistics: Statistics) -> Iterator[str]:
    if statistics.primary:
        title = cohort.lead(statistics.primary).in_sentence
        yield f"The primary measure was {title}, and all others were exploratory."
        if len(statistics.main) > 1:
            yield f"Its {len(statistics.main)} main comparisons were corrected by Holm's method."
    if statistics.sensitivity:
        yield "The main comparisons were repeated without the doubtful recordings."
    if statistics.log:
        yield (
            "Measures that were above zero in every subject were tested as natural logarithms, "
            "and their differences are given as ratios."
        )
    made = {test.test for test in statistics.tests if math.isfinite(test.p)}
    covariates = listed(cohort.manifest.covariates)
    yield from (text.format(covariates) for test, text in _TESTS.items() if test in made)
    if any(math.isfinite(effect.p) for effect in statistics.anova):
        yield (
            "Each measure had a two-way analysis of variance (group × lag) over the subjects with "
            "every lag. It was repeated with the subject as the unit: Welch's analysis of the "
            "subjects' means for the group, and Greenhouse–Geisser corrected tests for the lag "
            "and the interaction."
        )
    if made:
        yield (
            f"All tests were two-sided. P-values were corrected by "
            f"{CORRECTIONS[statistics.correction]} across the lags of one measure, or across the "
            "results of one kind, and not across measures or comparisons."
        )
