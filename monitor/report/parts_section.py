"""A study's results by series length, and hour by hour."""

from typing import TYPE_CHECKING

import numpy as np

from monitor.analysis.results import SeriesResult
from monitor.model.series import SERIES
from monitor.model.snapshot import Points
from monitor.model.text import clock
from monitor.report import lag_plots
from monitor.report.canvas import BLUE, COLOURS, legend, new_figure, short, with_unit
from monitor.report.document import Document
from monitor.report.lags_section import lag_columns, lag_rows
from monitor.report.series_section import at_lag_1, headers
from monitor.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

# Maps for a day and a night's margin fill a page. The table has every hour.
MOST_HOURS_DRAWN = 30
MOST_PANELS = 4


def add_lengths(document: Document, study: Study) -> None:
    """Add the curves of each series length, beside the published means."""
    document.heading("Series length")
    named = {f"First {length:,}": part.curves for length, part in study.lengths.items()}
    document.figure(
        "study lengths",
        lag_plots.compared_curves(named, study.preset.measures, study.unit, study.lag_s),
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
        ["Values", *(with_unit(figure.title, figure.unit) for figure in figures)],
        [[n, *(part.figures[each.name] for each in figures)] for n, part in study.lengths.items()],
        "The study's results by series length.",
    )
    parts = study.lengths.items()
    rows = [[n, *row] for n, part in parts for row in lag_rows(part.curves, study.lag_s)]
    document.data("study lags by length", ("length", *lag_columns()), rows)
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
        lag_plots.small_maps(maps, with_unit(SERIES[series.name].title, series.unit)),
        "Return maps at lag 1 for each hour since the start. These show all values, the rejected "
        "ones too, so ectopic beats appear as islands beside the main cloud."
        + f" Only the first {len(maps)} hours are drawn."
        * (len(maps) < len(study.hours)),
    )
    measures = study.preset.measures
    rows = [
        [
            *(clock(part.start_s), int(part.companions.accepted)),
            *(float(part.companions.mean), float(part.companions.sdnn)),
            *at_lag_1(part.curves, measures),
        ]
        for part in study.hours
    ]
    header = ["From", "Accepted", *headers(("mean", "sdnn", *measures), study.unit)]
    document.table("study hours", header, rows, "Each hour's accepted values, at lag 1.")
    every_lag = [
        [part.start_s, *row] for part in study.hours for row in lag_rows(part.curves, study.lag_s)
    ]
    document.data("study lags by hour", ("start_s", *lag_columns()), every_lag)


def _against_published(study: Study) -> "Figure":
    by_length = [value for value in study.published if value.length]
    compared = [f for f in study.figures if any(v.figure == f.name for v in by_length)]
    compared = compared[:MOST_PANELS]
    groups = list(dict.fromkeys(value.group for value in by_length))
    figure, panels = new_figure(2.1, 1, len(compared))
    lengths = study.preset.lengths
    lines: dict[str, Artist] = {}
    for axes, shown in zip(panels, compared, strict=True):
        own = [part.figures.get(shown.name, np.nan) for part in study.lengths.values()]
        (lines["This recording"],) = axes.plot(list(study.lengths), own, "o-", color=BLUE, zorder=3)
        for index, group in enumerate(groups):
            means = {
                v.length: v.mean for v in by_length if (v.figure, v.group) == (shown.name, group)
            }
            (lines[f"Published: {group}"],) = axes.plot(
                *(
                    lengths,
                    [means.get(length, np.nan) for length in lengths],
                    "s^Dv"[index % 4] + "--",
                ),
                color=COLOURS[1 + index % (len(COLOURS) - 1)],
                linewidth=0.8,
                markerfacecolor="white",
            )
        axes.set(xscale="log", xlabel="Values", ylabel=with_unit(short(shown.title), shown.unit))
        axes.set_xticks(lengths[::3], [f"{length:,}" for length in lengths[::3]])
        axes.minorticks_off()
        axes.locator_params(axis="y", nbins=5)
    legend(figure, [(line, name) for name, line in lines.items()])
    return figure
