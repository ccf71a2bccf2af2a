"""The report of a cohort."""

from collections.abc import Sequence
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np

from monitor.cohort import headline, sheets, summary
from monitor.cohort.contrasts import contrasts
from monitor.cohort.findings import Mean, Quadratic, Statistics
from monitor.cohort.log_scale import has_logarithm
from monitor.cohort.subjects import TIDY_COLUMNS, Cohort
from monitor.cohort.variables import FIGURES, SHAPES, Variable
from monitor.drawing.panels import Band
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.text import with_unit
from monitor.presets.notes import lag_warning
from monitor.report import comparison_plots as plots
from monitor.report.canvas import house_style
from monitor.report.cohort_methods import cohort_methods
from monitor.report.contrasts_section import add_contrasts, add_lag_tables, add_sheet
from monitor.report.document import Document
from monitor.report.lag_plots import titles
from monitor.report.methods import screening_in_short

# More bands than this hide each other, so each condition then has its own figure.
MOST_BANDS = 6
MOST_PANELS = 8
# Longer warnings would push the first page over its end.
MOST_WARNING_LETTERS, MOST_FILES_NAMED = 400, 6


def write_cohort_report(
    path: str | PathLike[str], cohort: Cohort, statistics: Statistics, *, overwrite: bool = False
) -> list[Path]:
    """Write a cohort's report, and return its files, the page first.

    - `path`: the page, whose name ends in .html. Figures and tables go into a folder beside it.
    - `cohort`, `statistics`: from `measure_cohort` and `compare`.
    - `overwrite`: whether an earlier report there may be replaced.
    """
    preset, every = cohort.preset, contrasts(cohort, statistics)
    lead = preset.title or "Lagged Poincaré analysis of a cohort"
    document = Document(Path(path), cohort.manifest.path.name, lead, overwrite=overwrite)
    with house_style():
        _add_first_page(document, cohort, statistics)
        if (comparisons := headline.comparisons(cohort, statistics)).rows:
            document.section("Main comparisons")
            add_sheet(document, comparisons)
        document.section("Subjects and recordings")
        for make in (sheets.subjects, sheets.failures, sheets.doubtful):
            add_sheet(document, make(cohort))
        _add_study(document, cohort, statistics)
        document.section("Methods")
        for sentences in cohort_methods(cohort, statistics):
            document.paragraph(*sentences)
        if cohort.assumptions:
            document.heading("Assumptions")
            document.items(cohort.assumptions)
        document.section("Exploratory results")
        document.paragraph(
            f"These sections hold {len(statistics.tests):,} tests. Among so many, some have a "
            "small p by chance, so take them as ideas for the next study. Click a title to open it."
        )
        with document.folded("Group curves"):
            _add_curves(document, cohort, statistics)
        add_contrasts(document, cohort, statistics, every)
        add_lag_tables(document, cohort, every)
    document.data("tidy", TIDY_COLUMNS, cohort.tidy())
    tables = {"recordings": cohort.recordings(), **summary.tables(statistics)}
    for name, rows in tables.items():
        if rows:
            document.data(name, list(rows[0]), [list(row.values()) for row in rows])
    return document.write()


def _add_first_page(document: Document, cohort: Cohort, statistics: Statistics) -> None:
    """Add what a reader needs if they read nothing else."""
    preset = cohort.preset
    facts = {
        "Included": sheets.included(cohort),
        "Series": SERIES[preset.series].title,
        "Preset": preset.name,
        "Screening": screening_in_short(cohort.settings),
    }
    document.facts(facts)
    document.section("Result")
    for paragraph in statistics.conclusion:
        document.paragraph(paragraph)
    # Without a primary measure, the main figure is that of the preset's study.
    if statistics.primary or not _add_studys_figure(document, cohort, statistics):
        shown = headline.main_variables(cohort, statistics)[:2]
        _add_subjects(document, cohort, "main", shown, statistics.log)
    add_sheet(document, headline.main_table(cohort, statistics))
    failed = ", ".join(dict.fromkeys(each.entry.file for each in cohort.failures))
    left_out = [f"Left out, in whole or in part: {failed}."] * bool(failed)
    warnings = [*left_out, *statistics.warnings, *cohort.warnings]
    if sum(map(len, warnings)) > MOST_WARNING_LETTERS:
        doubtful = [each.entry.file for each in cohort.doubtful()]
        files = {"Left out": [each.entry.file for each in cohort.failures], "Doubtful": doubtful}
        named = [f"{what}: {_some(names)}." for what, names in files.items() if names]
        document.warnings([*named, "The next page has every warning, and every name."])
        document.new_page()
        document.warnings(warnings)
    else:
        document.warnings(warnings)
        document.new_page()


def _some(files: Sequence[str]) -> str:
    """Name the first few different files, and count the rest."""
    files = list(dict.fromkeys(files))
    more = len(files) - MOST_FILES_NAMED
    return ", ".join(files[:MOST_FILES_NAMED]) + f" and {more:,} more" * (more > 0)


def _add_subjects(
    document: Document, cohort: Cohort, name: str, variables: Sequence[Variable], log: bool
) -> None:
    panels = {with_unit(v.full_title, v.unit): cohort.by_subject(v) for v in variables}
    joined = ", and a line joins one subject's points" * (len(cohort.conditions) > 1)
    caption = f"Each subject's results. A bar is the group's mean{joined}."
    logs = [log and has_logarithm(cohort, variable) for variable in variables]
    if any(logs):
        names = sheets.listed(v.in_sentence for v in compress(variables, logs))
        caption += f" For {names}, the axis is logarithmic and the mean geometric."
    document.figure(name, plots.subjects_dots(panels, cohort.conditions, logs), caption)


