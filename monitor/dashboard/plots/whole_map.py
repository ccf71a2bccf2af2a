"""The return map of all the times on show."""

import numpy as np

from kernels.arrays import Floats
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.return_map import ReturnMap
from monitor.dashboard.plots.tachogram import growth
from monitor.dashboard.scene import Scene
from monitor.model.live_window import MOST_POINTS
from monitor.model.snapshot import Points


class WholeMap(ReturnMap):
    """Every pair that counts in the tachogram's stretch, so that none is missed in a selection."""

    def __init__(self) -> None:
        super().__init__("Return map of the tachogram")
        self._pairs_of: object = None
        self._pairs: tuple[Floats, Floats, Floats] = np.empty(0), np.empty(0), np.empty(0)

    def depends_on(self, scene: Scene) -> object:
        return growth(scene), scene.name, scene.times, scene.lag, scene.selection.pick

    def points(self, scene: Scene) -> Points:
        values = scene.values.between(*scene.times)
        values = values.spliced() if scene.view.snapshot.settings.gaps == "join" else values
        return Points(values.time, values.masked(), values.gap_before)

    def pairs(self, scene: Scene) -> tuple[Floats, Floats, Floats]:
        if (source := (scene.values, scene.times, scene.lag)) != self._pairs_of:
            self._pairs_of, self._pairs = source, super().pairs(scene)
        return self._pairs

    def draw(self, layers: Layers, scene: Scene) -> None:
        earlier, later, time = self.pairs(scene)
        count = f"{len(time):,}"
        limits = self.steady.follow(np.concatenate((earlier, later)), scene.name)
        self.frame(layers, scene, limits, [("Pairs", count, count, False)], len(time) > 0)
        if len(time) > MOST_POINTS:
            layers.clouds("pairs", self.axes, [(earlier, later, scene.colour)])
        else:
            layers.dots("pairs", earlier, later, scene.colour, 4, opacity=0.8)
        self.draw_picked(layers, scene)
