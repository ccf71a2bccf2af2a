"""A series over the whole recording: its maps, curves and trends, and its curves by label."""

import math
from collections.abc import Mapping, Sequence

from acquisition.source import Stretch
from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import Span
from monitor.lags.curves import Companions, LagCurves
from monitor.model.live_window import LiveWindow
from monitor.model.measures import Group, curves_by_name, exported_companions, measures_in
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Points
from monitor.model.text import number
from monitor.model.values import Values
from monitor.report import lag_plots, time_plots
from monitor.report.comparison_plots import compared_curves
from monitor.report.document import Document
from monitor.report.lags_section import add_lags, add_lags_file, at_lag_1
from monitor.studies.study import Study

# More lines than this cannot be told apart. The table and its file have every label.
MOST_LABELS_DRAWN = 10


def add_series(
    document: Document,
    series: SeriesResult,
    lag_s: float | None,
    study: Study | None,
    labels: Mapping[str, Sequence[Stretch]],
) -> None:
    """Add a series' section. `study` is the one on this series, if there is one."""
    title = SERIES[series.name].title
    document.section(title)
    if len(series.values) == 0:
        document.paragraph("No values were found.")
        return
    values = series.values.spliced() if series.settings.gaps == "join" else series.values
    curves, companions = series.curves(), series.companions()
    document.paragraph(_summary(series, curves, companions))
    difference = study.difference_from(companions, series.unit) if study else ""
    is_the_studys = study and not (difference or study.refusal)
    if is_the_studys:
        document.paragraph("Its return maps and lag curves are those of the study, above.")
    else:
        document.paragraph(difference)
        add_lags(document, series, points_of(values), title, lag_s)
    is_part = study and (study.within or study.preset.select.seconds or study.preset.select.count)
    spans = study.selection.spans if study and is_part and not is_the_studys else ()
    _add_trends(document, series, values, spans)
    if labels:
        _add_labels(document, series, labels, lag_s)


def points_of(values: Values) -> Points:
    """Return values as a return map takes them."""
    return Points(values.time, values.masked(), values.gap_before)


def _summary(series: SeriesResult, curves: LagCurves, companions: Companions) -> str:
    text = f"Of {len(series.values):,} values, {series.values.accepted.sum():,} were accepted."
    found = []
    for each in measures_in(Group.COMPANION).values():
        if each.series_unit in (None, series.unit):
            value, unit = number(each.read(curves, companions)), each.unit_for(series.unit)
            found.append(f"{each.general_title or each.label} {value} {unit}".strip())
    if per_minute := SERIES[series.name].per_minute:
        found.insert(0, f"{number(per_minute / companions.mean)} a minute")
    return text if math.isnan(companions.sdnn) else f"{text} Of those: {', '.join(found)}."


def _add_trends(
    document: Document, series: SeriesResult, values: Values, selected: Sequence[Span]
) -> None:
    title, name = SERIES[series.name].title, series.name
    window = (*series.settings.windows_of(name), *Settings().windows_of(name))[0]
    # A live window skips the steps of a gap that lasts for days.
    live = LiveWindow(window, series.settings, series.start_s, max_lag=1)
    steps = live.extend(series.values, series.end_s)
    document.figure(
        f"{name} trends",
        time_plots.trends(series, steps, selected),
        f"{title} over time. "
        + (
            f"The lower panels are at lag 1, in a window of {window} stepped by "
            f"{window.step_s:g} s, and drawn at each window's end."
            if len(steps)
            else f"The recording does not fill a window of {window}, so there is no trend."
        ),
    )
    if len(steps):
        curves = {n: each[:, 0] for n, each in curves_by_name(steps).items() if n != "lag"}
        document.columns(f"{name} trends", {"end_s": steps.time} | curves)


def _add_labels(
    document: Document,
    series: SeriesResult,
    labels: Mapping[str, Sequence[Stretch]],
    lag_s: float | None,
) -> None:
    title, unit = SERIES[series.name].title, series.unit
    parts = {label: series.within(labels[label]) for label in sorted(labels, key=str.casefold)}
    curves = {label: part.curves() for label, part in parts.items()}
    largest = sorted(curves, key=lambda label: -curves[label].pairs[0])[:MOST_LABELS_DRAWN]
    drawn = {label: each for label, each in curves.items() if label in largest}
    headline = list(measures_in(Group.CURVE, headline=True))
    document.figure(
        f"{series.name} by label",
        compared_curves(drawn, headline, unit, lag_s),
        f"{title}: lag curves by label. A label's stretches are pooled, and no pair spans two."
        + f" Only the {len(drawn)} labels with the most pairs are drawn."
        * (len(drawn) < len(curves)),
    )
    names = ("mean", *headline, "sd1_sd2", "sd2_sd1", *exported_companions())
    rows = [
        [label, len(labels[label]), each.pairs[0], *at_lag_1(each, part.companions(), names)]
        for (label, part), each in zip(parts.items(), curves.values(), strict=True)
    ]
    header = ["Label", "Stretches", "Pairs", *lag_plots.titles(names, unit)]
    document.table(f"{series.name} by label", header, rows, f"{title} by label, at lag 1.")
    add_lags_file(document, f"{series.name} lags by label", "label", curves, lag_s)
