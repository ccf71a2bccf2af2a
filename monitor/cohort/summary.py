"""A cohort's results as `bedside cohort` prints them: for a program, or for a person."""

import dataclasses
import textwrap
from collections.abc import Iterator
from typing import Any

from monitor.cohort import headline, sheets
from monitor.cohort.contrasts import across_lags, contrasts, of_results
from monitor.cohort.findings import TABLES, Statistics
from monitor.cohort.subjects import TIDY_COLUMNS, Cohort
from monitor.model.series import SERIES
from monitor.model.text import jsonable, printable
from monitor.support.version import __version__

SCHEMA_VERSION = 1
_WIDTH = 100


def as_json(cohort: Cohort, statistics: Statistics) -> Any:
    """Return the results in JSON's types."""
    found = {
        "schema_version": SCHEMA_VERSION,
        "software_version": __version__,
        "settings": cohort.settings.to_dict(),
        "preset": cohort.preset.name or None,
        "series": cohort.preset.series,
        "unit": cohort.unit,
        "lag_s": cohort.lag_s,
        "groups": cohort.groups,
        "conditions": cohort.conditions,
        "covariates": cohort.manifest.covariates,
        "correction": statistics.correction,
        "primary": statistics.primary,
        "log": statistics.log,
        "conclusion": statistics.conclusion,
        "assumptions": cohort.assumptions,
        "warnings": (*statistics.warnings, *cohort.warnings),
        "recordings": cohort.recordings(),
        "tidy": [dict(zip(TIDY_COLUMNS, row, strict=True)) for row in cohort.tidy()],
        **tables(statistics),
    }
    return jsonable(found)


def as_lines(cohort: Cohort, statistics: Statistics) -> Iterator[str]:
    """Yield the main results as text."""
    return map(printable, _lines(cohort, statistics))


def tables(statistics: Statistics) -> dict[str, list[dict[str, Any]]]:
    """Return each table of the statistics by name, with its rows by their columns."""
    return {name: list(map(dataclasses.asdict, getattr(statistics, name))) for name in TABLES}


def _lines(cohort: Cohort, statistics: Statistics) -> Iterator[str]:
    preset, settings = cohort.preset, cohort.settings
    study = f", preset {preset.name}" * bool(preset.name)
    yield f"{cohort.manifest.path.name}: {SERIES[preset.series].title}{study}"
    yield f"Screening: {settings.screening_in_words}. Gaps: {settings.gaps}."
    yield from (f"Assumed: {text}" for text in cohort.assumptions)
    yield from (f"Warning: {text}" for text in (*statistics.warnings, *cohort.warnings))
    for file, subject, reason in sheets.failures(cohort).rows:
        yield f"Left out: {file} ({subject}): {reason}"
    yield from _sheet_lines(sheets.subjects(cohort))
    yield from _sheet_lines(headline.main_table(cohort, statistics))
    yield from _sheet_lines(headline.comparisons(cohort, statistics))
    for paragraph in statistics.conclusion:
        yield from ("", *textwrap.wrap(paragraph, _WIDTH))
    if statistics.primary:  # The report and the JSON have the rest.
        return
    yield from _sheet_lines(sheets.group_means(cohort, statistics, brief=True))
    yield from _sheet_lines(sheets.anova(statistics))
    for contrast in contrasts(cohort, statistics):
        if contrast.obstacle:
            yield from ("", contrast.obstacle)
        else:
            yield from _sheet_lines(across_lags(cohort, contrast))
            yield from _sheet_lines(of_results(cohort, contrast, brief=True))
    if any(rule.take == "curvature" for rule in preset.figures):
        yield from _sheet_lines(sheets.quadratics(cohort, statistics))
    yield from _sheet_lines(sheets.published(cohort, statistics))
    yield from _sheet_lines(sheets.thresholds(cohort, statistics))


def _sheet_lines(sheet: sheets.Sheet) -> Iterator[str]:
    if not sheet.rows:
        return
    rows = [sheet.header, *sheet.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("", sheet.title)
    yield from (f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
    yield from textwrap.wrap(sheet.caption, _WIDTH, initial_indent="  ", subsequent_indent="  ")
