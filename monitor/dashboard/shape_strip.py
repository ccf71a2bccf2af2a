"""A card for each group of beats, which selects it."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from kernels.arrays import Floats
from monitor.dashboard.canvas import CENTRE, Canvas
from monitor.dashboard.panel import HAND, Panel
from monitor.dashboard.scales import Axes
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.sessions.replay.groups import Groups

RUNS, ODD = -1, -2
"""The places of the card of ventricular runs, and of that of every shape but the commonest. Those
of the shapes count from 0."""

_WIDEST_PX = 104
_CAPTION_PX = 15


class ShapeStrip(Panel):
    """Each shape's median outline between its 10th and 90th percentile, all on one scale."""

    clicked = Signal(int)
    """The place of a card."""

    def __init__(self) -> None:
        super().__init__("Beats by shape", cursor=HAND)
        self.setFixedHeight(66)
        self.groups: Groups | None = None
        self.note = ""
        """What to say while there are no cards."""
        self.chosen: frozenset[int] = frozenset()

    def cards(self) -> dict[int, QRectF]:
        """Return where the card of each place lies."""
        if self.groups is None:
            return {}
        count = len(self.groups.shapes)
        places = [*range(count), *[ODD] * (count > 2), *[RUNS] * bool(self.groups.runs)]
        pitch = min(self.width() // max(len(places), 1), _WIDEST_PX)
        size = pitch - 6, self.height() - 2
        return {place: QRectF(1 + n * pitch, 1, *size) for n, place in enumerate(places)}

    def depends_on(self, scene: Scene) -> object:
        return self.groups, self.note, self.chosen

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, groups = scene.ink, self.groups
        if groups is None or not (cards := self.cards()):
            canvas.text(QRectF(self.rect()), self.note, ink.muted, CENTRE, TEXT_PX)
            return
        medians = np.array([group.outlines[1] for group in groups.shapes] or [0.0])
        limits = float(medians.min()), float(medians.max()) + 1e-9
        for place, box in cards.items():
            if place in self.chosen:
                canvas.box(box.adjusted(-1, -1, 1, 1), ink.accent, 5)
            canvas.box(
                box, ink.faded(ink.accent, 0.2) if place in self.chosen else ink.plot_ground, 4
            )
            caption = QRectF(box.left(), box.bottom() - _CAPTION_PX, box.width(), _CAPTION_PX)
            if place == RUNS:
                lines = "VT or VF", f"{sum(end - start for start, end in groups.runs):,.0f} s"
                count = len(groups.runs)
            elif place == ODD:
                lines, count = ("All but", "the first"), sum(len(g.time) for g in groups.shapes[1:])
            else:
                lines, count = ("", ""), len(groups.shapes[place].time)
                axes = Axes(box.adjusted(5, 5, -5, -_CAPTION_PX - 2), (0, 1), limits)
                self._draw_outlines(canvas, scene, axes, groups.shapes[place].outlines)
            for index, line in enumerate(filter(None, lines)):
                canvas.text(caption.translated(0, 17 * index - 38), line, ink.text, CENTRE)
            canvas.text(caption, f"× {count:,}", ink.muted, CENTRE)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        for place, box in self.cards().items():
            if box.contains(at):
                self.clicked.emit(place)

    def tip(self, at: QPointF, scene: Scene) -> str:
        return (
            "Beats of one shape: their median, and their 10th and 90th percentiles. The rarest "
            "shapes share a card.\nClick a card to select its beats, and others to add theirs."
            "\n'VT or VF' holds the stretches of ventricular tachycardia, flutter or fibrillation."
        )

    @staticmethod
    def _draw_outlines(canvas: Canvas, scene: Scene, axes: Axes, outlines: Floats) -> None:
        low, median, high = outlines.clip(*axes.y)
        x = np.linspace(0, 1, len(median))
        for edge in (low, high):
            axes.draw_curve(canvas, x, edge, scene.ink.faded(scene.colour, 0.35))
        axes.draw_curve(canvas, x, median, scene.colour, 1.5)
