"""Saving what is on the screen, as a picture or as a table."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPixmap

from monitor.dashboard.event_log import entries
from monitor.dashboard.scene import Scene
from monitor.lags.curves import LagCurves
from monitor.model.measures import Group, curves_by_name, measures_in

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
        return _steps_table(scene, [(series.settled_s, window.curves)])
    return _steps_table(scene, [])


def trend_table(scene: Scene) -> Table:
    """Return a row for each step and lag of the trend."""
    steps = []
    if trend := scene.trend:
        rows = zip(
            trend.curves.pairs, trend.curves.r, trend.curves.sd1, trend.curves.sd2, strict=True
        )
        steps = [(float(time), LagCurves(*row)) for time, row in zip(trend.time, rows, strict=True)]
    return _steps_table(scene, steps)


def events_table(scene: Scene) -> Table:
    """Return a row for each mark and each change to an alarm."""
    header = "time_s", "clock", "kind", "text", "state"
    return header, [(time_s, *cells) for time_s, _, cells in entries(scene.view)]


def _steps_table(scene: Scene, steps: list[tuple[float, LagCurves]]) -> Table:
    label = scene.view.label or scene.view.info.name
    return ("label", "series", "unit", "time_s", "lag", "pairs", *measures_in(Group.CURVE)), [
        (label, scene.name, scene.unit, time_s, *numbers)
        for time_s, curves in steps
        for numbers in zip(*curves_by_name(curves).values(), strict=True)
    ]
