"""Working the controls of a study."""

import dataclasses

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from acquisition.paced import PacedFeed
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor.dashboard.limits import LimitsDialog
from monitor.dashboard.marking import MarkDialog
from monitor.sessions.live import LiveSession
from tests.monitor.dashboard.screens import ALARMS

PROTOCOL = "".join(
    f'[[phase]]\nname = "{name}"\nduration_s = 60\n' for name in ("rest", "tlit", "R&R <b>")
)
PLANNED = dataclasses.replace(ALARMS, protocol=PROTOCOL, max_lag=5)


def now_s(user):
    return user.screen.scene.view.snapshot.time


def wait_for(user, seconds):
    until_s = now_s(user) + seconds
    user.wait(lambda: now_s(user) > until_s)


def names(user):
    return [phase.label for phase in user.screen.scene.view.phases]


def shown(user, kind):
    return next(each for each in user.window.findChildren(kind) if each.isVisible())


def confirm(user, dialog, verb):
    user.click(next(b for b in dialog.findChildren(QPushButton) if b.text() == verb))


def retype(field, text):
    QTest.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(field, text)


def open_in_history(user, text):
    user.press("H")
    table = user.screen.log.table
    (item,) = table.findItems(text, Qt.MatchFlag.MatchExactly, 2)
    user.click(table.viewport(), *table.visualItemRect(item).center().toTuple())
    user.click(user.screen.log.change)
    return shown(user, MarkDialog)


def set_limit(user, rule, text):
    user.click(user.screen.vitals.limits[0])
    dialog = shown(user, LimitsDialog)
    retype(dialog.fields[rule], text)
    confirm(user, dialog, "Set limits")
    return dialog


def quick_session(settings):
    patient = SimulatedPatient("healthy", kinds=(Kind.ECG,))
    return LiveSession(lambda: PacedFeed(patient, speed=30), settings)


def compared(user, count):
    """Return the comparison's table once it is up to date, as cells by phase and row."""
    panel = user.analysis.phases
    user.wait(lambda: panel.is_current and len(panel.figures) == count)
    table = panel.table
    return {
        table.horizontalHeaderItem(place).text().removesuffix(" (doubtful)"): {
            table.verticalHeaderItem(line).text(): table.item(line, place).text()
            for line in range(table.rowCount())
        }
        for place in range(count)
    }
