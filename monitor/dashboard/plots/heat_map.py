"""A measure at every lag, over the whole recording."""

import functools

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Signal

from kernels.arrays import Floats, Mask
from monitor.dashboard.canvas import text_width
from monitor.dashboard.plots.axis import Axis, lag_ticks
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.over_time import OverTime, describe, reach_s, sides_px
from monitor.dashboard.scales import MEASURE_SHARE, Axes, SteadyRange
from monitor.dashboard.scene import Scene
from monitor.model.text import with_unit
from monitor.sessions.trends import Trend, Trended


@functools.cache
def palette(grey: bool) -> np.ndarray:
    """Return 256 colours of Viridis as RGBA. Its lightness alone carries the order."""
    table: np.ndarray = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=True)
    if grey:
        table[:, :3] = table[:, 1:2] // 2 + 30
    return table


class HeatMap(OverTime):
    """The chosen measure at every lag and time."""

    lag_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__("Heat map of lag by time")
        self.steady = SteadyRange(0.03, MEASURE_SHARE)
        self.y_axis.choose = lag_ticks
        self.colour_axis = Axis("right")
        self.plot_item.setAxisItems({"right": self.colour_axis})
        self.colour_axis.unlinkFromView()
        self.colour_axis.setGrid(False)
        self.colour_axis.setStyle(tickTextOffset=16)

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        return *super().depends_on(scene), scene.trend, scene.mapped, scene.lag, sides_px(scene)

    def right_axis_px(self, room_px: int) -> int:
        self.colour_axis.setWidth(room_px - 2)
        return room_px - 2

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, trend, measure = scene.ink, scene.trend, scene.mapped
        axes = self.frame(scene, (0.5, scene.max_lag + 0.5), sides_px(scene))
        fits = text_width(scene.lag_title) <= axes.box.height() + 8
        self.y_axis.dress(ink, scene.lag_title if fits else "Lag")
        none = np.empty(0), np.empty(0, np.bool_)
        cells, doubtful = self._cells(trend, scene, axes) if trend else none
        defined, box = np.isfinite(cells), axes.box
        if not defined.any():
            self.colour_axis.dress(ink, values=False)
            return
        # Percentiles, so that a few outliers do not take up most of the colour scale.
        trusted = defined & ~doubtful
        usual = np.percentile(
            cells[trusted if trusted.any() else defined][:: max(1, cells.size // 4000) | 1], (1, 99)
        )
        low, high = self.steady.follow(usual, (scene.name, measure))
        levels = np.nan_to_num((cells - low) * (255 / (high - low))).clip(0, 255).astype(np.uint8)
        colours = palette(scene.stale)
        bright, grey = (each.view(np.uint32)[levels, 0] for each in (colours, palette(True)))
        pixels = np.ascontiguousarray((np.where(doubtful, grey, bright) * defined).T)
        rgba = pixels[..., None].view(np.uint8)
        layers.image("cells", rgba, QRectF(axes.x[0], 0.5, axes.x[1] - axes.x[0], scene.max_lag))
        bar = QRectF(box.right() + 6, box.top(), 7, box.height())
        layers.image("colours", colours[::-1, None].copy(), bar, in_pixels=True)
        self.colour_axis.dress(ink, with_unit(measure.label, measure.unit_for(scene.unit)))
        if list(self.colour_axis.range) != [low, high]:
            self.colour_axis.setRange(low, high)
        for side, x in (("left", box.left() - 3), ("right", box.right())):
            layers.patch(side, QRectF(x, axes.py(scene.lag) - 3, 3, 7), ink.accent)
        self.draw_cursors(layers, scene)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.lag_chosen.emit(scene.nearest_lag(self.axes.y_at(at.y())))
        super().pressed(at, scene)

    def tip(self, at: QPointF, scene: Scene) -> str:
        mapped = Trended(scene.mapped.label, scene.name, scene.mapped)
        lag = scene.nearest_lag(self.axes.y_at(at.y()))
        return describe(scene, mapped, self.axes.x_at(at.x()), lag)

    @staticmethod
    def _cells(trend: Trend, scene: Scene, axes: Axes) -> tuple[Floats, Mask]:
        """Return a row of lags for each column of pixels, and which of them are doubtful."""
        time = axes.x_at(axes.box.left() + 0.5 + np.arange(int(axes.box.width())))
        step = trend.time.searchsorted(time).clip(max=len(trend.time) - 1)
        ahead_s = trend.time[step] - time
        covered = (ahead_s >= 0) & (ahead_s <= reach_s(trend)[step])
        values = scene.mapped.curve(trend.curves)[step[covered], : scene.max_lag]
        cells = np.full((len(time), scene.max_lag), np.nan)
        cells[covered, : values.shape[1]] = values
        doubtful = np.zeros(cells.shape, np.bool_)
        doubtful[:, : values.shape[1]] = trend.doubtful_cells[step, : scene.max_lag]
        return cells, doubtful
