"""A cohort's tests: between groups, between conditions, with covariates and of survival."""

from collections.abc import Sequence

import numpy as np

from monitor.cohort import contrasts as tables
from monitor.cohort import sheets
from monitor.cohort.contrasts import (
    CONDITIONS,
    COVARIATES,
    GROUPS,
    RESPONSES,
    SHOWN,
    SURVIVAL,
    Contrast,
)
from monitor.cohort.findings import LEVEL, Statistics, Test
from monitor.cohort.log_scale import no_effect
from monitor.cohort.subjects import Cohort
from monitor.drawing.panels import Band
from monitor.drawing.style import GREY
from monitor.report.comparison_plots import bands_over_lags
from monitor.report.document import Document
from monitor.report.lags_section import MOST_LAG_ROWS

# Of each kind of contrast, the page has so many. The file of tests has them all.
MOST_SHOWN = 6
MOST_SHOWN_BY_LAG = 3
# Each kind's section: its title, and the tests that are drawn.
_SECTIONS = {
    RESPONSES: ("Group × condition", ("interaction", "interaction_adjusted")),
    GROUPS: ("Between groups", ("mann_whitney",)),
    CONDITIONS: ("Between conditions", ("paired_t",)),
    COVARIATES: ("Covariates", ("pearson", "spearman")),
    SURVIVAL: ("Survival", ("cox", "cox_adjusted")),
}


def add_sheet(document: Document, sheet: sheets.Sheet) -> None:
    """Add a table, unless it has no rows. One that is too wide for a page becomes several."""
    width = len(sheet.header)
    step = sheet.most_columns or width
    for first in range(1, width, step) if sheet.rows else ():
        header, *rows = ([r[0], *r[first : first + step]] for r in (sheet.header, *sheet.rows))
        caption = f"{sheet.title}. {sheet.caption}" if first == 1 else f"{sheet.title}, continued."
        document.table(sheet.title, header, rows, caption)


def add_contrasts(
    document: Document, cohort: Cohort, statistics: Statistics, every: Sequence[Contrast]
) -> None:
    """Add a section for each kind of contrast that the cohort has."""
    for kind, (title, _) in _SECTIONS.items():
        if own := [contrast for contrast in every if contrast.kind == kind]:
            with document.folded(title):
                if kind == GROUPS:
                    add_sheet(document, sheets.anova(statistics))
                _add_kind(document, cohort, own)


def add_lag_tables(document: Document, cohort: Cohort, every: Sequence[Contrast]) -> None:
    """Add the appendix, with the tests at each lag."""
    shown = [each for kind in _SECTIONS for each in _tested(every, kind)[:MOST_SHOWN_BY_LAG]]
    if not shown:
        return
    step = -(-cohort.settings.max_lag // MOST_LAG_ROWS)
    with document.folded("Lag by lag"):
        for contrast in shown:
            for measure in cohort.preset.measures:
                add_sheet(document, tables.of_lags(cohort, contrast, measure, step))


def _add_kind(document: Document, cohort: Cohort, own: Sequence[Contrast]) -> None:
    if obstacles := [contrast.obstacle for contrast in own if contrast.obstacle]:
        document.items(obstacles)
    tested = _tested(own, own[0].kind)
    if len(tested) > MOST_SHOWN:
        document.paragraph(f"These are {MOST_SHOWN} of {len(tested)}; data-tests.csv has all.")
    for contrast in tested[:MOST_SHOWN]:
        _add_figure(document, cohort, contrast)
        for make in (tables.across_lags, tables.of_results, tables.of_lengths):
            add_sheet(document, make(cohort, contrast))


def _tested(every: Sequence[Contrast], kind: str) -> list[Contrast]:
    return [contrast for contrast in every if contrast.kind == kind and not contrast.obstacle]


def _add_figure(document: Document, cohort: Cohort, contrast: Contrast) -> None:
    _, names = _SECTIONS[contrast.kind]
    measures, max_lag = cohort.preset.measures, cohort.settings.max_lag
    curves = {
        name: [contrast.curve(name, measure, max_lag) for measure in measures]
        for name in names
        if name in contrast.names
    }
    bands = {
        _capital(SHOWN[name].name if name != "interaction" else "alone")
        if len(curves) > 1
        else contrast.title: list(map(_band, each))
        for name, each in curves.items()
    }
    chart = bands_over_lags(bands, measures, cohort.unit, cohort.lag_s)
    for axes, (first, *_) in zip(chart.panels, curves[names[0]], strict=True):
        label = "Correlation" if contrast.kind == COVARIATES else _capital(first.estimate_is)
        axes.set(title=axes.get_ylabel(), ylabel=label)
        axes.axhline(no_effect(first), color=GREY, linewidth=0.6, zorder=1.5)
        axes.autoscale_view(scalex=False)  # Or the line could lie on the frame.
    document.figure(
        contrast.title,
        chart,
        f"{contrast.title}, at each lag. Bands are 95% confidence intervals, and the grey line is "
        f"no effect. A point is solid where the corrected p is below {LEVEL}."
        + " An ROC area above 0.5 means that the group named first is higher."
        * (contrast.kind == GROUPS),
    )


def _band(tests: Sequence[Test]) -> Band:
    table = np.array([(test.estimate, test.low, test.high, test.p_corrected) for test in tests])
    estimate, low, high, p = np.where(np.isfinite(table), table, np.nan).T
    return Band(estimate, low, high, p < LEVEL)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
