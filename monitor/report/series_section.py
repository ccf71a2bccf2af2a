"""A series over the whole recording: its maps, curves and trends, and its curves by label."""

import math
from collections.abc import Mapping, Sequence

from acquisition.source import Stretch
from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import Span
from monitor.lags.curves import Companions, LagCurves
from monitor.model.measures import Group, measures_in
from monitor.model.series import SERIES
from monitor.model.snapshot import Points
from monitor.model.text import number
from monitor.model.values import Values
from monitor.report import time_plots
from monitor.report.document import Document
from monitor.report.labels_section import add_labels
from monitor.report.lags_section import add_lags
from monitor.report.variability_section import add_variability
from monitor.studies.study import Study


def add_series(
    document: Document,
    series: SeriesResult,
    lag_s: float | None,
    study: Study | None,
    labels: Mapping[str, Sequence[Stretch]],
    phases: Sequence[Stretch] = (),
    bad: Sequence[Span] = (),
) -> None:
    """Add a series' section. `study` is the one on this series, if there is one.

    Its tachogram shows the `phases`, and its `bad` stretches.
    """
    title = SERIES[series.name].title
    document.section(title)
    if len(series.values) == 0:
        document.paragraph("No values were found.")
        return
    values = series.values.spliced() if series.settings.gaps == "join" else series.values
    curves, companions = series.curves(), series.companions()
    document.paragraph(_summary(series, curves, companions), series.verdict().sentence)
    difference = study.difference_from(companions, series.unit) if study else ""
    is_the_studys = study and not (difference or study.refusal)
    is_part = study and (study.within or study.preset.select.seconds or study.preset.select.count)
    spans = study.selection.spans if study and is_part and not is_the_studys else ()
    _add_trends(document, series, spans, phases, bad)
    if is_the_studys:
        document.paragraph("Its return maps and lag curves are those of the study, above.")
    else:
        document.paragraph(difference)
        add_lags(document, series, points_of(values), title, lag_s)
    add_variability(document, series)
    if labels:
        add_labels(document, series, labels, lag_s)


def points_of(values: Values) -> Points:
    """Return values as a return map takes them."""
    return Points(values.time, values.masked(), values.gap_before)


def _summary(series: SeriesResult, curves: LagCurves, companions: Companions) -> str:
    text = f"Of {len(series.values):,} values, {series.values.accepted.sum():,} were accepted."
    found = []
    for each in measures_in(Group.COMPANION).values():
        if each.suits(series.unit):
            value, unit = number(each.read(curves, companions)), each.unit_for(series.unit)
            found.append(f"{each.general_title or each.label} {value} {unit}".strip())
    if per_minute := SERIES[series.name].per_minute:
        found.insert(0, f"{number(per_minute / companions.mean)} a minute")
    return text if math.isnan(companions.sdnn) else f"{text} Of those: {', '.join(found)}."


def _add_trends(
    document: Document,
    series: SeriesResult,
    selected: Sequence[Span],
    phases: Sequence[Stretch],
    bad: Sequence[Span],
) -> None:
    title, name = SERIES[series.name].title, series.name
    window = series.trend_window()
    steps = series.trend(window)
    document.figure(
        f"{name} trends",
        time_plots.trends(series, steps, selected, phases, bad),
        f"{title} over time: the tachogram. "
        + (
            f"The lower panels are at lag 1, in a window of {window} stepped by "
            f"{window.step_s:g} s, and drawn at each window's end."
            if len(steps.time)
            else f"The recording does not fill a window of {window}, so there is no trend."
        ),
    )
    if len(steps.time):
        document.columns(f"{name} trends", steps.columns())
