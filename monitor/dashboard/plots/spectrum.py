"""The window's spectrum, with the measures that need the values themselves."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from monitor.dashboard.canvas import CENTRE
from monitor.dashboard.plots.axis import TICKS_PX, TITLE_PX
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scales import SteadyRange
from monitor.dashboard.scene import Scene, displayed_measures
from monitor.dashboard.theme import SMALL_PX
from monitor.dashboard.wording import measure_value, quantity
from monitor.model.measures import Group, Measure
from monitor.model.snapshot import WindowState
from monitor.variability import LEAST_S

_FIGURES_PX = 40
_LEFT_PX = 56


def _measures(scene: Scene) -> list[Measure]:
    return [m for m in displayed_measures(Group.VARIABILITY).values() if m.suits(scene.unit)]


class SpectrumPlot(Plot):
    """Power over frequency by Welch's method, under a row of figures."""

    def __init__(self) -> None:
        super().__init__("Spectrum", least_size=(280, 170))
        self._range = SteadyRange()

    def depends_on(self, scene: Scene) -> object:
        return scene.window and scene.window.evidence, scene.doubts

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, window = scene.ink, scene.window
        if window is None:
            return
        self._draw_figures(layers, scene, window)
        spectrum, colour = window.spectrum, scene.grey if scene.doubts else scene.colour
        hertz, density = spectrum.frequency_hz, spectrum.density
        top = self._range.follow(np.append(density, 0), scene.name)[1]
        x, y = self.limits((0, hertz[-1]), (-0.03 * top, top))
        box = QRectF(self.rect()).adjusted(0, _FIGURES_PX + 6, -12, -TICKS_PX - TITLE_PX)
        box.setLeft(max(_LEFT_PX, self.y_axis.labels_px(y, box.height()) + TITLE_PX + 4))
        axes = self.place(box, x, y)
        self.x_axis.dress(ink, "Frequency (Hz)")
        self.y_axis.dress(ink, "Power (ms²/Hz)", values=bool(spectrum.known))
        if not spectrum.known:
            why = f"Needs {LEAST_S['hf']:g} s without a gap"
            why = why if scene.unit == "ms" else "Only for heartbeats"
            layers.text(box, why, ink.muted, CENTRE)
            return
        opacities = 0.15, 0.45, 0.25
        for (name, (low, high)), opacity in zip(spectrum.bands.items(), opacities, strict=True):
            inside = (hertz >= low) & (hertz <= high)
            layers.band(name, hertz[inside], 0, density[inside], colour, opacity)
            layers.rule(name, high, ink.faded(ink.muted, 0.5))
            above = QRectF(axes.px(low), box.top() + 2, axes.px(high) - axes.px(low), 14) & box
            if above.width() > 24:
                layers.text(above, name.upper(), ink.muted, CENTRE)
        layers.line("density", hertz, density, colour, 1.5)

    def tip(self, at: QPointF, scene: Scene) -> str:
        if scene.window is None or not (measures := _measures(scene)):
            return ""
        if at.y() < _FIGURES_PX:
            row = measures[
                min(max(int(at.x() / self.width() * len(measures)), 0), len(measures) - 1)
            ]
            needs = f"{row.least_s:g} s" if row.least_s else f"{row.least_values} values"
            return f"{row.title}. {row.meaning}\nIt needs {needs}."
        spectrum = scene.window.spectrum
        nearest = np.abs(spectrum.frequency_hz - self.axes.x_at(at.x())).argmin()
        frequency_hz, density = spectrum.frequency_hz[nearest], spectrum.density[nearest]
        wave = f"a wave of {1 / frequency_hz:.1f} s"
        return f"{quantity(density, 'ms²/Hz')} at {frequency_hz:.3f} Hz, {wave}"

    def _draw_figures(self, layers: Layers, scene: Scene, window: WindowState) -> None:
        measures = _measures(scene)
        pitch = self.width() / max(len(measures), 5)
        for index, row in enumerate(measures):
            cell = QRectF(index * pitch, 4, pitch - 3, 14)
            value = measure_value(row, float(window.measure(row.name)), scene.unit)
            colour = scene.grey if window.is_doubtful(row.name) else scene.ink.text
            layers.text(cell, row.label, scene.ink.muted)
            layers.text(
                cell.translated(0, 15), value, colour, size_px=14 if pitch > 80 else SMALL_PX
            )
