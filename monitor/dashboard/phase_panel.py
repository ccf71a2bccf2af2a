"""The phases side by side: their lag curves with bands, their figures, and what changed."""

import logging
import math
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from acquisition.errors import UserError
from monitor.dashboard.canvas import DASHED, SOLID
from monitor.dashboard.panel import HAND
from monitor.dashboard.phase_bar import phase_colours
from monitor.dashboard.phase_table import PhaseTable
from monitor.dashboard.plots.axis import TICKS_PX, TITLE_PX, lag_ticks
from monitor.dashboard.plots.lag_curves import BAND_OPACITY, LEFT_PX
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scales import MEASURE_SHARE, SteadyRange
from monitor.dashboard.scene import PLOTTED, Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import Card, Elided, column, label, plain_tip, row
from monitor.dashboard.wording import measure_value
from monitor.model.evidence import BANDS_MEANING
from monitor.model.measures import MEASURES, Measure
from monitor.model.text import with_unit
from monitor.model.values import NO_VALUES
from monitor.sessions.phase_figures import PhaseFigures, partly_kept, phase_figures

# A running phase is computed again this often, or more seldom if that takes over a tenth of it.
_EVERY_S = 2.0
_MOST_CURVES = 7
_KEY = "A dashed curve is doubtful. Ticks mark the lags at which the chosen phase differs."
_SYMBOLS = ("o", "s", "t1", "d", "t", "p", "star")

_log = logging.getLogger(__name__)
_worker = ThreadPoolExecutor(1, "phase figures")


class PhaseCurves(Plot):
    """One measure over the lags in each phase. The first and the chosen one have their bands."""

    lag_chosen = Signal(int)

    def __init__(self, measure: Measure, *, titled: bool) -> None:
        super().__init__(f"{measure.label} in each phase", least_size=(165, 76), cursor=HAND)
        self.measure, self._titled = measure, titled
        self.phases: tuple[PhaseFigures, ...] = ()
        self.chosen: PhaseFigures | None = None
        self._range = SteadyRange(least_share=MEASURE_SHARE)
        self.x_axis.choose = lag_ticks

    def depends_on(self, scene: Scene) -> object:
        return self.phases, self.chosen, scene.lag

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, chosen, name = scene.ink, self.chosen, self.measure.name
        colours = phase_colours(scene.view.phases, scene.theme)
        banded = [p for p in self.phases if chosen and p.name in (chosen.name, chosen.against)]
        shown = list(dict.fromkeys([*self.phases[:_MOST_CURVES], *banded]))
        curves = [self.measure.curve(phase.bands.curves) for phase in shown]
        lags = np.arange(1, 1 + (len(curves[0]) if curves else scene.max_lag))
        # A short or unsteady phase's band can be so wide that the curves would be flat beside it.
        everything = np.concatenate(([np.nan], *curves))
        most = 2 * np.abs(everything[np.isfinite(everything)]).max(initial=0)
        bands = (end.clip(-most, most) for phase in banded for end in phase.bands.of(name))
        everything = np.concatenate((everything, *bands))
        x, y = self.limits((0.3, len(lags) + 0.7), self._range.follow(everything, scene.name))
        box = QRectF(self.rect()).adjusted(0, 20, -8, -TICKS_PX - TITLE_PX * self._titled)
        box.setLeft(max(LEFT_PX, self.y_axis.labels_px(y, box.height())))
        axes = self.place(box, x, y)
        self.x_axis.dress(ink, scene.lag_title * self._titled)
        self.y_axis.dress(ink, values=bool(np.isfinite(everything).any()))
        layers.region("chosen lag", (scene.lag - 0.4, scene.lag + 0.4), ink.accent, 0.22)
        for index, phase in enumerate(banded):
            colour = colours.get(phase.name, ink.muted)
            layers.band(f"band {index}", lags, *phase.bands.of(name), colour, BAND_OPACITY)
        for index, (phase, curve) in enumerate(zip(shown, curves, strict=True)):
            colour, style = colours.get(phase.name, ink.muted), _style(phase)
            layers.line(
                f"phase {index}", lags, curve, colour, 1.8 if phase in banded else 1.1, style
            )
            if axes.px(1) - axes.px(0) > 7:
                symbol = _SYMBOLS[index % len(_SYMBOLS)]
                layers.dots(f"phase {index}", lags, curve, colour, 5.5, symbol=symbol)
        if chosen and chosen.comparison and not chosen.comparison.caveat:
            differing = 1 + np.flatnonzero(chosen.comparison.differing(name))
            layers.strokes(
                "differing",
                differing,
                y[0],
                axes.y_at(box.bottom() - 4),
                colours.get(chosen.name, ink.muted),
                2.5,
            )
        title = with_unit(self.measure.label, self.measure.unit_for(scene.unit))
        layers.text(
            QRectF(LEFT_PX, 0, box.width(), 18), title, ink.text, size_px=TEXT_PX, bold=True
        )

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.lag_chosen.emit(scene.nearest_lag(self.axes.x_at(at.x())))

    def tip(self, at: QPointF, scene: Scene) -> str:
        lag, lines = scene.nearest_lag(self.axes.x_at(at.x())), []
        for phase in self.phases:
            for value in self.measure.curve(phase.bands.curves)[lag - 1 : lag]:
                lines.append(f"{phase.name}: {measure_value(self.measure, value, scene.unit)}")
        return "\n".join((f"At lag {lag}", *lines, _KEY, BANDS_MEANING))


