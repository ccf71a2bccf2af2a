"""Each phase's curves and figures for a display, by the code that `analyze --by-label` runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from acquisition.errors import UserError
from acquisition.source import Stretch
from monitor.analysis.changes import labelled_parts
from monitor.analysis.results import SeriesResult
from monitor.lags.bands import LagBands
from monitor.lags.comparison import CurveComparison
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.protocol import MOST_PHASES
from monitor.model.values import NO_VALUES
from monitor.model.verdict import WindowVerdict
from monitor.sessions.history import MOST_VALUES
from monitor.sessions.view import View

SPECTRAL = ("lf", "hf", "lf_hf")
"""The HRV measures that a phase has. Entropy and the like would take too long for a whole night."""


@dataclass(frozen=True, slots=True, eq=False)
class PhaseFigures:
    """A series in the phases of one `name`, which last `span_s` seconds in all.

    - `bands`: its curves with their 95% intervals. `verdict`: whether they can be trusted.
    - `figures`: each measure of the whole phase, such as "count" and "sdnn", by name.
    - `comparison`: with the phase `against`, the first that has curves; None up to that one.
    - `sentence`: the comparison in words.
    """

    name: str
    span_s: float
    bands: LagBands
    verdict: WindowVerdict
    figures: Mapping[str, float]
    against: str
    comparison: CurveComparison | None
    sentence: str


def partly_kept(view: View, series: str) -> list[str]:
    """Return the phases of a `view` whose first values of a `series` it no longer holds.

    They have no figures, as a part must not pass for a whole.
    """
    values, since_s = view.values.get(series, NO_VALUES), view.values_since_s.get(series, -math.inf)
    if len(values) >= MOST_VALUES:
        since_s = max(since_s, values.time[0])
    return list(dict.fromkeys(each.label for each in view.phases if each.start_s < since_s))


def phase_figures(view: View, series: str) -> tuple[PhaseFigures, ...]:
    """Return the figures of a `series` in each phase of a `view`, in the order that they begin."""
    values, state = view.values.get(series), view.snapshot.series_named(series)
    if values is None or state is None:
        return ()
    labels: dict[str, list[Stretch]] = {}
    for stretch in view.phases:
        labels.setdefault(stretch.label, []).append(stretch)
    if len(labels) > MOST_PHASES:
        raise UserError(f"there are {len(labels):,} names, and the most is {MOST_PHASES}")
    for name in partly_kept(view, series):
        del labels[name]
    end_s = view.playback.end_s if view.playback else state.settled_s
    whole = SeriesResult(
        series, state.unit, values, view.snapshot.settings, view.info.start_s, end_s
    )
    rows = measures_in(Group.COMPANION, Group.TALLY)
    spectral = [name for name in SPECTRAL if MEASURES[name].suits(state.unit)]
    found = []
    for name, each in labelled_parts(whole, labels).items():
        part, curves, companions = each.part, each.part.curves(), each.part.companions()
        figures = {key: float(row.read(curves, companions)) for key, row in rows.items()}
        found.append(
            PhaseFigures(
                name=name,
                span_s=part.span_s or 0.0,
                bands=part.bands(),
                verdict=part.verdict(),
                figures=figures | {key: part.measure(key) for key in spectral},
                against=each.against,
                comparison=each.comparison,
                sentence=each.sentence,
            )
        )
    return tuple(found)
