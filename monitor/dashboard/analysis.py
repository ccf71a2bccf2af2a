"""The lower half of the display: the return map, the lag curves and their history."""

import dataclasses
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSplitter, QStackedWidget, QWidget

from monitor.dashboard.controls import Controls
from monitor.dashboard.panel import Panel
from monitor.dashboard.phase_panel import PhasePanel
from monitor.dashboard.plots.heat_map import HeatMap
from monitor.dashboard.plots.lag_curves import LEFT_PX, LagPlot, Legend
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.plots.return_map import ReturnMap, SmallMaps
from monitor.dashboard.plots.spectrum import SpectrumPlot
from monitor.dashboard.plots.trend import EventBand, TrendPlot
from monitor.dashboard.remarks import CurvesRemark, TrendRemark
from monitor.dashboard.review_panel import ReviewPanel
from monitor.dashboard.scene import PLOTTED, Scene, Selection
from monitor.dashboard.study import StudyCard
from monitor.dashboard.widgets import (
    GAP_PX,
    Card,
    Choice,
    Elided,
    Item,
    button,
    column,
    container,
    label,
    row,
)
from monitor.model.measures import MEASURES
from monitor.model.snapshot import Baseline

_HEADING_PX = 28
_BASELINE_TIP = "Freeze these curves to compare with (B)"
_NOISE_TIP = "Show white, pink and Brownian noise (N)"
_SPECTRUM_TIP = "Show the spectrum in place of the return map (S)"


