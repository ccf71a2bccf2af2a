"""Alarm limits beside their figures, and the dialog that changes them."""

import functools
import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtWidgets import QDialog, QGridLayout, QLineEdit, QWidget

from acquisition.errors import UserError
from acquisition.source import Channel
from monitor.alarms.limits import AlarmLimit, limits_of, with_limits
from monitor.alarms.rule import Newest, Rate, Silence, WindowMeasure
from monitor.dashboard.canvas import CENTRE, Canvas
from monitor.dashboard.panel import HAND, Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import button, column, label, row, show_text
from monitor.model.inputs import ChangeSettings
from monitor.model.series import SERIES, Need
from monitor.model.settings import SetLimit, Settings
from monitor.model.signals import kinds_showing
from monitor.sessions.view import Session

WIDTH_PX = 46
_LINE_PX = 15


@functools.lru_cache(maxsize=32)
def limits_on(
    settings: Settings, channels: tuple[Channel, ...], channel: Channel | None = None
) -> tuple[AlarmLimit, ...]:
    """Return the limits that apply to a bed with these `channels`, or to one `channel` of them."""
    found = []
    for limit in limits_of(settings).values():
        match reading := limit.rule.reading:
            case Rate() | Silence():
                watched = Need(tuple(kinds_showing(reading.signal))).among(channels)
            case Newest() | WindowMeasure():
                watched = SERIES[reading.series].channel_among(channels)
            case _:
                watched = None
        if watched == channel if channel else watched or not limit.rule.optional:
            found.append(limit)
    return tuple(sorted(found, key=lambda each: (not _is_on_the_figure(each), -each.sign)))


def _is_on_the_figure(limit: AlarmLimit) -> bool:
    """Return whether a limit is on the large figure itself, and not on a pause or a window."""
    reading = limit.rule.reading
    is_reading = isinstance(reading, Newest) and not SERIES[reading.series].of_intervals
    return not limit.is_relative and (is_reading or isinstance(reading, Rate))


class LimitsTag(Panel):
    """A figure's high and low limit or, if it has neither, its longest pause."""

    clicked = Signal(Channel)

    def __init__(self, channel: Channel) -> None:
        super().__init__(f"Alarm limits of {channel.name}", cursor=HAND)
        self.channel = channel
        self.setFixedWidth(WIDTH_PX)
        self._read: tuple[Settings | None, list[tuple[str, bool]]] = None, []

    def depends_on(self, scene: Scene) -> list[tuple[str, bool]]:
        """Return each line, and whether it differs from the rules file."""
        if self._read[0] is not scene.view.snapshot.settings:
            self._read = scene.view.snapshot.settings, _lines(self._limits(scene))
        return self._read[1]

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        lines = self.depends_on(scene)
        top = (self.height() - _LINE_PX * len(lines)) / 2
        for index, (text, is_changed) in enumerate(lines):
            box = QRectF(0, top + _LINE_PX * index, self.width(), _LINE_PX)
            colour = scene.ink.text if is_changed else scene.ink.muted
            canvas.text(box, text, colour, CENTRE, TEXT_PX - (len(text) > 5), bold=is_changed)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if self._limits(scene):
            self.clicked.emit(self.channel)

    def tip(self, at: QPointF, scene: Scene) -> str:
        lines = [
            f"{x.rule.message}: {x.condition} {x.amount:g} {x.unit}" for x in self._limits(scene)
        ]
        return "\n".join(lines + ["Click to change (L)"] * bool(lines and not scene.view.playback))

    def _limits(self, scene: Scene) -> tuple[AlarmLimit, ...]:
        return limits_on(scene.view.snapshot.settings, tuple(scene.channels), self.channel)


def _lines(limits: Sequence[AlarmLimit]) -> list[tuple[str, bool]]:
    lines = []
    for sign, arrow in ((1, "▲"), (-1, "▼")):
        if own := [each for each in limits if each.sign == sign and _is_on_the_figure(each)]:
            first = min(own, key=lambda each: each.sign * each.amount)  # The first to be passed.
            lines.append((f"{arrow}{first.amount:g}", first.amount != first.in_file))
    if not lines and (pauses := [x for x in limits if isinstance(x.rule.reading, Silence)]):
        first = min(pauses, key=lambda each: each.amount)
        return [("gap", False), (f"▲{first.amount:g} s", first.amount != first.in_file)]
    return lines


class LimitsDialog(QDialog):
    """A field for each of some `limits`. It stays open, and says why, if they make no sense."""

    def __init__(self, parent: QWidget, limits: Sequence[AlarmLimit], session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarm limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._limits, self._session = limits, session
        self.fields: dict[str, QLineEdit] = {}
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        for line, limit in enumerate(limits):
            field = QLineEdit(f"{limit.amount:g}")
            field.setAccessibleName(limit.rule.message)
            field.setFixedWidth(72)
            field.setAlignment(Qt.AlignmentFlag.AlignRight)
            self.fields[limit.rule.name] = field
            usual = f"  (rules: {limit.in_file:g})" * (limit.amount != limit.in_file)
            title = label(limit.rule.message, "title", wrap=len(limit.rule.message) > 40)
            cells = (
                title,
                label(limit.condition, "muted"),
                field,
                label(limit.unit + usual, "muted"),
            )
            for place, cell in enumerate(cells):
                grid.addWidget(cell, line, place)
        self.problem = label(role="warning", wrap=True)
        self.problem.hide()
        agree = button("Set limits", self._set, role="primary")
        buttons = row(button("Reset", self._reset), None, button("Cancel", self.reject), agree)
        note = label("A change holds for this patient, and is recorded.", "muted")
        self.setLayout(column(grid, note, self.problem, buttons, gap=12, margins=(18, 16, 18, 16)))
        agree.setDefault(True)
        first = next(iter(self.fields.values()))
        first.setFocus()
        first.selectAll()

    def _reset(self) -> None:
        for limit in self._limits:
            self.fields[limit.rule.name].setText(f"{limit.in_file:g}")

    def _set(self) -> None:
        try:
            changes = [
                SetLimit(limit.rule.name, _number(text, limit), by="display")
                for limit in self._limits
                if (text := self.fields[limit.rule.name].text()) != f"{limit.amount:g}"
            ]
            if changes:
                settings = self._session.view().snapshot.settings
                self._session.submit(ChangeSettings(with_limits(settings, *changes)))
        except UserError as error:
            show_text(self.problem, str(error))
        else:
            self.accept()


def _number(text: str, limit: AlarmLimit) -> float:
    try:
        amount = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        amount = math.nan
    if not math.isfinite(amount):
        raise UserError(f"{limit.rule.message}: the limit must be a number")
    return amount
