"""The return maps, lag curves and table of one set of values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import CLIPPED_SHARE
from monitor.lags.curves import Companions, LagCurves
from monitor.model.measures import MEASURES, Group, exported_companions, measures_in
from monitor.model.snapshot import Points
from monitor.model.text import with_unit
from monitor.report import lag_plots
from monitor.report.canvas import short
from monitor.report.document import Document
from monitor.studies.study import Study

# The page shows at most about this many lags. The CSV file has them all.
MOST_LAG_ROWS = 25


def add_lags(
    document: Document, of: Study | SeriesResult, points: Points, title: str, lag_s: float | None
) -> None:
    """Add the maps, curves and table of a study's selection, or of a whole series."""
    if isinstance(of, Study):
        name, scope, measures = "study", "the study's selection", of.preset.measures
        curves, companions, unit = of.curves, of.companions, of.unit
    else:
        name, scope = of.name, "the whole recording"
        measures = tuple(measures_in(Group.CURVE, headline=True))
        curves, companions, unit = of.curves(), of.companions(), of.unit
    if np.isnan(curves.sd1).all():
        document.paragraph(f"There are no lag curves for {scope}: too few pairs count.")
        return
    what, bands, verdict = f"{title} over {scope}", of.bands(), of.evidence.verdict
    is_clipped = companions.accepted * CLIPPED_SHARE > 0.5
    document.figure(
        f"{name} return maps",
        lag_plots.return_maps(points, curves, with_unit(title, short(unit)), lag_s),
        f"{what}: return maps. Each point is a value against the one that comes a lag later. The "
        "ellipse has the half-axes SD1, across the line of identity, and SD2, along it."
        + f" The axes leave out the {CLIPPED_SHARE:.2%} at either extreme."
        * bool(is_clipped),
    )
    document.figure(
        f"{name} lag curves",
        lag_plots.lag_curves(bands, verdict.doubtful_lags, companions, measures, unit, lag_s),
        f"{what}: lag curves. {verdict.sentence} Shading is the 95% confidence interval at each "
        "lag. Broken lines are the expected curves of noise with the same length and SD. "
        "The grey band is ±1.96/√pairs; the number of leading partial autocorrelations "
        f"outside it, a guide to the series' memory, is {int(curves.suggested_order)}.",
    )
    columns, every = _lag_columns(curves, lag_s), -(-len(curves.lag) // MOST_LAG_ROWS)
    minutes = {"Minutes": [f"{s / 60:.6g}" for s in columns["lag_s"]]} if lag_s else {}
    shown = {"Lag": curves.lag, **minutes, "Pairs": curves.pairs} | {
        with_unit(m.label, m.unit_for(unit)): columns[n] for n, m in MEASURES.items() if m.per_lag
    }
    saved = columns | {"unit": [unit] * len(curves.lag)} | of.evidence.columns(bands, verdict)
    document.table(
        f"{name} lags",
        list(shown),
        [row for row in zip(*shown.values(), strict=True) if row[0] == 1 or row[0] % every == 0],
        f"{what}, by lag. PACF is the partial autocorrelation. {verdict.sentence}".strip(),
        saved=(list(saved), list(zip(*saved.values(), strict=True))),
    )
    if names := list(exported_companions()):
        row = at_lag_1(curves, companions, names)
        document.table(f"{name} measures", lag_plots.titles(names, unit), [row], f"{what}.")


def add_lags_file(
    document: Document,
    name: str,
    key: str,
    parts: Mapping[Any, LagCurves],
    lag_s: float | None,
    more: Mapping[Any, dict[str, Any]] | None = None,
) -> None:
    """Add a CSV file with every lag of several parts, whose keys go into the column `key`.

    `more` has further columns for each part.
    """
    tables = {k: _lag_columns(c, lag_s) | (more[k] if more else {}) for k, c in parts.items()}
    rows = [(k, *row) for k, table in tables.items() for row in zip(*table.values(), strict=True)]
    document.data(name, [key, *next(iter(tables.values()))], rows)


def at_lag_1(curves: LagCurves, companions: Companions, names: Sequence[str]) -> list[float]:
    """Return the measures with these names, at lag 1 if they have lags."""
    return [float(MEASURES[name].read(curves, companions)) for name in names]


def _lag_columns(curves: LagCurves, lag_s: float | None) -> dict[str, Any]:
    lags = {"lag": curves.lag, "lag_s": curves.lag * (lag_s or np.nan), "pairs": curves.pairs}
    return lags | {name: each.curve(curves) for name, each in MEASURES.items() if each.per_lag}
