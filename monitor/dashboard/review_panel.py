"""The whole recording at a glance: its return map, its tachogram and its beats by shape."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from monitor.dashboard.panel import Panel
from monitor.dashboard.plots.lag_curves import LagPlot
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.plots.tachogram import Tachogram, TachogramKey
from monitor.dashboard.plots.whole_map import WholeMap
from monitor.dashboard.scene import Scene
from monitor.dashboard.shape_strip import ShapeStrip
from monitor.dashboard.widgets import Card, Elided, Item, button, column, label, row
from monitor.model.measures import MEASURES

_HEADING_PX = 28


class ReviewPanel(QWidget):
    """Takes the place of the usual plots. It is hidden until it is asked for."""

    doubt_asked = Signal(int)
    """For the next doubtful place (1), or the one before (−1)."""

    def __init__(self) -> None:
        super().__init__()
        self.map, self.tachogram, self.shapes = WholeMap(), Tachogram(), ShapeStrip()
        self.curves = [LagPlot(MEASURES[name]) for name in ("sd1", "sd2")]
        self.plots: list[Plot | Panel] = [self.tachogram, self.map, *self.curves, self.shapes]
        self.before = button("‹", lambda: self.doubt_asked.emit(-1), "To the one before (K)")
        tip = "To the next doubtful beat or stretch, the weightiest first (J)"
        self.next = button("Doubtful ›", lambda: self.doubt_asked.emit(1), tip)
        self._map_hint, self._key = Elided(), TachogramKey()
        window_hint = Elided()
        window_hint.set_full_text("over the lags")
        jumps = row(self.before, self.next, gap=3)
        self.setLayout(
            row(
                (_card("Return map", (self._map_hint, 1), body=[(self.map, 1)]), 26),
                (_card("Window", (window_hint, 1), body=[(c, 1) for c in self.curves]), 17),
                (
                    _card(
                        "Tachogram", (self._key, 1), jumps, body=[(self.tachogram, 1), self.shapes]
                    ),
                    57,
                ),
            )
        )
        self.hide()

    def present(self, scene: Scene) -> None:
        """Bring all but the plots up to date."""
        if self.isVisible():
            self._key.present(scene)
            span = "the tachogram's stretch" if scene.selection.times else "the whole recording"
            self._map_hint.set_full_text(f"of {span}")
            for each in (self.shapes, self.before, self.next):
                each.setVisible(scene.view.playback is not None)


def _card(title: str, *beside: Item, body: list[Item]) -> Card:
    heading = row(label(title, "title"), *beside)
    heading.addStrut(_HEADING_PX)
    return Card(column(heading, *body, gap=4))
