"""The window's spectrum, with the measures that need the values themselves."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from monitor.dashboard.axes import TICKS_PX, TITLE_PX, UNPAINTED, Axes, SteadyRange
from monitor.dashboard.canvas import CENTRE, Canvas
from monitor.dashboard.panel import CROSS, Panel
from monitor.dashboard.scene import Scene, displayed_measures
from monitor.dashboard.theme import SMALL_PX
from monitor.dashboard.ticks import labels_px, value_ticks
from monitor.dashboard.wording import measure_value, quantity
from monitor.model.measures import Group, Measure
from monitor.model.snapshot import WindowState
from monitor.variability import LEAST_S

_FIGURES_PX = 40
_LEFT_PX = 56


def _measures(scene: Scene) -> list[Measure]:
    return [m for m in displayed_measures(Group.VARIABILITY).values() if m.suits(scene.unit)]


class SpectrumPlot(Panel):
    """Power over frequency by Welch's method, under a row of figures."""

    def __init__(self) -> None:
        super().__init__("Spectrum", least_size=(280, 170), cursor=CROSS)
        self.axes = UNPAINTED
        self._range = SteadyRange()

    def depends_on(self, scene: Scene) -> object:
        return scene.window and scene.window.evidence, scene.doubts

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, window = scene.ink, scene.window
        if window is None:
            return
        self._draw_figures(canvas, scene, window)
        spectrum, colour = window.spectrum, scene.grey if scene.doubts else scene.colour
        box = QRectF(self.rect()).adjusted(_LEFT_PX, _FIGURES_PX + 6, -8, -TICKS_PX - TITLE_PX)
        top = self._range.follow(np.append(spectrum.density, 0), scene.name)[1]
        levels = value_ticks((0, top), box.height() / 30) if spectrum.known else ()
        box.setLeft(max(_LEFT_PX, labels_px(levels) + TITLE_PX + 4))
        self.axes = axes = Axes(box, (0, spectrum.frequency_hz[-1]), (0, top))
        canvas.box(box, ink.plot_ground)
        axes.draw_x(canvas, ink, value_ticks(axes.x, box.width() / 46), "Frequency (Hz)")
        axes.draw_y(canvas, ink, levels, "Power (ms²/Hz)")
        if not spectrum.known:
            why = f"Needs {LEAST_S['hf']:g} s without a gap"
            canvas.text(
                box, why if scene.unit == "ms" else "Only for heartbeats", ink.muted, CENTRE
            )
            return
        x, y = axes.px(spectrum.frequency_hz), axes.py(spectrum.density)
        for (name, (low, high)), opacity in zip(
            spectrum.bands.items(), (0.15, 0.45, 0.25), strict=True
        ):
            inside = (spectrum.frequency_hz >= low) & (spectrum.frequency_hz <= high)
            canvas.band(x[inside], np.full(inside.sum(), box.bottom()), y[inside], colour, opacity)
            canvas.box(QRectF(axes.px(high), box.top(), 1, box.height()), ink.faded(ink.muted, 0.5))
            above = QRectF(axes.px(low), box.top() + 2, axes.px(high) - axes.px(low), 14)
            if above.width() > 24:
                canvas.text(above, name.upper(), ink.muted, CENTRE)
        canvas.curve(x, y, colour, 1.5)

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

    def _draw_figures(self, canvas: Canvas, scene: Scene, window: WindowState) -> None:
        measures = _measures(scene)
        pitch = self.width() / max(len(measures), 5)
        for index, row in enumerate(measures):
            cell = QRectF(index * pitch, 4, pitch - 3, 14)
            value = measure_value(row, float(window.measure(row.name)), scene.unit)
            colour = scene.grey if window.is_doubtful(row.name) else scene.ink.text
            canvas.text(cell, row.label, scene.ink.muted)
            canvas.text(
                cell.translated(0, 15), value, colour, size_px=14 if pitch > 80 else SMALL_PX
            )
