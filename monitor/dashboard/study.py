"""A study preset's own figures."""

import functools
import math
import re
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QScrollArea

from monitor.dashboard.scene import Scene
from monitor.dashboard.widgets import Card, column, container, label, plain_tip, show_text
from monitor.dashboard.wording import quantity
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Figure
from monitor.model.text import duration
from monitor.presets.live import NIGHT_S
from monitor.presets.notes import own_rules
from monitor.presets.preset import Preset, parse_preset
from monitor.presets.takes import OF_THE_STRETCH, OF_THE_THRESHOLD

_parsed = functools.lru_cache(maxsize=4)(parse_preset)


def preset_of(settings: Settings) -> Preset | None:
    """Return the study that these settings follow, if any."""
    return _parsed(settings.preset) if settings.preset else None


class StudyCard(Card):
    """Each figure under its title, with its note. It is hidden unless there is a preset."""

    def __init__(self) -> None:
        self.heading, self.note = label(role="title", wrap=True), label(role="small", wrap=True)
        self.rows: list[tuple[QLabel, QLabel, QLabel]] = []
        """The title, value and note of each figure."""
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.viewport().setProperty("role", "clear")
        self._shown: object = None
        layout = column(self.heading, self.note, (self._scroller, 1), gap=4)
        layout.insertSpacing(2, 4)
        layout.insertSpacing(0, 6)
        super().__init__(layout)
        self.setMinimumWidth(232)
        self.setMaximumWidth(300)
        self.hide()

    def present(self, scene: Scene) -> None:
        """Follow the snapshot's figures."""
        snapshot = scene.view.snapshot
        figures, preset = snapshot.figures, preset_of(snapshot.settings)
        if (shown := (figures, scene.stale)) == self._shown:
            return
        self._shown = shown
        self.setVisible(bool(figures))
        if preset:
            self.heading.setText(preset.title)
            self.heading.setToolTip(plain_tip(f"{preset.finding}\n{preset.source}".strip()))
        if len(figures) != len(self.rows):
            self._make_rows(len(figures))
        self._fill(figures, list(_method(preset)) if preset else [], scene.stale)

    def _make_rows(self, count: int) -> None:
        self.rows = [
            (label(role="muted", wrap=True), label(role="figure"), label(role="small", wrap=True))
            for _ in range(count)
        ]
        sheet = container(column(*(column(*cells, gap=0) for cells in self.rows), None, gap=6))
        sheet.setProperty("role", "clear")
        self._scroller.setWidget(sheet)

    def _fill(self, figures: tuple[Figure, ...], method: list[str], stale: bool) -> None:
        """Fill the rows. A sentence that is in every figure's note is shown once, at the top."""
        notes = [re.split(r"(?<=[.?]) ", figure.note) for figure in figures]
        common = [s for first in notes[:1] for s in first if all(s in note for note in notes)]
        show_text(self.note, " ".join(filter(None, [*common, *method])))
        for figure, own, (title, value, note) in zip(figures, notes, self.rows, strict=True):
            title.setText(figure.title)
            value.setText(_amount(math.nan if stale else figure.value, figure.unit))
            value.setEnabled(not figure.doubtful)
            show_text(note, " ".join(sentence for sentence in own if sentence not in common))


def _method(preset: Preset) -> Iterator[str]:
    """Say where the figures are not of the values that the plots show."""
    if rules := own_rules(preset, SERIES[preset.series].unit or ""):
        yield f"Unlike the plots, the study {', and '.join(rules)}."
    takes = {rule.take for rule in preset.figures}
    if takes & set(OF_THE_STRETCH):
        yield f"Means and SDs look back {duration(preset.select.seconds or NIGHT_S)}."
    if takes & set(OF_THE_THRESHOLD):
        yield f"Shares and thresholds look back {duration(NIGHT_S)}."


def _amount(value: float, unit: str) -> str:
    return quantity(value, unit, decimals=0 if float(value).is_integer() else None)
