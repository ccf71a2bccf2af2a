"""A preset's results, with the published values as context."""

import dataclasses

import numpy as np

from monitor.analysis.results import Results
from monitor.drawing.panels import Span
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.text import duration
from monitor.model.values import Values
from monitor.presets.blocks import Threshold
from monitor.presets.notes import scope
from monitor.report import time_plots
from monitor.report.document import Document
from monitor.report.lag_plots import titles
from monitor.report.lags_section import add_lags
from monitor.report.parts_section import add_hours, add_lengths
from monitor.report.series_section import points_of
from monitor.studies.run import selected_values
from monitor.studies.sliding import Sliding
from monitor.studies.study import NOT_A_DIAGNOSIS, Study, shown, spread


def add_study(document: Document, results: Results, study: Study) -> None:
    """Add the study's section."""
    preset, series = study.preset, results.series[study.preset.series]
    document.section(preset.title)
    select = preset.select
    chosen = "The cleanest stretch has" if select.seconds or select.count else "The study takes"
    difference = study.difference_from(series.companions(), series.unit)
    document.paragraph(f"{chosen} {study.selection}.", difference)
    _add_figures(document, study)
    if study.finding:
        caution = NOT_A_DIAGNOSIS if study.published else "That was a finding about groups."
        source = f" ({preset.source})" if preset.source else ""
        document.paragraph(f"What the study found{source}.", study.finding, caution)
    _add_selection(document, study, selected_values(results, study), series.unit)
    if study.lengths:
        add_lengths(document, study)
    if study.sliding:
        _add_sliding(document, study, study.sliding)
        if preset.threshold:
            span = series.start_s, series.end_s
            _add_thresholds(document, study.sliding, preset.threshold, span)
    if study.hours:
        add_hours(document, study, series)


def _add_figures(document: Document, study: Study) -> None:
    if not study.figures:
        return
    figures, doubts = study.figures, " ".join(study.evidence.verdict.doubts.keys)
    every_column = {
        "Result": [each.title for each in figures],
        "Taken over": study.scopes(),
        "This recording": [shown(each).replace("-", "−") for each in figures],
        "Doubts": [study.evidence.verdict.summary * each.doubtful for each in figures],
        "Published group means": [each.note.partition(": ")[2].rstrip(".") for each in figures],
    }
    columns = {title: cells for title, cells in every_column.items() if any(cells)}
    saved = [
        [
            each.name,
            each.title,
            each.value,
            each.unit,
            scope(rule),
            each.note,
            doubts * each.doubtful,
        ]
        for each, rule in zip(figures, study.preset.figures, strict=True)
    ]
    document.table(
        "study results",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        "The study's results for this recording.",
        saved=(("name", "title", "value", "unit", "taken_over", "published", "doubts"), saved),
    )


def _add_selection(document: Document, study: Study, values: Values, raw_unit: str) -> None:
    title, points, unit = SERIES[study.preset.series].title, points_of(values), study.unit
    if excerpt := study.detrended:
        document.figure(
            "study detrending",
            time_plots.detrending(excerpt, title, raw_unit, unit),
            "The selected values with the trend from empirical mode decomposition, and what is "
            "left for the analysis.",
        )
        columns = {"time_s": excerpt.time, "value": excerpt.raw, "trend": excerpt.trend}
        document.columns("study detrending", columns | {"detrended": excerpt.value})
        points = dataclasses.replace(points, value=excerpt.value)
        title = f"{'Detrended' if unit else 'Detrended, z-scored'} {title[0].lower()}{title[1:]}"
    add_lags(document, study, points, title, study.lag_s)


def _add_sliding(document: Document, study: Study, sliding: Sliding) -> None:
    document.heading("The sliding window")
    summaries = {"Selected stretch": sliding.selected, "All windows": sliding.overall}
    for name, state in sliding.states.items():
        summaries[f"{name}, all {duration(state.seconds)}"] = state.overall
        if study.preset.select.seconds or study.preset.select.count:
            summaries[f"{name}, cleanest {duration(state.cleanest_s)}"] = state.cleanest
    measures = study.preset.measures
    document.table(
        "study windows",
        ["Part", "Windows", *titles(measures, study.unit)],
        [[name, summary.windows, *spread(summary)] for name, summary in summaries.items()],
        f"Mean ± SD at lag 1, over the usable windows of {sliding.window} that lie wholly in each "
        "part. Windows overlap, so they are not independent observations.",
        saved=(
            ("part", "windows", "measure", "mean", "sd"),
            [
                [name, summary.windows, measure, summary.mean[measure], summary.sd[measure]]
                for name, summary in summaries.items()
                for measure in measures
            ],
        ),
    )
    states = np.full(len(sliding.time), "", object)
    for name, state in sliding.states.items():
        states[state.inside] = name
    document.columns("study windows", {"end_s": sliding.time, "state": states, **sliding.values})


def _add_thresholds(document: Document, sliding: Sliding, threshold: Threshold, span: Span) -> None:
    if sliding.score is None or sliding.overall.windows == 0:
        return
    above, below, title = threshold.above, threshold.below, MEASURES[threshold.measure].title
    document.figure(
        "study thresholds",
        time_plots.thresholds(sliding, sliding.score, threshold, span),
        f"{title} in each window. Above a threshold, a window is like {above}."
        + " Shading marks the windows that lie wholly in a labelled state." * bool(sliding.states),
    )
    header = ["Threshold", title, f"Like {above} (%)", f"Like {below} (%)"]
    caption = (
        f"Shares of the usable windows. The own threshold is {threshold.own_factor:g} times the "
        "median of this recording's windows."
    )
    if len(sliding.states) == 2:
        header += ["Sensitivity", "Specificity", "Balanced accuracy"]
        caption += (
            f" Sensitivity for {above} and specificity are against the recording's labels; a "
            "balanced accuracy of 0.5 is chance."
        )
    rows = []
    for name, split in sliding.splits.items():
        shares = 100 * split.share_above, 100 * split.share_below
        scores = split.sensitivity, split.specificity, split.balanced_accuracy
        rows.append([name.capitalize(), split.level, *shares, *scores][: len(header)])
    document.table("study thresholds", header, rows, caption)
