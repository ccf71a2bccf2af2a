"""The choice of series, its window, step and lags, and how far the window has filled."""

import dataclasses
import functools

from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from acquisition.kinds import KINDS
from monitor.dashboard.canvas import RIGHT, Canvas
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import Choice, button, label, row
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.text import duration

_WINDOWS_S = (30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 21_600.0, 86_400.0)
_COUNTS = (100, 250, 500, 1000)
_STEPS_S = (1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 300.0)
_MAX_LAGS = (5, 10, 20, 30, 50, 100, 200)


def series_keys() -> dict[str, str]:
    """Return the key that chooses each of the first nine series. A list's own needs none."""
    names = (n for n, row in SERIES.items() if not all(KINDS[k].only_listed for k in row.kinds))
    return dict(zip(names, "123456789", strict=False))


class FillGauge(Panel):
    """Shows how far a window has filled, until it is full."""

    def __init__(self) -> None:
        super().__init__("Filling of the window", least_size=(150, 0), on_card=False)

    def depends_on(self, scene: Scene) -> int:
        return int(100 * scene.window.fill) if scene.window else 100

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        if (percent := self.depends_on(scene)) < 100:
            width = min(self.width() - 12, 220)
            line = QRectF(self.width() - width - 4, 1, width, 16)
            canvas.text(line, "Window filling", scene.ink.muted, size_px=TEXT_PX)
            canvas.text(line, f"{percent} %", scene.ink.text, RIGHT, TEXT_PX)
            bar = QRectF(line.left(), 20, width, 5)
            canvas.box(bar, scene.ink.control, 2.5)
            bar.setWidth(max(width * percent / 100, 5))
            canvas.box(bar, scene.ink.accent, 2.5)


class Controls(QWidget):
    """Shows the engine's settings, and asks for others."""

    series_chosen = Signal(str)
    settings_chosen = Signal(Settings)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        for name, series in SERIES.items():
            key = series_keys().get(name)
            tip = "Analyse this series" + (f" ({key})" if key else "")
            choose = functools.partial(self._choose_series, name)
            self.buttons[name] = button(series.title, choose, tip)
            self.buttons[name].setCheckable(True)
        self.length = Choice("Window", self._choose_settings)
        self.length.setToolTip("How much of the series the curves describe")
        self.step = Choice("Step", self._choose_settings)
        self.step.setToolTip("How often the trend takes a reading")
        self.lags = Choice("Lags", self._choose_settings)
        self.lags.setToolTip("The largest lag")
        self.gauge = FillGauge()
        self._settings, self._series = Settings(), ""
        self._shown: object = None
        layout = row(row(*self.buttons.values(), gap=3))
        for choice in (self.length, self.step, self.lags):
            layout.addSpacing(6)
            layout.addLayout(row(label(choice.accessibleName(), "muted"), choice, gap=6))
        layout.addWidget(self.gauge, 1)
        self.setLayout(layout)

    def present(self, scene: Scene) -> None:
        """Follow the settings that the engine really has."""
        snapshot = scene.view.snapshot
        offered = [series.name for series in snapshot.series if series.windows]
        if (shown := (offered, scene.name, snapshot.settings)) == self._shown:
            return
        self._shown, self._series, self._settings = shown, scene.name, snapshot.settings
        for name, each in self.buttons.items():
            each.setVisible(name in offered)
            each.setChecked(name == scene.name)
        for choice in (self.length, self.step, self.lags):
            choice.setEnabled(scene.window is not None)
        if scene.window:
            self._offer(scene.window.window, snapshot.settings.max_lag)

    def _offer(self, now: Window, max_lag: int) -> None:
        seconds = sorted({*_WINDOWS_S, now.seconds or _WINDOWS_S[0]})
        counts = sorted({*_COUNTS, now.count or _COUNTS[0]})
        windows = [Window(now.series, seconds=each) for each in seconds]
        windows += [Window(now.series, count=each) for each in counts]
        self.length.offer(((str(window), window) for window in windows), str(now))
        steps = sorted({*_STEPS_S, now.step_s})
        title = functools.partial(duration, exact_in=("h", "min"))
        self.step.offer(((title(step), step) for step in steps), title(now.step_s))
        self.lags.offer(((str(lag), lag) for lag in sorted({*_MAX_LAGS, max_lag})), str(max_lag))

    def _choose_series(self, name: str) -> None:
        self.buttons[name].setChecked(True)
        self.series_chosen.emit(name)

    def _choose_settings(self) -> None:
        first = dataclasses.replace(self.length.currentData(), step_s=self.step.currentData())
        others = (each for each in self._settings.windows_of(self._series)[1:] if each != first)
        settings = self._settings.with_windows(first, *others)
        self._settings = dataclasses.replace(settings, max_lag=self.lags.currentData())
        self.settings_chosen.emit(self._settings)