def _style(phase: PhaseFigures) -> Qt.PenStyle:
    return DASHED if phase.verdict.doubtful else SOLID


class PhasePanel(QWidget):
    """The figures are computed in a thread, and only while the panel shows."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: tuple[PhaseFigures, ...] = ()
        self.is_current = False
        """Whether the `figures` are those of the scene that was presented last."""
        self.plots = [PhaseCurves(MEASURES[n], titled=i > 1) for i, n in enumerate(PLOTTED)]
        self.table, self.sentence = PhaseTable(), label(wrap=True)
        self.sentence.setFixedHeight(48)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._curves_hint, self._table_hint = Elided(), Elided()
        self._chosen = self._problem = ""
        self._job: Future[tuple[PhaseFigures, ...]] | None = None
        self._asked: tuple[object, object] = None, None
        self._asked_s = self._due_s = 0.0
        self._shown: object = None
        self.table.cellClicked.connect(lambda _, place: self._choose(place))
        self.table.horizontalHeader().sectionClicked.connect(self._choose)
        grid = QGridLayout()
        grid.setSpacing(0)
        for index, plot in enumerate(self.plots):
            grid.addWidget(plot, *divmod(index, 2))
        grid.setRowStretch(0, 10)
        grid.setRowStretch(1, 11)
        curves = row(label("Curves of each phase", "title"), (self._curves_hint, 1)), (grid, 1)
        figures = row(label("Figures", "title"), (self._table_hint, 1)), (self.table, 1)
        cards = Card(column(*curves, gap=4)), Card(column(*figures, self.sentence, gap=4))
        self.setLayout(row(*((card, 1) for card in cards)))
        self.hide()

    def present(self, scene: Scene) -> None:
        """Bring all but the plots up to date."""
        if not self.isVisible():
            return
        self._compute(scene)
        if (
            shown := (
                self.figures,
                self._chosen,
                self._problem,
                old := partly_kept(scene.view, scene.name),
                self._asked[0],
                scene.lag,
                scene.ink,
            )
        ) == self._shown:
            return
        self._shown, figures = shown, self.figures
        last = figures[-1] if figures else None
        chosen = next((each for each in figures if each.name == self._chosen), last)
        self.table.show_phases(figures, phase_colours(scene.view.phases, scene.theme), scene)
        for plot in self.plots:
            plot.phases, plot.chosen = figures, chosen
        banded = " and ".join(filter(None, (chosen.against, chosen.name))) if chosen else ""
        self._curves_hint.set_full_text(banded and f"with the 95% bands of {banded}")
        self._table_hint.set_full_text(f"at lag {scene.lag}, with 95% intervals. Click a phase")
        text = "Computing…" if scene.view.phases else "No phase has begun. G begins one."
        if chosen:
            self.table.selectColumn(figures.index(chosen))
            doubts = f"Doubtful: {chosen.verdict.summary}." * chosen.verdict.doubtful
            is_told = chosen.comparison and not math.isnan(chosen.comparison.p)
            parts = chosen.sentence, doubts * (not is_told)
            text = f"{chosen.name}. {' '.join(filter(None, parts))}" * any(parts)
        if old:
            left_out = f"Left out, as only the recording has all their values: {', '.join(old)}."
            text = f"{left_out} {text}" if chosen else left_out
        self.sentence.setText(self._problem or text)
        self.sentence.setToolTip(plain_tip(self.sentence.text()))

    def _choose(self, place: int) -> None:
        self._chosen = self.figures[place].name

    def _compute(self, scene: Scene) -> None:
        view, now_s = scene.view, time.monotonic()
        subject = view.info, scene.name, view.snapshot.settings, view.marks
        # Values that come after the last phase change nothing. An edit makes another array.
        values = view.values.get(scene.name, NO_VALUES)
        end_s = max((phase.end_s for phase in view.phases), default=0.0)
        content = values if view.playback else len(values.between(-math.inf, end_s))
        if self._job and self._job.done():
            job, self._job = self._job, None
            self._due_s = now_s + max(_EVERY_S, 10 * (now_s - self._asked_s))
            if (error := job.exception()) and not isinstance(error, UserError):
                _log.error("the phases could not be computed", exc_info=error)
            self._problem = f"The phases could not be computed: {error}" if error else ""
            self.figures = job.result() if not error and subject == self._asked[0] else ()
        is_same = (subject, content) == self._asked
        if subject != self._asked[0]:  # They may be another series', or another patient's.
            self.figures = ()
        self.is_current = is_same and self._job is None
        if (
            not is_same
            and self._job is None
            and (subject != self._asked[0] or now_s >= self._due_s)
        ):
            self._asked, self._asked_s = (subject, content), now_s
            self._job = _worker.submit(phase_figures, view, scene.name)
