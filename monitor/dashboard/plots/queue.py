"""Shares the frames out among the plots, so that none of them takes too long."""

import math
from collections import deque
from weakref import WeakKeyDictionary

from monitor.dashboard.panel import Panel
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scene import Scene

# A live window changes twice a beat, as one value comes and another leaves. Once is enough.
_REST_S = 0.6


class PlotQueue:
    """A frame works on the one plot that has been out of date for longest.

    One of pyqtgraph's takes two: its items are set in the first, and painted in the second.
    """

    def __init__(self) -> None:
        self.plots: deque[Plot | Panel] = deque()
        self._unpainted: Plot | None = None
        self._drawn: WeakKeyDictionary[Plot | Panel, tuple[float, object]] = WeakKeyDictionary()

    def advance(self, scene: Scene) -> None:
        """Do one frame's work."""
        if self._paint():
            return
        for _ in range(len(self.plots)):
            self.plots.rotate(-1)
            plot = self.plots[-1]
            # What the user does is shown without a rest.
            asked = scene.selection, scene.theme, plot.size(), isinstance(plot, Plot) and plot.zoom
            then_s, was_asked = self._drawn.get(plot, (-math.inf, None))
            if scene.now_s - then_s < _REST_S and asked == was_asked and not scene.view.playback:
                continue
            if plot.present(scene) and plot.isVisible():
                self._drawn[plot] = scene.now_s, asked
                if isinstance(plot, Plot):
                    plot.viewport().setUpdatesEnabled(False)
                    self._unpainted = plot
                return

    def finish(self, scene: Scene) -> None:
        """Bring every plot up to date at once."""
        self._paint()
        for plot in self.plots:
            plot.present(scene)

    def _paint(self) -> bool:
        plot, self._unpainted = self._unpainted, None
        if plot is not None:
            plot.viewport().setUpdatesEnabled(True)
        return plot is not None
