"""A study's results by series length, and hour by hour."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import Band
from monitor.model.measures import exported_companions
from monitor.model.series import SERIES
from monitor.model.snapshot import Points
from monitor.model.text import clock, with_unit
from monitor.report import lag_plots
from monitor.report.canvas import Chart, short
from monitor.report.comparison_plots import bands_over_lengths, compared_curves
from monitor.report.document import Document
from monitor.report.lags_section import add_lags_file, at_lag_1
from monitor.studies.study import Part, Study

# Maps for a day and a night's margin fill a page. The table has every hour.
MOST_HOURS_DRAWN = 30
MOST_PANELS = 4


def add_lengths(document: Document, study: Study) -> None:
    """Add the curves of each series length, beside the published means."""
    document.heading("Series length")
    named = {f"First {length:,}": part.curves for length, part in study.lengths.items()}
    document.figure(
        "study lengths",
        compared_curves(named, study.preset.measures, study.unit, study.lag_s),
        "Lag curves of the first so many values.",
    )
    if any(value.length for value in study.published):
        document.figure(
            "study lengths published",
            _against_published(study),
            "This recording beside the published group means, by series length. People differ "
            "widely around those means.",
        )
    in_parts = next(iter(study.lengths.values())).figures
    figures = [figure for figure in study.figures if figure.name in in_parts]
    document.table(
        "study lengths",
        ["Values", *(with_unit(figure.title, figure.unit) for figure in figures), "Doubts"],
        [
            [n, *(part.figures[each.name] for each in figures), part.evidence.verdict.summary]
            for n, part in study.lengths.items()
        ],
        "The study's results by series length.",
    )
    curves = {length: part.curves for length, part in study.lengths.items()}
    add_lags_file(
        document, "study lags by length", "length", curves, study.lag_s, _doubts(study.lengths)
    )
    if study.published:
        rows = [[v.figure, v.group, v.length, v.mean, v.sd] for v in study.published]
        document.data("study published", ("figure", "group", "length", "mean", "sd"), rows)


def add_hours(document: Document, study: Study, series: SeriesResult) -> None:
    """Add each hour's return map and measures."""
    document.heading("Hour by hour")
    maps = {}
    for part in study.hours[:MOST_HOURS_DRAWN]:
        values = series.values.between(part.start_s, part.end_s)
        title = f"From {clock(part.start_s).removesuffix(':00')}"
        maps[title] = Points(values.time, values.value, values.gap_before)
    document.figure(
        "study hours",
        lag_plots.small_maps(maps, with_unit(SERIES[series.name].title, short(series.unit))),
        "Return maps at lag 1 for each hour since the start. These show all values, the rejected "
        "ones too, so ectopic beats appear as islands beside the main cloud."
        + f" Only the first {len(maps)} hours are drawn."
        * (len(maps) < len(study.hours)),
    )
    names = ("mean", "sdnn", *study.preset.measures, *exported_companions())
    rows = [
        [
            clock(p.start_s),
            int(p.companions.accepted),
            *at_lag_1(p.curves, p.companions, names),
            p.evidence.verdict.summary,
        ]
        for p in study.hours
    ]
    header = ["From", "Accepted", *lag_plots.titles(names, study.unit), "Doubts"]
    document.table("study hours", header, rows, "Each hour's accepted values, at lag 1.")
    curves = {part.start_s: part.curves for part in study.hours}
    doubts = _doubts({part.start_s: part for part in study.hours})
    add_lags_file(document, "study lags by hour", "start_s", curves, study.lag_s, doubts)


def _doubts(parts: Mapping[Any, Part]) -> dict[Any, dict[str, Any]]:
    return {key: part.evidence.columns(None, part.evidence.verdict) for key, part in parts.items()}


def _against_published(study: Study) -> Chart:
    published = [value for value in study.published if value.length]
    shown = [f for f in study.figures if any(v.figure == f.name for v in published)][:MOST_PANELS]
    own = {(name, n): v for n, part in study.lengths.items() for name, v in part.figures.items()}
    lengths = study.preset.lengths

    def line(values: Mapping[tuple[str, Any], float], filled: bool) -> list[Band]:
        rows = np.array([[values.get((f.name, n), np.nan) for n in lengths] for f in shown])
        return [Band(row, filled=filled) for row in rows]

    bands = {"This recording": line(own, filled=True)}
    for group in dict.fromkeys(value.group for value in published):
        means = {(v.figure, v.length): v.mean for v in published if v.group == group}
        bands[f"Published: {group}"] = line(means, filled=False)
    return bands_over_lengths(bands, [with_unit(f.title, f.unit) for f in shown], lengths)
