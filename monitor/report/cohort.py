"""The report of a cohort."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from monitor.cohort import findings, sheets, summary
from monitor.cohort.contrasts import contrasts
from monitor.cohort.findings import Mean, Statistics
from monitor.cohort.subjects import TIDY_COLUMNS, Cohort
from monitor.cohort.variables import FIGURES, SHAPES
from monitor.drawing.panels import Band
from monitor.model.series import SERIES
from monitor.presets.notes import lag_warning
from monitor.report import comparison_plots as plots
from monitor.report.canvas import house_style
from monitor.report.cohort_methods import cohort_methods
from monitor.report.contrasts_section import add_contrasts, add_lag_tables, add_sheet
from monitor.report.document import Document
from monitor.report.methods import screening_in_short

# More bands than this hide each other, so each condition then has its own figure.
MOST_BANDS = 6
MOST_PANELS = 8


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
    facts = {
        "Series": SERIES[preset.series].title,
        "Preset": preset.name,
        "Screening": screening_in_short(cohort.settings),
        "Correction": findings.CORRECTIONS[statistics.correction],
    }
    failed = len(cohort.failures)
    left_out = [f"{failed:,} of the recordings or their parts were left out."] if failed else []
    with house_style():
        document.facts(facts)
        document.warnings([*left_out, *statistics.warnings, *cohort.warnings])
        document.section("Subjects")
        add_sheet(document, sheets.subjects(cohort))
        add_sheet(document, sheets.failures(cohort))
        _add_curves(document, cohort, statistics)
        _add_study(document, cohort, statistics)
        add_contrasts(document, cohort, statistics, every)
        document.section("Methods")
        document.paragraph(*cohort_methods(cohort, statistics))
        if cohort.assumptions:
            document.heading("Assumptions")
            document.items(cohort.assumptions)
        add_lag_tables(document, cohort, every)
    document.data("tidy", TIDY_COLUMNS, cohort.tidy())
    tables = {"recordings": summary.recordings(cohort), **summary.tables(statistics)}
    for name, rows in tables.items():
        if rows:
            document.data(name, list(rows[0]), [list(row.values()) for row in rows])
    return document.write()


def _add_curves(document: Document, cohort: Cohort, statistics: Statistics) -> None:
    document.section("Group curves")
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
            table = cohort.values[family][:, :MOST_PANELS]
            dots = {name: table[cohort.where(*cell)] for name, cell in cells.items()}
            labels = list(map(sheets.titled, family.variables[:MOST_PANELS]))
            caption = "Each subject's results. A bar is the group's mean."
            document.figure("subjects results", plots.subjects_dots(dots, labels), caption)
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
