"""Tidy CSV: a row for each value of each series, or for each lag of each window."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from acquisition.errors import UserError
from acquisition.text.toml import suggestion
from monitor.analysis.results import Results, SeriesResult
from monitor.export import notes
from monitor.model.measures import (
    MEASURES,
    Group,
    Measure,
    curves_by_name,
    exported_companions,
    measures_in,
)
from monitor.model.values import Verdict
from monitor.model.verdict import doubt_keys
from monitor.support.spreadsheet import write_csv

_BEAT_COLUMNS = ("series", "time_s", "value", "unit", "accepted", "reason", "gap_before", "label")
_WINDOWS_AT_ONCE = 1000


def write_beats(path: Path, results: Results) -> None:
    """Write every value with its verdict and its label, and then a row for each mark."""
    rows = (row for series in results.series.values() for row in _beat_rows(series, results))
    marks = (("mark", m.time, m.duration_s, "s", "", "", "", m.text) for m in notes.marks(results))
    write_csv(path, _BEAT_COLUMNS, itertools.chain(rows, marks))


def write_curves(path: Path, results: Results, more: Sequence[Measure] = ()) -> list[str]:
    """Write every curve at every lag of every step, with its doubts and any `more` measures.

    Return remarks on windows with no step.
    """
    windows = [(s, w) for s in results.series.values() for w in s.settings.windows_of(s.name)]
    filled = [any(map(len, series.sliding_in_parts(window))) for series, window in windows]
    remarks = [
        f"{series.name} ({len(series.values):,} values in {series.end_s - series.start_s:.0f} s) "
        f"does not fill a window of {window}"
        for (series, window), has_steps in zip(windows, filled, strict=True)
        if not has_steps
    ]
    if not any(filled):
        cause = f"{remarks[0]}; pass a shorter --window" if remarks else "no signal is analysed"
        raise UserError(f"there are no curves to write: {cause}")
    rows = (row for series in results.series.values() for row in _curve_rows(series, more))
    measures = (*measures_in(Group.CURVE), *exported_companions())
    header = ("series", "window", "time_s", "lag", "pairs", *measures, "unit", "doubts")
    write_csv(path, (*header, *(each.name for each in more)), rows)
    longest_s = max(window.seconds or math.inf for _, window in windows)
    if unmet := [each.name for each in more if each.least_s > longest_s]:
        remarks.append(f"these need a longer --window, and are empty: {', '.join(unmet)}")
    return remarks


def further_measures(names: Sequence[str]) -> list[Measure]:
    """Return the measures of a window that have these `names`, of which one may be "all"."""
    offered = {n: m for n, m in MEASURES.items() if not (m.per_lag or n in exported_companions())}
    for name in names:
        if name not in (*offered, *measures_in(Group.CURVE), *exported_companions(), "all"):
            raise UserError(
                f"there is no measure '{name}' of a window; {suggestion(name, offered)}"
            )
    return [row for name, row in offered.items() if name in names or "all" in names]


def _beat_rows(series: SeriesResult, results: Results) -> Iterator[tuple[object, ...]]:
    values = series.values
    labels = np.full(len(values), "", object)
    for label, stretches in results.labels().items():
        for stretch in stretches:
            first, last = values.time.searchsorted((stretch.start_s, stretch.end_s), side="right")
            labels[first:last] = label
    columns = values.time, values.value, values.verdict, values.gap_before, labels
    for time, value, code, gap, label in zip(*(c.tolist() for c in columns), strict=True):
        reason = Verdict(code).reason if code else ""
        yield series.name, time, value, series.unit, int(not code), reason, int(gap), label


def _curve_rows(series: SeriesResult, more: Sequence[Measure]) -> Iterator[tuple[object, ...]]:
    windows = series.settings.windows_of(series.name)
    for window, steps in ((w, part) for w in windows for part in series.sliding_in_parts(w)):
        # A measure of the whole window is repeated at each lag.
        whole = (m.read(steps, steps.companions)[:, None] for m in exported_companions().values())
        evidence = series.evidence_of(window, steps)
        columns = np.broadcast_arrays(
            steps.time[:, None],
            *curves_by_name(steps).values(),
            *whole,
            np.array(series.unit),
            doubt_keys(evidence.doubts, steps.pairs, series.settings.least_pairs),
            *(column[:, None] for column in evidence.read_all(more)),
        )
        for first in range(0, len(steps), _WINDOWS_AT_ONCE):
            part = (column[first : first + _WINDOWS_AT_ONCE].ravel().tolist() for column in columns)
            for row in zip(*part, strict=True):
                yield series.name, str(window), *row
