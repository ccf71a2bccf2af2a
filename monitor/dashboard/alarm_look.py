"""How an alarm looks wherever it shows, and which channel's figure it is about."""

from collections.abc import Iterable

from PySide6.QtCore import QRectF

from acquisition.source import Channel
from monitor.alarms.subjects import kinds_by_rule, place_of_subject
from monitor.dashboard.canvas import Canvas
from monitor.dashboard.theme import ALARM_FILL, ALARM_TEXT, Theme
from monitor.model.alarm import Alarm, Priority
from monitor.model.snapshot import Snapshot

PAUSE_S = 120.0
"""How long a screen's button pauses the sound for."""

_FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.LOW: 0.0}
_LIT_SHARE = 0.6


def by_urgency(alarms: Iterable[Alarm]) -> list[Alarm]:
    """Order alarms by priority, except that an acknowledged one never hides one that sounds."""
    return sorted(alarms, key=lambda a: (a.acknowledged, list(Priority).index(a.priority)))


def is_lit(alarm: Alarm, now_s: float) -> bool:
    """Return whether an alarm is in the bright part of its flashing. Acknowledged, it never is."""
    return not alarm.acknowledged and now_s * _FLASH_HZ[alarm.priority] % 1 < _LIT_SHARE


def draw_alarm_box(canvas: Canvas, box: QRectF, theme: Theme, priority: Priority, lit: bool) -> str:
    """Fill a box in a priority's colour, or unlit only frame it. Return the colour for its text."""
    canvas.box(box, ALARM_FILL[priority], 8)
    if lit:
        return ALARM_TEXT[priority]
    canvas.box(box.adjusted(2, 2, -2, -2), theme.faded(ALARM_FILL[priority], 0.22), 6)
    return theme.text


def alarm_about(snapshot: Snapshot, channel: Channel) -> Alarm | None:
    """Return the most urgent active alarm on a channel's rate, silence or sensor."""
    channels = [state.channel for state in snapshot.channels]
    present, watched = [each.kind for each in channels], kinds_by_rule(snapshot.settings.rules)
    for alarm in by_urgency(alarm for alarm in snapshot.alarms if alarm.active):
        place = place_of_subject(alarm.rule, watched.get(alarm.rule, ()), present)
        if place is not None and channels[place] == channel:
            return alarm
    return None
