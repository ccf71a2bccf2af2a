"""One measure over the lags, with its band and fit, the baseline and the noise references."""

import functools
import math
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal

from kernels.arrays import Floats
from monitor.dashboard.canvas import DASHED, DOTTED, RIGHT, SOLID, Canvas, text_width
from monitor.dashboard.panel import HAND, Panel
from monitor.dashboard.plots.axis import TICKS_PX, TITLE_PX, lag_ticks
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scales import MEASURE_SHARE, SteadyRange
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.wording import measure_value, number, quantity, timestamp
from monitor.lags.curves import CURVATURE_LAGS, quadratic_terms
from monitor.lags.references import reference_curves
from monitor.model.evidence import BANDS_MEANING
from monitor.model.measures import Measure
from monitor.model.snapshot import WindowState
from monitor.model.text import with_unit

NOISE_STYLES = {"white": DOTTED, "pink": DASHED, "Brownian": Qt.PenStyle.DashDotLine}

LEFT_PX = 38
"""The usual room beside a plot for its values."""

BAND_OPACITY = 0.2

_TOP_PX = 24
_NARROW_PX = 230
_WIDE_PX = 285
_LINE_PX = TITLE_PX
_KEY_PX = 27
# Longer series would make the references slow to compute, and would barely move them.
_LONGEST_REFERENCE = 100_000
_references = functools.lru_cache(maxsize=8)(reference_curves)


class _Curve(NamedTuple):
    values: Floats
    colour: str
    width: float
    style: Qt.PenStyle