class AnalysisPanel(QWidget):
    """Lays the plots out, and keeps the choices that they share."""

    baseline_chosen = Signal(str, bool)
    """A live series, and whether its baseline is to be frozen or let go."""

    def __init__(self, selection: Selection) -> None:
        super().__init__()
        self.selection = selection
        self._scene: Scene | None = None
        self.controls, self.study = Controls(), StudyCard()
        self.return_map, self.small_maps = ReturnMap(), SmallMaps()
        self.curves, self.legend = {name: LagPlot(MEASURES[name]) for name in PLOTTED}, Legend()
        self.trend, self.events, self.heat_map = TrendPlot(), EventBand(), HeatMap()
        self.spectrum, self.verdict, self.usual = SpectrumPlot(), CurvesRemark(), TrendRemark()
        self.plots: list[Plot | Panel] = [self.return_map, self.verdict, *self.curves.values()]
        self.plots += [self.small_maps, self.spectrum]
        self.plots += [self.trend, self.events, self.heat_map, self.usual]
        """The panels that take long enough to paint for each to need a frame of its own."""
        self.freeze = button("Baseline", self.toggle_baseline, _BASELINE_TIP)
        self.noise = button("Noise", self.toggle_references, _NOISE_TIP)
        self.show_spectrum = button("Spectrum", self.toggle_spectrum, _SPECTRUM_TIP)
        self._map_title, self._maps = label(role="title"), QStackedWidget()
        self.measure = Choice("Measure", self._choose_measure, narrow=True)
        self.measure.setFixedWidth(128)
        self._offered: object = None
        self._map_hint, self._curves_hint, self._trend_hint = Elided(), Elided(), Elided()
        self._lag_titles = label(role="small"), label(role="small")
        self.splitter, self.phases, self.review = self._cards(), PhasePanel(), ReviewPanel()
        self.plots += [*self.phases.plots, *self.review.plots]
        self._pages = self.splitter, self.phases, self.review
        cards = row(*((page, 6) for page in self._pages), (self.study, 1))
        self.setLayout(column(self.controls, (cards, 1)))

        for toggle in (self.freeze, self.noise, self.show_spectrum):
            toggle.setCheckable(True)
        self.controls.series_chosen.connect(lambda name: self.choose(series=name))
        curves = *self.curves.values(), *self.phases.plots, *self.review.curves
        of_curves = (plot.lag_chosen for plot in curves)
        for lag_chosen in (self.small_maps.lag_chosen, self.heat_map.lag_chosen, *of_curves):
            lag_chosen.connect(lambda lag: self.choose(lag=lag))
        for plot in (self.trend, self.heat_map, self.review.tachogram):
            plot.zoomed.connect(lambda times: self.choose(times=times))

    def present(self, scene: Scene) -> None:
        """Bring all but the plots up to date."""
        self._scene = scene
        self.controls.present(scene)
        self.controls.gauge.present(scene)
        self.legend.present(scene)
        self.review.present(scene)
        self.study.present(scene)
        self.phases.present(scene)
        for title in self._lag_titles:
            title.setText(scene.lag_title)
        self.freeze.setEnabled(scene.window is not None)
        self.freeze.setChecked(scene.baseline is not None)
        self.noise.setChecked(scene.selection.references)
        later = "the next" if scene.lag == 1 else f"the one {scene.lag} later"
        is_spectrum = scene.selection.spectrum
        self.show_spectrum.setChecked(is_spectrum)
        self._maps.setCurrentIndex(is_spectrum)
        self._map_title.setText("Spectrum" if is_spectrum else "Return map")
        self._map_hint.set_full_text(
            "by Welch's method" if is_spectrum else f"each value against {later}"
        )
        self._curves_hint.set_full_text(f"figures at lag {scene.lag}")
        self._trend_hint.set_full_text(f"lag {scene.lag}, and all lags" * scene.measure.per_lag)
        if (offered := (id(scene.trendable), scene.trended)) != self._offered:
            self._offered = offered
            titles = ((each.label, name) for name, each in scene.trendable.items())
            self.measure.offer(titles, scene.trended.label)
            self.measure.view().setMinimumWidth(self.measure.view().sizeHintForColumn(0) + 24)

    def choose(self, **changes: Any) -> None:
        """Change fields of the selection."""
        self.selection = dataclasses.replace(self.selection, **changes)

    def shift_lag(self, by: int) -> None:
        """Choose a neighbouring lag."""
        if scene := self._scene:
            self.choose(lag=scene.nearest_lag(scene.nearest_lag(self.selection.lag) + by))

    def toggle_baseline(self) -> None:
        """Freeze the series' window as it stands, or let a frozen one go."""
        if (scene := self._scene) and scene.window:
            if scene.view.playback is None:
                self.baseline_chosen.emit(scene.name, scene.baseline is None)
                return
            own = None if scene.baseline else Baseline(scene.view.snapshot.time, scene.window)
            self.choose(baselines={**self.selection.baselines, scene.name: own})

    def toggle_phases(self) -> None:
        """Show the phases side by side in place of the other plots, or those again."""
        self._toggle(self.phases)

    def toggle_review(self) -> None:
        """Show the whole recording's tachogram in place of the other plots, or those again."""
        self._toggle(self.review)

    def _toggle(self, page: QWidget) -> None:
        shown = self.splitter if page.isVisible() else page
        for each in self._pages:
            if each is not shown:
                each.hide()
        shown.show()
        self.show()

    def toggle_references(self) -> None:
        """Show or hide the noises."""
        self.choose(references=not self.selection.references)

    def toggle_spectrum(self) -> None:
        """Show the spectrum, or the return map again."""
        self.choose(spectrum=not self.selection.spectrum)

    def _choose_measure(self) -> None:
        self.choose(measure=self.measure.currentData())

    def _cards(self) -> QSplitter:
        grid = QGridLayout()
        grid.setSpacing(0)
        for index, plot in enumerate(self.curves.values()):
            grid.addWidget(plot, index // 2 * 2, index % 2)
        grid.setRowMinimumHeight(1, 6)  # A gap between the two rows of plots.
        grid.setRowStretch(0, 1)
        grid.setRowStretch(2, 1)
        for index, axis_title in enumerate(self._lag_titles):
            axis_title.setIndent(0)
            axis_title.setContentsMargins(LEFT_PX - 8, 0, 0, 0)
            axis_title.setAlignment(Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(axis_title, 3, index)
        curves_heading = self._curves_hint, self.freeze, self.noise
        self._maps.addWidget(container(column((self.return_map, 9), (self.small_maps, 2), gap=4)))
        self._maps.addWidget(self.spectrum)
        over_time = (
            (column((self.trend, 8), self.events, (self.heat_map, 10), gap=0), 1),
            self.usual,
        )
        cards = (
            _card(self._map_title, (self._map_hint, self.show_spectrum), (self._maps, 1)),
            _card(
                label("Lag curves", "title"), curves_heading, (grid, 1), self.legend, self.verdict
            ),
            _card(label("Trend", "title"), (self._trend_hint, self.measure), *over_time),
        )
        splitter = QSplitter(Qt.Orientation.Horizontal, handleWidth=GAP_PX)
        for card in cards:
            splitter.addWidget(card)
        splitter.setSizes([3100, 3700, 3200])
        return splitter


def _card(title: QWidget, beside_title: tuple[QWidget, ...], *body: Item) -> Card:
    hint, *tools = beside_title
    heading = row(title, (hint, 1), row(*tools, gap=3))
    heading.addStrut(_HEADING_PX)
    return Card(column(heading, *body, gap=4))