def _add_studys_figure(document: Document, cohort: Cohort, statistics: Statistics) -> bool:
    """Draw the curve whose bend the preset watches, at its least and greatest series length.

    Return whether the preset has such a figure.
    """
    preset, means = cohort.preset, sheets.means_by_key(statistics)
    watched = [rule.measure for rule in preset.figures if rule.take == "curvature"]
    measure = next((each for each in watched if each in preset.measures), None)
    if not (measure and preset.lengths) or cohort.settings.max_lag < CURVATURE_LAGS:
        return False
    lengths = sorted({min(preset.lengths), max(preset.lengths)})
    lags, what = (
        range(1, cohort.settings.max_lag + 1),
        "beats" if SERIES[preset.series].per_heartbeat else "values",
    )
    fits = {
        (q.group, q.condition, q.length): q for q in statistics.quadratics if q.measure == measure
    }
    for cells in _cells_by_figure(cohort):
        bands = {
            name: [_band([means[*cell, n, measure, lag] for lag in lags]) for n in lengths]
            for name, cell in cells.items()
        }
        (label,) = titles([measure], cohort.unit)
        bends = (
            f" At {n:,} {what}, the k² term is "
            + sheets.listed(_bend(fits[*at, n], name) for name, at in cells.items())
            + "."
            for n in lengths
        )
        document.figure(
            "curves by length",
            plots.fitted_curves(bands, [f"{n:,} {what}" for n in lengths], label),
            f"The study's figure: each group's mean {MEASURES[measure].title} with its 95% "
            "confidence interval. Dashed lines are the quadratics through the means."
            + "".join(bends),
        )
    return True


def _bend(fit: Quadratic, name: str) -> str:
    p = f"p of the fit {sheets.p_value(fit.p)}, of the subjects {sheets.p_value(fit.p_subjects)}"
    return f"{sheets.signed(fit.square)} in {name} (n = {fit.n}; {p})"


def _add_curves(document: Document, cohort: Cohort, statistics: Statistics) -> None:
    measures, means = cohort.preset.measures, sheets.means_by_key(statistics)
    lags = range(1, cohort.settings.max_lag + 1)
    curves = {f.name: table for f, table in cohort.values.items() if f.length is None}
    for cells in _cells_by_figure(cohort):
        bands = {
            name: [_band([means[*cell, None, m, lag] for lag in lags]) for m in measures]
            for name, cell in cells.items()
        }
        document.figure(
            "group curves",
            plots.bands_over_lags(bands, measures, cohort.unit, cohort.lag_s),
            "The mean over subjects at each lag. Bands are 95% confidence intervals of the mean, "
            "each for its own lag.",
        )
        own = {n: [curves[m][cohort.where(*cell)] for m in measures] for n, cell in cells.items()}
        document.figure(
            "subjects curves",
            plots.subjects_curves(own, measures, cohort.unit, cohort.lag_s),
            "Each subject's own curves.",
        )
    if family := cohort.family(FIGURES) or cohort.family(SHAPES):
        shown = family.variables[:MOST_PANELS]
        _add_subjects(document, cohort, "subjects results", shown, statistics.log)
    add_sheet(document, sheets.group_means(cohort, statistics))
    add_sheet(document, sheets.quadratics(cohort, statistics))


def _add_study(document: Document, cohort: Cohort, statistics: Statistics) -> None:
    preset = cohort.preset
    finding = "" if lag_warning(preset, cohort.lag_s) else preset.finding
    if not (finding or statistics.published or statistics.thresholds or preset.lengths):
        return
    document.section("Beside the study")
    if finding:
        source = f" ({preset.source})" * bool(preset.source)
        document.paragraph(f"What the study found{source}.", finding)
    if statistics.primary:
        _add_studys_figure(document, cohort, statistics)
    add_sheet(document, sheets.published(cohort, statistics))
    add_sheet(document, sheets.thresholds(cohort, statistics))
    if preset.lengths and (family := cohort.family(FIGURES, preset.lengths[0])):
        means, shown = sheets.means_by_key(statistics), family.variables[:MOST_PANELS]
        for cells in _cells_by_figure(cohort):
            bands = {
                name: [
                    _band([means[*at, n, v.measure, None] for n in preset.lengths]) for v in shown
                ]
                for name, at in cells.items()
            }
            labels = list(map(sheets.titled, shown))
            document.figure(
                "series length",
                plots.bands_over_lengths(bands, labels, preset.lengths),
                "Group means by series length, with their 95% confidence intervals.",
            )
        add_sheet(document, sheets.by_length(cohort, statistics))


def _cells_by_figure(cohort: Cohort) -> list[dict[str, tuple[str, str]]]:
    """Return the groups in their conditions by name, split into what one figure can show."""
    parts = [cohort.cells]
    if len(cohort.cells) > MOST_BANDS and len(cohort.groups) > 1:
        parts = [[(group, each) for group in cohort.groups] for each in cohort.conditions]
    return [{sheets.cell_name(cohort, *cell): cell for cell in part} for part in parts]


def _band(means: Sequence[Mean]) -> Band:
    return Band(*np.array([(each.mean, each.low, each.high) for each in means]).T)
