"""The history of alarms, limits, marks and phases, with the source's notices."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QTreeWidget, QTreeWidgetItem, QWidget

from acquisition.source import Mark
from monitor.dashboard.theme import ALARM_FILL
from monitor.dashboard.widgets import button, column, row
from monitor.dashboard.wording import timestamp
from monitor.model.alarm import Change, Priority
from monitor.model.phases import is_phase, with_roles
from monitor.model.text import printable
from monitor.sessions.view import View

_TIME_ROLE = Qt.ItemDataRole.UserRole


Entry = tuple[float, Priority | Mark | None, Sequence[str]]
"""A time, an alarm's priority or else the mark that it is about, and the cells of its row."""


def entries(view: View) -> list[Entry]:
    """Return each change to an alarm or to a limit, each mark and each phase, in order of time."""
    found: list[Entry] = []

    def add(time_s: float, about: Priority | Mark | None, *cells: str) -> None:
        found.append((time_s, about, (timestamp(view.info, time_s), *cells)))

    for change in view.limit_log:
        amounts = f"{change.was:g} to {change.limit:g} {change.unit}".strip()
        by = f", by {change.by}" * (change.by not in ("", "display"))
        add(change.time, None, "Alarm limit", change.message, "limit changed", amounts + by)
    for event in view.alarm_log:
        alarm, state = event.alarm, event.change.value
        kind = f"{alarm.priority.capitalize()}{' technical' * alarm.technical} alarm"
        if alarm.ended_by and event.change is not Change.ACKNOWLEDGED:
            state = f"ended by the new {alarm.ended_by}"
        detail = alarm.evidence if event.change is Change.RAISED else ""
        add(event.time, alarm.priority, kind, alarm.message, state, detail)
    for mark in with_roles(view.marks, view.info):
        state = "" if not is_phase(mark) else "begins" if mark.text else "ends"
        add(mark.time, mark, "Phase" if state else "Mark", mark.text, state, "")
    return sorted(found, key=lambda entry: entry[0])


class EventLog(QDialog):
    """A list, the newest first. In a replay, a click goes to the event."""

    time_chosen = Signal(float)
    mark_chosen = Signal(Mark)
    """One that the user wants to change."""

    def __init__(self, parent: QWidget) -> None:
        # Unlike a dialog, a tool window leaves its parent's keys working.
        super().__init__(parent, Qt.WindowType.Tool)
        self.setWindowTitle("History")
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setHeaderLabels(("Time", "Kind", "What", "State", "Detail"))
        for index, width in enumerate((80, 180, 250, 160)):
            self.table.setColumnWidth(index, width)
        self.table.itemClicked.connect(lambda item: self.time_chosen.emit(item.data(0, _TIME_ROLE)))
        self.notices = QPlainTextEdit(readOnly=True, placeholderText="No notices")
        self.change = button("Change…", self._change, "Rename, move or delete a mark or a phase")
        self.table.itemDoubleClicked.connect(lambda *_: self._change())
        self._entries: list[Entry] = []
        buttons = row(self.change, None, button("Close", self.reject))
        self.setLayout(column((self.table, 4), (self.notices, 1), buttons, margins=(10,) * 4))
        self.resize(880, 440)
        self._shown: object = None

    def present(self, view: View) -> None:
        """Follow the view, while the list is open."""
        source = view.alarm_log, view.marks, view.notices, view.limit_log
        if not self.isVisible():
            return
        self.change.setEnabled((chosen := self._chosen_mark()) is not None)
        if source == self._shown:
            return
        self._shown = source
        self.notices.setPlainText("\n".join((*view.notices[::-1], *view.info.assumptions)))
        items, self._entries = [], entries(view)[::-1]
        for time_s, about, cells in self._entries:
            priority = about if isinstance(about, Priority) else None
            items.append(item := QTreeWidgetItem(list(map(printable, cells))))
            item.setData(0, _TIME_ROLE, float(time_s))
            colour = QColor(ALARM_FILL[priority] if priority else Qt.GlobalColor.transparent)
            item.setData(1, Qt.ItemDataRole.DecorationRole, colour)
        position = self.table.verticalScrollBar().value()
        self.table.clear()
        self.table.addTopLevelItems(items)
        for item, (_, about, _) in zip(items, self._entries, strict=True):
            if chosen and about == chosen:
                self.table.setCurrentItem(item)
        self.table.doItemsLayout()
        self.table.verticalScrollBar().setValue(position)

    def _chosen_mark(self) -> Mark | None:
        place = self.table.currentIndex().row()
        about = self._entries[place][1] if place >= 0 else None
        return about if isinstance(about, Mark) else None

    def _change(self) -> None:
        if mark := self._chosen_mark():
            self.mark_chosen.emit(mark)
