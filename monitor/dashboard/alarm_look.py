"""How an alarm looks wherever it shows, and which channel's figure it is about."""

import functools
from collections.abc import Iterable

from PySide6.QtCore import QRectF

from acquisition.source import Channel
from monitor.alarms.rule import Rate, Silence
from monitor.alarms.rules import parse_rules
from monitor.dashboard.canvas import Canvas
from monitor.dashboard.theme import ALARM_FILL, ALARM_TEXT, Theme
from monitor.model.alarm import Alarm, Priority
from monitor.model.series import Need
from monitor.model.signals import Vital, kinds_showing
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
    # A rule that watches each channel by itself names its alarms RULE.KIND, RULE.KIND-2 and so on.
    place = Need((channel.kind,)).candidates(channels).index(channel)
    suffix = f".{channel.kind}" + (f"-{place + 1}" if place else "")
    for alarm in by_urgency(alarm for alarm in snapshot.alarms if alarm.active):
        vital = _vitals_by_rule(snapshot.settings.rules or "").get(alarm.rule)
        watched = Need(tuple(kinds_showing(vital))).among(channels) if vital else None
        if watched == channel or alarm.rule.endswith(suffix):
            return alarm
    return None


@functools.lru_cache(maxsize=4)
def _vitals_by_rule(rules: str) -> dict[str, Vital]:
    parsed = parse_rules(rules).rules if rules else ()
    return {r.name: r.reading.signal for r in parsed if isinstance(r.reading, Rate | Silence)}
