"""Saving what is on the screen, as a picture or as a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPixmap

from monitor.dashboard.event_log import entries
from monitor.dashboard.scene import Scene
from monitor.lags.curves import LagCurves
from monitor.model.measures import curves_by_name
from monitor.model.verdict import doubt_keys

Table = tuple[Sequence[str], list[Sequence[object]]]
"""A header and rows."""


def save_picture(path: Path, picture: QPixmap) -> None:
    """Write a PNG file. Unlike Qt's own saving, a failure says why."""
    buffer = QBuffer()
    picture.save(buffer, "PNG")
    path.write_bytes(buffer.data().data())


def curves_table(scene: Scene) -> Table:
    """Return a row for each lag of the window as it stands, once it has a pair."""
    series, window = scene.series, scene.window
    if series and window and window.curves.pairs.any():
        more = window.evidence.columns(window.bands, window.verdict)
        return _lags_table(scene, series.name, series.settled_s, window.curves, more)
    return (), []


def trend_table(scene: Scene) -> Table:
    """Return a row for each step and lag of the trend."""
    if (trend := scene.trended_steps) is None:
        return (), []
    more = {"doubts": doubt_keys(trend.doubts, trend.curves.pairs, trend.least_pairs)}
    if not scene.measure.per_lag:
        more[scene.measure.name] = trend.measure(scene.measure)[:, None]
    return _lags_table(scene, trend.series, trend.time[:, None], trend.curves, more)


def events_table(scene: Scene) -> Table:
    """Return a row for each mark and each change to an alarm."""
    header = "time_s", "clock", "kind", "text", "state", "detail"
    return header, [(time_s, *cells) for time_s, _, cells in entries(scene.view)]


def _lags_table(
    scene: Scene, series: str, time_s: ArrayLike, curves: LagCurves, more: Mapping[str, np.ndarray]
) -> Table:
    label, by_name = scene.view.label or scene.view.info.name, {**curves_by_name(curves), **more}
    columns = (each.ravel().tolist() for each in np.broadcast_arrays(time_s, *by_name.values()))
    header = "label", "series", "unit", "time_s", *by_name
    unit = state.unit if (state := scene.view.snapshot.series_named(series)) else ""
    return header, [(label, series, unit, *each) for each in zip(*columns, strict=True)]
