"""A series over the whole recording: its maps, curves and trends, and its curves by label."""

import math
from collections.abc import Mapping, Sequence

from acquisition.source import Stretch
from monitor.analysis.results import SeriesResult
from monitor.lags.curves import Companions, LagCurves
from monitor.model.live_window import LiveWindow
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Points
from monitor.model.text import number
from monitor.model.values import Values
from monitor.presets.windows import masked
from monitor.report import lag_plots, time_plots
from monitor.report.canvas import with_unit
from monitor.report.document import Document
from monitor.report.lags_section import Measured, add_lags, lag_columns, lag_rows
from monitor.studies.study import Study

SHOWN_MEASURES = ("r", "sd1", "sd2")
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
    companions = series.companions()
    document.paragraph(_summary(series, companions))
    difference = study.difference_from(companions, series.unit) if study else ""
    is_the_studys = study and not (difference or study.refusal)
    if is_the_studys:
        document.paragraph("Its return maps and lag curves are those of the study, above.")
    else:
        document.paragraph(difference)
        measured = Measured(
            *(series.name, title, "the whole recording", series.unit, lag_s),
            *(points_of(values), series.curves(), companions),
        )
        add_lags(document, measured, SHOWN_MEASURES)
    is_part = study and (study.within or study.preset.select.seconds or study.preset.select.count)
    spans = study.selection.spans if study and is_part and not is_the_studys else ()
    _add_trends(document, series, values, spans)
    if labels:
        _add_labels(document, series, labels, lag_s)


def points_of(values: Values) -> Points:
    """Return values as a return map takes them."""
    return Points(values.time, masked(values), values.gap_before)


def at_lag_1(curves: LagCurves, measures: Sequence[str]) -> list[float]:
    """Return these measures at lag 1."""
    return [float(curves.measure(measure)[0]) for measure in measures]


def headers(measures: Sequence[str], unit: str) -> list[str]:
    """Return the titles of columns of these measures."""
    return [
        with_unit(MEASURES[measure].title, MEASURES[measure].unit_for(unit)) for measure in measures
    ]


def _summary(series: SeriesResult, companions: Companions) -> str:
    unit, per_minute = series.unit, SERIES[series.name].per_minute
    accepted = (
        f"Of {len(series.values):,} values, {int(series.values.accepted.sum()):,} were accepted."
    )
    if math.isnan(companions.sdnn):
        return accepted
    rate = f" ({number(per_minute / float(companions.mean))} a minute)" if per_minute else ""
    text = (
        f"{accepted} Their mean was {number(companions.mean)} {unit}{rate}, their SD "
        f"{number(companions.sdnn)} {unit} and their RMSSD {number(companions.rmssd)} {unit}."
    )
    if unit == "ms" and per_minute:
        text += f" pNN50 was {number(companions.pnn50)}% and pNN20 {number(companions.pnn20)}%."
    return text


def _add_trends(
    document: Document, series: SeriesResult, values: Values, selected: Sequence[time_plots.Span]
) -> None:
    title, name = SERIES[series.name].title, series.name
    window = (*series.settings.windows_of(name), *Settings().windows_of(name))[0]
    # A live window skips the steps of a gap that lasts for days.
    live = LiveWindow(window, 1, series.start_s, math.nan)
    steps = live.extend(values.time, masked(values), values.gap_before, series.end_s)
    span = series.start_s, series.end_s
    document.figure(
        f"{name} trends",
        time_plots.trends(series.values, steps, span, title, series.unit, selected),
        f"{title} over time. "
        + (
            f"The lower panels are at lag 1, in a window of {window} stepped by "
            f"{window.step_s:g} s, and drawn at each window's end."
            if len(steps)
            else f"The recording does not fill a window of {window}, so there is no trend."
        ),
    )
    if len(steps):
        curves = measures_in(Group.CURVE)
        columns = (steps.time, steps.pairs[:, 0], *(m.curve(steps)[:, 0] for m in curves.values()))
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        document.data(f"{name} trends", ("end_s", "pairs", *curves), rows)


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
    document.figure(
        f"{series.name} by label",
        lag_plots.compared_curves(drawn, SHOWN_MEASURES, unit, lag_s),
        f"{title}: lag curves by label. A label's stretches are pooled, and no pair spans two."
        + f" Only the {len(drawn)} labels with the most pairs are drawn."
        * (len(drawn) < len(curves)),
    )
    measures = (*SHOWN_MEASURES, "sd1_sd2", "sd2_sd1")
    rows = [
        [
            *(label, len(labels[label]), int(each.pairs[0]), float(parts[label].companions().mean)),
            *at_lag_1(each, measures),
        ]
        for label, each in curves.items()
    ]
    header = ["Label", "Stretches", "Pairs", *headers(("mean", *measures), unit)]
    document.table(f"{series.name} by label", header, rows, f"{title} by label, at lag 1.")
    every_lag = [[label, *row] for label, each in curves.items() for row in lag_rows(each, lag_s)]
    document.data(f"{series.name} lags by label", ("label", *lag_columns()), every_lag)
