"""Each phase's figures, as a table with a column for each phase."""

import math
from collections.abc import Iterator, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from monitor.dashboard.canvas import LEFT
from monitor.dashboard.scene import PLOTTED, Scene, displayed_measures
from monitor.dashboard.wording import fixed, number
from monitor.lags.comparison import p_in_words
from monitor.model.measures import MEASURES, Group, Measure
from monitor.model.protocol import short_clock
from monitor.model.text import printable, with_unit
from monitor.sessions.phase_figures import SPECTRAL, PhaseFigures

_ROW_PX = 18
_STYLE = """
QTableWidget, QHeaderView { border: none; }
QTableCornerButton::section { background: transparent; border: none; }
QHeaderView::section { padding: 1px 3px; }
"""


def table_rows(
    phases: Sequence[PhaseFigures], unit: str, lag: int
) -> Iterator[tuple[str, list[str]]]:
    """Yield each row's title and its cells, for a series in this `unit` and at this `lag`."""
    yield "Against the first", list(map(_change, phases))
    yield "Length", [short_clock(phase.span_s) for phase in phases]
    counts = (f"{each.figures['accepted']:,.0f} of {each.figures['count']:,.0f}" for each in phases)
    yield "Accepted", list(counts)
    for name, measure in displayed_measures(Group.COMPANION).items():
        if measure.suits(unit) and name != "share_rejected":
            title = measure.title if unit == "ms" else measure.general_title or measure.title
            cells = [_written(measure, phase.figures[name]) for phase in phases]
            yield with_unit(title, measure.unit_for(unit)), cells
    for measure in (MEASURES[name] for name in PLOTTED):
        title = with_unit(measure.label, measure.unit_for(unit))
        yield title, [_with_band(measure, phase, lag) for phase in phases]
    for measure in (MEASURES[name] for name in SPECTRAL if name in phases[0].figures):
        cells = [_written(measure, phase.figures[measure.name]) for phase in phases]
        yield with_unit(measure.label, measure.unit_for(unit)), cells


def _written(measure: Measure, value: float) -> str:
    return number(value) if measure.decimals is None else fixed(value, measure.decimals)


def _with_band(measure: Measure, phase: PhaseFigures, lag: int) -> str:
    curves = measure.curve(phase.bands.curves), *phase.bands.of(measure.name)
    value, low, high = (each[lag - 1] if lag <= len(each) else math.nan for each in curves)
    band = f" ({_written(measure, low)} to {_written(measure, high)})"
    return _written(measure, value) + band * math.isfinite(low + high)


def _change(phase: PhaseFigures) -> str:
    if phase.comparison is None or math.isnan(phase.comparison.p):
        return "" if phase.comparison is None else "too few values"
    word = "differs" if phase.comparison.differs else "within noise"
    return (
        f"{word}, {'but doubtful' if phase.comparison.caveat else p_in_words(phase.comparison.p)}"
    )


class PhaseTable(QTableWidget):
    """A doubtful phase is grey. A click on a column chooses that phase."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Figures of each phase")
        self.setShowGrid(False)
        self.setCornerButtonEnabled(False)
        self.verticalHeader().setHighlightSections(False)
        self.verticalHeader().setSectionsClickable(False)
        self.setWordWrap(False)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectColumns)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setStyleSheet(_STYLE)
        self.verticalHeader().setMinimumSectionSize(_ROW_PX)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setDefaultAlignment(LEFT)
        self.horizontalHeader().setMinimumSectionSize(160)
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)

    def show_phases(
        self, phases: Sequence[PhaseFigures], colours: dict[str, str], scene: Scene
    ) -> None:
        """Fill the table with these `phases`, each under its name and in one of the `colours`."""
        rows = list(table_rows(phases, scene.unit, scene.lag)) if phases else []
        self.setRowCount(len(rows))
        self.setColumnCount(len(phases))
        self.setVerticalHeaderLabels([title for title, _ in rows])
        for place, phase in enumerate(phases):
            heading = QTableWidgetItem(
                printable(phase.name) + " (doubtful)" * phase.verdict.doubtful
            )
            swatch = QPixmap(10, 10)
            swatch.fill(colours.get(phase.name, scene.ink.muted))
            heading.setIcon(swatch)
            self.setHorizontalHeaderItem(place, heading)
            colour = QColor(scene.ink.muted if phase.verdict.doubtful else scene.ink.text)
            for line, (_, cells) in enumerate(rows):
                item = QTableWidgetItem(cells[place])
                item.setForeground(colour)
                self.setItem(line, place, item)
