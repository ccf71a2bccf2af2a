"""Shares the frames out among the plots, so that none of them takes too long."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from monitor.dashboard.panel import Panel
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scene import Scene

# A live window changes twice a beat, as one value comes and another leaves. Once is enough.
_REST_S = 0.8


class PlotQueue:
    """A frame works on the one plot that has been out of date for longest.

    One of pyqtgraph's takes two: its items are set in the first, and painted in the second.
    """

    def __init__(self) -> None:
        self.plots: deque[Plot | Panel] = deque()
        self._unpainted: Plot | None = None
        self._held: Scene | None = None
        self._to_compute: list[Callable[[], object]] = []

    def advance(self, scene: Scene) -> None:
        """Do one frame's work."""
        if self._paint():
            return
        scene = self._steadied(scene)
        if self._to_compute:
            self._to_compute.pop(0)()
            return
        for _ in range(len(self.plots)):
            self.plots.rotate(-1)
            plot = self.plots[-1]
            if plot.present(scene) and plot.isVisible():
                if isinstance(plot, Plot):
                    plot.viewport().setUpdatesEnabled(False)
                    self._unpainted = plot
                return

    def finish(self, scene: Scene) -> None:
        """Bring every plot up to date at once."""
        self._paint()
        self._held, self._to_compute = scene, []
        for plot in self.plots:
            plot.present(scene)

    def _steadied(self, scene: Scene) -> Scene:
        """Live, let all plots draw one view, whose bands and comparison are then computed once."""
        held, view = self._held, scene.view
        if view.playback or scene.stale:
            return scene
        if held and held.view.info is view.info and 0 <= scene.now_s - held.now_s < _REST_S:
            return replace(scene, view=replace(held.view, made_at=view.made_at))
        self._held = scene
        if window := scene.window:
            self._to_compute = [lambda: window.bands, lambda: scene.change]
        return scene

    def _paint(self) -> bool:
        plot, self._unpainted = self._unpainted, None
        if plot is not None:
            plot.viewport().setUpdatesEnabled(True)
        return plot is not None