class LagPlot(Plot):
    """A curve over the lags. A click chooses a lag."""

    lag_chosen = Signal(int)

    def __init__(self, measure: Measure) -> None:
        super().__init__(f"{measure.label} over the lags", least_size=(165, 76), cursor=HAND)
        self.measure = measure
        self._range = SteadyRange(least_share=MEASURE_SHARE)
        self.x_axis.choose = lag_ticks

    def depends_on(self, scene: Scene) -> object:
        curves = scene.window and scene.window.curves
        return curves, scene.doubts, scene.lag, scene.baseline, scene.selection.references

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, window, lag = scene.ink, scene.window, scene.lag
        values = self.measure.curve(window.curves) if window else np.full(scene.max_lag, np.nan)
        lags, others = np.arange(1, len(values) + 1), self._others(scene)
        band = window.bands.of(self.measure.name) if window else (values, values)
        doubtful = window.verdict.doubtful_lags if window else np.zeros(len(lags), bool)
        everything = np.concatenate((values, *band, *(curve.values for curve in others)))
        subject = scene.name, scene.selection.references
        x, y = self.limits((0.3, len(lags) + 0.7), self._range.follow(everything, subject))
        box = QRectF(self.rect()).adjusted(0, _TOP_PX, -8, -TICKS_PX)
        box.setLeft(max(LEFT_PX, self.y_axis.labels_px(y, box.height())))
        axes = self.place(box, x, y)
        self.x_axis.dress(ink)
        self.y_axis.dress(ink, values=bool(np.isfinite(everything).any()))
        lag_px = axes.px(1) - axes.px(0)
        half = min(max(lag_px / 2, 1.5), 8) / lag_px
        layers.region("chosen lag", (lag - half, lag + half), ink.accent, 0.22)
        layers.band("band", lags, *band, scene.grey if scene.doubts else scene.colour, BAND_OPACITY)
        for index, (curve, colour, width, style) in enumerate(others):
            layers.line(f"other {index}", lags[: len(curve)], curve, colour, width, style)
        fitted = np.linspace(1, CURVATURE_LAGS, 19)
        fit = np.polyval(quadratic_terms(values), fitted)
        layers.line("fit", fitted, fit, ink.faded(ink.text, 0.7), 1.1)
        curves = [("doubtful", values, scene.grey)] * bool(doubtful.any())
        curves.append(("trusted", np.where(doubtful, np.nan, values), scene.colour))
        for name, shown, colour in curves:
            layers.line(name, lags, shown, colour, 1.8)
            if lag_px > 5:
                layers.dots(name, lags, shown, colour, 5)
        layers.dots("chosen", lag, values[lag - 1], ink.text, 7)
        if (change := scene.change) and not change.caveat:
            differing = 1 + np.flatnonzero(change.differing(self.measure.name))
            top = axes.y_at(box.bottom() - 4)
            layers.strokes("differing", differing, y[0], top, ink.warning, 2.5)
        colour = scene.grey if doubtful[lag - 1] else scene.colour
        beside_name = self._draw_heading(layers, scene, values[lag - 1], colour)
        self._draw_curvature(layers, scene, values, beside_name)

    def tip(self, at: QPointF, scene: Scene) -> str:
        if scene.window is None:
            return ""
        lag, curves = scene.nearest_lag(self.axes.x_at(at.x())), scene.window.curves
        value = measure_value(self.measure, self.measure.curve(curves)[lag - 1], scene.unit)
        low, high = (number(each[lag - 1]) for each in scene.window.bands.of(self.measure.name))
        return (
            f"{self.measure.meaning}\nAt lag {lag}: {value}, from {curves.pairs[lag - 1]} pairs."
            f"\nIts 95% confidence interval: {low} to {high}."
            f"\nCurvature, the fit's k² term: {number(float(self.measure.curvature(curves)))}."
        )

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.lag_chosen.emit(scene.nearest_lag(self.axes.x_at(at.x())))

    def _others(self, scene: Scene) -> list[_Curve]:
        """Return the curves that lie behind the window's own."""
        ink, window = scene.ink, scene.window
        noises = self._noises(window) if window and scene.selection.references else {}
        others = [_Curve(noise, ink.muted, 1, NOISE_STYLES[name]) for name, noise in noises.items()]
        frozen = scene.baseline_curve(self.measure)[: scene.max_lag]
        return [*others, _Curve(frozen, ink.warning, 1.4, DASHED)]

    def _noises(self, window: WindowState) -> dict[str, Floats]:
        length = min(int(float(f"{window.companions.count:.2g}")), _LONGEST_REFERENCE)
        scale = window.companions.sdnn if self.measure.unit is None else 1.0
        noises = _references(len(window.curves.r), length)
        return {name: scale * self.measure.curve(curves) for name, curves in noises.items()}

    def _draw_heading(self, layers: Layers, scene: Scene, value: float, colour: str) -> QRectF:
        """Write the name and the figure, and return the room between them."""
        figure = quantity(value, decimals=self.measure.decimals)
        name = with_unit(self.measure.label, self.measure.unit_for(scene.unit))
        needed = text_width(name, TEXT_PX, True) + text_width(figure, 17, True) + 16
        left = min(max(self.width() - needed, 0), LEFT_PX)
        line = QRectF(left, 1, self.width() - left - 8, 18)
        size_px = 17 if needed <= self.width() else TEXT_PX
        figure_px = layers.text(line, figure, colour, RIGHT, size_px, bold=True)
        line.adjust(0, 0, -figure_px - 6, 0)
        name_px = layers.text(line, name, scene.ink.text, size_px=TEXT_PX, bold=True)
        return line.adjusted(name_px + 10, 1, 0, 0)

    def _draw_curvature(self, layers: Layers, scene: Scene, values: Floats, line: QRectF) -> None:
        """Write it in the heading or, in a narrow plot, in the corner away from the curve's end."""
        curvature = quadratic_terms(values)[0]
        if not math.isfinite(curvature):
            return
        short, long = (f"{lead} {number(curvature, 2)}" for lead in ("k²", "curvature"))
        if self.width() >= _NARROW_PX and text_width(short) < line.width():
            is_wide = self.width() >= _WIDE_PX and text_width(long) < line.width()
            layers.text(line, long if is_wide else short, scene.ink.muted)
            return
        axes, box = self.axes, self.axes.box
        ends_high = np.mean(axes.py(values[len(values) // 2 :]) < box.center().y()) >= 0.5
        width, top = text_width(short), box.bottom() - 14 if ends_high else box.top()
        corner = QRectF(box.right() - width, top, width, 13)
        layers.tag(corner, short, scene.ink.muted, scene.ink.card)


class Legend(Panel):
    """What the lines mean, and how many pairs stand behind them."""

    def __init__(self) -> None:
        super().__init__("Legend of the lag curves")
        self.setFixedHeight(_LINE_PX)

    def present(self, scene: Scene) -> bool:
        """Also take a second line, if the pairs have no room on the first."""
        needed = sum(_KEY_PX + text_width(name) for name, _, _ in self._entries(scene))
        lines = 1 if needed + text_width(self._pairs(scene)) <= self.width() else 2
        if self.height() != lines * _LINE_PX:
            self.setFixedHeight(lines * _LINE_PX)
        return super().present(scene)

    def depends_on(self, scene: Scene) -> object:
        return scene.baseline, scene.selection.references, self._pairs(scene)

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, x, middle = scene.ink, 0.0, _LINE_PX // 2 + 0.5
        for name, colour, style in self._entries(scene):
            if style is None:
                canvas.box(QRectF(x + 1, middle - 4, 15, 8), colour)
            else:
                canvas.segments([(x + 1, middle, x + 16, middle)], colour, 1.4, style)
            room = QRectF(x + 20, 0, self.width() - x - 20, _LINE_PX)
            x += _KEY_PX + canvas.text(room, name, ink.muted)
        last_line = QRectF(0, self.height() - _LINE_PX, self.width(), _LINE_PX)
        canvas.text(last_line, self._pairs(scene), ink.muted, RIGHT)

    def _entries(self, scene: Scene) -> list[tuple[str, str, Qt.PenStyle | None]]:
        ink = scene.ink
        is_crowded = scene.selection.references and self.width() < 2 * _NARROW_PX
        entries: list[tuple[str, str, Qt.PenStyle | None]] = []
        if not is_crowded:
            entries.append(("95%", ink.faded(scene.colour, 1.5 * BAND_OPACITY), None))
        entries.append(("fit" if is_crowded else "quadratic fit", ink.faded(ink.text, 0.7), SOLID))
        if scene.baseline:
            when = timestamp(scene.view.info, scene.baseline.time)
            entries.append((when if is_crowded else f"baseline {when}", ink.warning, DASHED))
        if scene.selection.references:
            entries += [(name, ink.muted, style) for name, style in NOISE_STYLES.items()]
        return entries

    def tip(self, at: QPointF, scene: Scene) -> str:
        return (
            f"The fit is a quadratic through lags 1 to {CURVATURE_LAGS}. The noises have this "
            f"window's length and standard deviation. Ticks on the axis mark the lags that differ "
            f"from the baseline.\n{BANDS_MEANING}\n{self._pairs(scene)}"
        )

    @staticmethod
    def _pairs(scene: Scene) -> str:
        pairs = scene.window.curves.pairs if scene.window else np.zeros(scene.max_lag, int)
        return f"{pairs[0]} pairs at lag 1, {pairs[-1]} at lag {len(pairs)}"
