"""The lower half of the display: the return map, the lag curves and their history."""

import dataclasses
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSplitter, QWidget

from monitor.dashboard.controls import Controls
from monitor.dashboard.lag_plot import LEFT_PX, PLOTTED, LagPlot, Legend
from monitor.dashboard.panel import Panel
from monitor.dashboard.return_map import ReturnMap, SmallMaps
from monitor.dashboard.scene import Baseline, Focus, Scene
from monitor.dashboard.study import StudyCard
from monitor.dashboard.trends import HeatMap, TrendPlot
from monitor.dashboard.widgets import GAP_PX, Card, Choice, Line, button, column, label, row
from monitor.dashboard.wording import MEASURE_NAMES, lag_title

_HEADING_PX = 28


class AnalysisPanel(QWidget):
    """Lays the plots out, and keeps the choices that they share."""

    time_chosen = Signal(float)

    def __init__(self, focus: Focus) -> None:
        super().__init__()
        self.focus = focus
        self._scene: Scene | None = None
        self.controls, self.study = Controls(), StudyCard()
        self.return_map, self.small_maps = ReturnMap(), SmallMaps()
        self.curves, self.legend = {measure: LagPlot(measure) for measure in PLOTTED}, Legend()
        self.trend, self.heat_map = TrendPlot(), HeatMap()
        self.freeze = button(
            "Baseline", self.toggle_baseline, "Freeze these curves to compare with (B)"
        )
        self.noise = button(
            "Noise", self.toggle_references, "Show white, pink and Brownian noise (N)"
        )
        self.measure = Choice("Measure", lambda: self.choose(measure=self.measure.currentData()))
        self.measure.offer(((v, k) for k, v in MEASURE_NAMES.items()), MEASURE_NAMES[focus.measure])
        self._map_hint, self._curves_hint, self._trend_hint = Line(), Line(), Line()
        self._lag_titles = label(role="small"), label(role="small")
        self.splitter = self._cards()
        self.setLayout(column(self.controls, (row((self.splitter, 6), (self.study, 1)), 1)))

        self.freeze.setCheckable(True)
        self.noise.setCheckable(True)
        self.controls.series_chosen.connect(lambda name: self.choose(series=name))
        of_curves = (plot.lag_chosen for plot in self.curves.values())
        for lag_chosen in (self.small_maps.lag_chosen, self.heat_map.lag_chosen, *of_curves):
            lag_chosen.connect(lambda lag: self.choose(lag=lag))
        self.trend.time_chosen.connect(self.time_chosen)
        self.heat_map.time_chosen.connect(self.time_chosen)

    @property
    def plots(self) -> list[Panel]:
        """The panels that take long enough to paint for each to need a frame of its own."""
        return [self.return_map, *self.curves.values(), self.small_maps, self.trend, self.heat_map]

    def present(self, scene: Scene) -> None:
        """Bring all but the plots up to date."""
        self._scene = scene
        self.controls.present(scene)
        self.controls.gauge.present(scene)
        self.legend.present(scene)
        self.study.present(scene)
        for title in self._lag_titles:
            title.setText(lag_title(scene.name))
        self.freeze.setEnabled(scene.window is not None)
        self.freeze.setChecked(scene.baseline is not None)
        self.noise.setChecked(scene.focus.references)
        later = "the next" if scene.lag == 1 else f"the one {scene.lag} later"
        self._map_hint.say(f"each value against {later}")
        self._curves_hint.say(f"figures at lag {scene.lag}")
        self._trend_hint.say(f"lag {scene.lag}, and all lags")

    def choose(self, **changes: Any) -> None:
        """Change fields of the focus."""
        self.focus = dataclasses.replace(self.focus, **changes)

    def shift_lag(self, by: int) -> None:
        """Choose a neighbouring lag."""
        if scene := self._scene:
            self.choose(lag=min(max(min(self.focus.lag, scene.max_lag) + by, 1), scene.max_lag))

    def toggle_baseline(self) -> None:
        """Freeze the series' window as it stands, or let a frozen one go."""
        if (scene := self._scene) and scene.window:
            baselines = dict(self.focus.baselines)
            if baselines.pop(scene.name, None) is None:
                baselines[scene.name] = Baseline(scene.view.snapshot.time, scene.window)
            self.choose(baselines=baselines)

    def toggle_references(self) -> None:
        """Show or hide the noises."""
        self.choose(references=not self.focus.references)

    def _cards(self) -> QSplitter:
        grid = QGridLayout()
        grid.setSpacing(0)
        for index, plot in enumerate(self.curves.values()):
            grid.addWidget(plot, index // 2 * 2, index % 2)
        for index, (stretch, least_px) in enumerate(((1, 0), (0, 6), (1, 0))):
            grid.setRowStretch(index, stretch)
            grid.setRowMinimumHeight(index, least_px)
        for index, axis_title in enumerate(self._lag_titles):
            axis_title.setIndent(0)
            axis_title.setContentsMargins(LEFT_PX - 8, 0, 0, 0)
            axis_title.setAlignment(Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(axis_title, 3, index)
        contents = (
            (("Return map", self._map_hint), ((self.return_map, 9), (self.small_maps, 2)), 31),
            (
                ("Lag curves", self._curves_hint, self.freeze, self.noise),
                ((grid, 1), self.legend),
                37,
            ),
            (("Trend", self._trend_hint, self.measure), ((self.trend, 9), (self.heat_map, 10)), 32),
        )
        splitter = QSplitter(Qt.Orientation.Horizontal, handleWidth=GAP_PX)
        for (title, hint, *tools), body, _ in contents:
            heading = row(label(title, "title"), (hint, 1), row(*tools, gap=3))
            heading.addStrut(_HEADING_PX)
            splitter.addWidget(Card(column(heading, *body, gap=4)))
        splitter.setSizes([100 * share for *_, share in contents])
        return splitter
