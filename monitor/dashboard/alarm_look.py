"""How an alarm looks wherever it shows, and which channel's figure it is about."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from PySide6.QtCore import QRectF

from acquisition.source import Kind
from monitor.alarms.rule import Rate, Silence
from monitor.alarms.rules import parse_rules
from monitor.dashboard.canvas import CENTRE, Canvas, fitting_px
from monitor.dashboard.theme import ALARM_FILL, ALARM_INK, TEXT_PX, Theme, blend
from monitor.model.alarm import Alarm, Priority
from monitor.model.signals import Vital
from monitor.model.snapshot import Snapshot

PAUSE_S = 120.0
"""How long a screen's button pauses the sound for."""

_HEADLINE_PX = 26
_FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.LOW: 0.0}
_LIT_SHARE = 0.6
# The kinds of channel that can show a signal, the best first.
_KINDS = {
    Vital.HEART: (Kind.ECG, Kind.RR, Kind.PPG),
    Vital.PULSE: (Kind.PPG,),
    Vital.BREATHING: (Kind.RESPIRATION,),
}


@dataclass(frozen=True, slots=True)
class Message:
    """What a banner says. With no priority it is plain."""

    headline: str
    detail: str = ""
    priority: Priority | None = None
    lit: bool = False


def foremost(alarms: Iterable[Alarm]) -> list[Alarm]:
    """Order alarms by priority, except that an acknowledged one never hides one that sounds."""
    return sorted(alarms, key=lambda a: (a.acknowledged, list(Priority).index(a.priority)))


def is_lit(alarm: Alarm, now_s: float) -> bool:
    """Return whether an alarm is in the bright part of its flashing. Acknowledged, it never is."""
    return not alarm.acknowledged and now_s * _FLASH_HZ[alarm.priority] % 1 < _LIT_SHARE


def draw_plate(canvas: Canvas, box: QRectF, theme: Theme, priority: Priority, lit: bool) -> str:
    """Fill a box in a priority's colour, or unlit only frame it. Return the colour for its text."""
    canvas.box(box, ALARM_FILL[priority], 8)
    if lit:
        return ALARM_INK[priority]
    canvas.box(box.adjusted(2, 2, -2, -2), blend(theme.card, ALARM_FILL[priority], 0.22), 6)
    return theme.text


def draw_message(canvas: Canvas, box: QRectF, theme: Theme, message: Message) -> None:
    """Paint a banner."""
    if message.priority is None:
        canvas.box(box, theme.card, 8)
        canvas.text(box, message.headline, theme.muted, CENTRE, 15)
        return
    ink = draw_plate(canvas, box, theme, message.priority, message.lit)
    line = box.adjusted(12, 3, -12, -19 if message.detail else -3)
    size_px = fitting_px(message.headline, line.width(), _HEADLINE_PX, least_px=13)
    canvas.text(line, message.headline, ink, CENTRE, size_px, bold=True)
    under = QRectF(line.left(), line.bottom(), line.width(), 15)
    canvas.text(under, message.detail, ink, CENTRE, TEXT_PX)


def alarm_about(snapshot: Snapshot, kind: Kind) -> Alarm | None:
    """Return the foremost alarm on a channel's rate, silence or sensor, while its cause holds."""
    present = {state.channel.kind for state in snapshot.channels}
    for alarm in foremost(alarm for alarm in snapshot.alarms if alarm.active):
        kinds = _kinds_by_rule(snapshot.settings.rules or "").get(alarm.rule, ())
        # A rule that watches each channel by itself adds the channel's kind to its name.
        if alarm.rule.endswith(f".{kind}") or [k for k in kinds if k in present][:1] == [kind]:
            return alarm
    return None


@functools.lru_cache(maxsize=4)
def _kinds_by_rule(rules: str) -> dict[str, tuple[Kind, ...]]:
    readings = {rule.name: rule.reading for rule in parse_rules(rules).rules} if rules else {}
    return {n: _KINDS[r.signal] for n, r in readings.items() if isinstance(r, Rate | Silence)}
