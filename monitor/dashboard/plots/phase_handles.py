"""Lines at the starts of phases, which a replay's user can drag along a plot over time."""

import functools
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from acquisition.source import Mark
from monitor.dashboard.plots.over_time import OverTime
from monitor.dashboard.scene import Scene
from monitor.model.phases import is_phase, with_roles

# Among more than this, a drag that is meant to pan would seldom miss one.
_MOST_HANDLES = 20


class _Handle(pg.InfiniteLine):
    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # The plot takes it, and seeks.


class PhaseHandles:
    """Calls `move` with a phase's mark and its new time in seconds."""

    def __init__(self, plot: OverTime, move: Callable[[Mark, float], object]) -> None:
        self._plot, self._move = plot, move
        self._lines: list[_Handle] = []
        self._shown: object = None

    def present(self, scene: Scene) -> None:
        """Follow the marks."""
        view, (start_s, end_s) = scene.view, scene.times
        shown = view.marks, scene.theme, scene.times, view.end_s
        if shown == self._shown or any(line.moving for line in self._lines):
            return
        self._shown = shown
        marks = filter(is_phase, with_roles(view.marks, view.info))
        starts = [mark for mark in marks if start_s <= mark.time <= end_s]
        for line in self._lines:
            self._plot.plot_item.removeItem(line)
        self._lines = []
        for mark in starts if len(starts) <= _MOST_HANDLES else ():
            pen, hover = pg.mkPen(scene.theme.grid), pg.mkPen(scene.theme.accent, width=5)
            bounds = view.info.start_s, view.end_s
            line = _Handle(mark.time, movable=True, pen=pen, hoverPen=hover, bounds=bounds)
            line.setCursor(Qt.CursorShape.SplitHCursor)
            line.setZValue(1000)
            line.sigPositionChangeFinished.connect(functools.partial(self._dropped, mark))
            self._plot.plot_item.addItem(line, ignoreBounds=True)
            self._lines.append(line)

    def _dropped(self, mark: Mark, line: _Handle) -> None:
        self._shown = None  # If the move is refused, the line goes back.
        self._move(mark, float(line.value()))
