"""The history of alarms and marks, with the source's notices."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QTreeWidget, QTreeWidgetItem, QWidget

from monitor.dashboard.theme import ALARM_FILL
from monitor.dashboard.widgets import button, column, row
from monitor.dashboard.wording import timestamp
from monitor.model.alarm import Priority
from monitor.model.text import printable
from monitor.sessions.view import View

_TIME_ROLE = Qt.ItemDataRole.UserRole


def entries(view: View) -> list[tuple[float, Priority | None, Sequence[str]]]:
    """Return the time, the priority and the cells of each change to an alarm, and each mark."""
    found: list[tuple[float, Priority | None, Sequence[str]]] = []
    for event in view.alarm_log:
        alarm = event.alarm
        kind = f"{alarm.priority.capitalize()}{' technical' * alarm.technical} alarm"
        cells = timestamp(view.info, event.time), kind, alarm.message, event.change.value
        found.append((event.time, alarm.priority, cells))
    for mark in view.marks:
        found.append((mark.time, None, (timestamp(view.info, mark.time), "Mark", mark.text, "")))
    return sorted(found, key=lambda entry: entry[0])


class EventLog(QDialog):
    """A list, the newest first. In a replay, a click goes to the event."""

    time_chosen = Signal(float)

    def __init__(self, parent: QWidget) -> None:
        # Unlike a dialog, a tool window leaves its parent's keys working.
        super().__init__(parent, Qt.WindowType.Tool)
        self.setWindowTitle("History")
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setHeaderLabels(("Time", "Kind", "What", "State"))
        for index, width in enumerate((90, 180, 330)):
            self.table.setColumnWidth(index, width)
        self.table.itemClicked.connect(lambda item: self.time_chosen.emit(item.data(0, _TIME_ROLE)))
        self.notices = QPlainTextEdit(readOnly=True, placeholderText="No notices")
        buttons = row(None, button("Close", self.reject))
        self.setLayout(column((self.table, 4), (self.notices, 1), buttons, margins=(10,) * 4))
        self.resize(760, 440)
        self._shown: object = None

    def present(self, view: View) -> None:
        """Follow the view, while the list is open."""
        source = view.alarm_log, view.marks, view.notices
        if not self.isVisible() or source == self._shown:
            return
        self._shown = source
        self.notices.setPlainText("\n".join((*view.notices[::-1], *view.info.assumptions)))
        items = []
        for time_s, priority, cells in reversed(entries(view)):
            items.append(item := QTreeWidgetItem(list(map(printable, cells))))
            item.setData(0, _TIME_ROLE, float(time_s))
            colour = QColor(ALARM_FILL[priority] if priority else Qt.GlobalColor.transparent)
            item.setData(1, Qt.ItemDataRole.DecorationRole, colour)
        position = self.table.verticalScrollBar().value()
        self.table.clear()
        self.table.addTopLevelItems(items)
        self.table.doItemsLayout()
        self.table.verticalScrollBar().setValue(position)
