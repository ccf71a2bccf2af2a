"""The return maps, lag curves and table of one set of values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.lags.curves import Companions, LagCurves
from monitor.model.measures import MEASURES
from monitor.model.snapshot import Points
from monitor.report import lag_plots
from monitor.report.canvas import with_unit
from monitor.report.document import Document

# The page shows at most about this many lags. The CSV file has them all.
MOST_LAG_ROWS = 25


@dataclass(frozen=True, slots=True, eq=False)
class Measured:
    """Values, and what was measured on them."""

    name: str
    """For the names of files."""
    title: str
    scope: str
    """Which values these are, such as "the whole recording"."""
    unit: str
    lag_s: float | None
    points: Points
    curves: LagCurves
    companions: Companions


def add_lags(document: Document, measured: Measured, measures: Sequence[str]) -> None:
    """Add the maps, the curves of these measures, and a table of all."""
    curves, unit, lag_s = measured.curves, measured.unit, measured.lag_s
    if np.isnan(curves.sd1).all():
        document.paragraph(f"There are no lag curves for {measured.scope}: too few pairs count.")
        return
    what = f"{measured.title} over {measured.scope}"
    is_clipped = measured.companions.accepted * lag_plots.CLIPPED_SHARE > 0.5
    document.figure(
        f"{measured.name} return maps",
        lag_plots.return_maps(measured.points, curves, with_unit(measured.title, unit), lag_s),
        f"{what}: return maps. Each point is a value against the one that comes a lag later. The "
        "ellipse has the half-axes SD1, across the line of identity, and SD2, along it."
        + f" The axes leave out the {lag_plots.CLIPPED_SHARE:.2%} at either extreme."
        * bool(is_clipped),
    )
    document.figure(
        f"{measured.name} lag curves",
        lag_plots.lag_curves(curves, measured.companions, (*measures, "pacf"), unit, lag_s),
        f"{what}: lag curves. Grey lines are the expected curves of noise with the same length "
        "and SD. The grey band is ±1.96/√pairs; the number of leading partial autocorrelations "
        f"outside it, a guide to the series' memory, is {int(curves.suggested_order)}.",
    )
    rows = lag_rows(curves, lag_s)
    every = -(-len(rows) // MOST_LAG_ROWS)
    shown = [
        [lag, *([] if lag_s is None else [f"{lag * lag_s / 60:.6g}"]), *rest]
        for lag, _, *rest in rows
        if isinstance(lag, int) and (lag == 1 or lag % every == 0)
    ]
    per_lag = [measure for measure in MEASURES.values() if measure.per_lag]
    header = [with_unit(measure.label, measure.unit_for(unit)) for measure in per_lag]
    document.table(
        f"{measured.name} lags",
        ["Lag", *([] if lag_s is None else ["Minutes"]), "Pairs", *header],
        shown,
        f"{what}, by lag. PACF is the partial autocorrelation.",
        saved=([*lag_columns(), "unit"], [[*row, unit] for row in rows]),
    )


def lag_columns() -> list[str]:
    """Return the header of `lag_rows`."""
    return ["lag", "lag_s", "pairs", *(name for name, each in MEASURES.items() if each.per_lag)]


def lag_rows(curves: LagCurves, lag_s: float | None) -> list[list[object]]:
    """Return a row for each lag: the lag, its seconds, its pairs and each measure."""
    measures = (measure.curve(curves) for measure in MEASURES.values() if measure.per_lag)
    columns = (curves.lag, curves.lag * (lag_s or np.nan), curves.pairs, *measures)
    return [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]
