"""The alarms that are showing, and the life of each: raised, acknowledged, latched, cleared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from monitor.alarms.rule import Rule
from monitor.alarms.timeline import Reading
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority

_URGENCY = {priority: rank for rank, priority in enumerate(Priority)}


@dataclass(frozen=True, slots=True)
class AlarmLabel:
    """What all alarms of one name have in common."""

    name: str
    message: str
    priority: Priority
    technical: bool
    latching: bool = False
    unit: str = ""
    detail: str = ""

    @classmethod
    def of(cls, rule: Rule) -> "AlarmLabel":
        """Return the label of a rule's own alarms."""
        return cls(rule.name, rule.message, rule.priority, rule.technical, rule.latching)


class AlarmBoard:
    """Holds at most one alarm of each name, and logs each change."""

    def __init__(self) -> None:
        self.alarms: dict[str, Alarm] = {}
        self._events: list[AlarmEvent] = []
        self._changed_s: dict[str, float] = {}
        self._serials: dict[str, int] = {}
        self._restored_ids: set[str] = set()

    def showing(self) -> tuple[Alarm, ...]:
        """Return the alarms, the most urgent first."""
        return by_urgency(self.alarms.values())

    def take_events(self) -> tuple[AlarmEvent, ...]:
        """Return the changes since the last call, in order of time."""
        events, self._events = self._events, []
        return tuple(sorted(events, key=lambda event: event.time))

    def begin(self, time: float, label: AlarmLabel, reading: Reading | None = None) -> None:
        """Raise an alarm. It takes the place of a latched one, so that each occasion has an id."""
        name = label.name
        if old := self.alarms.get(name):
            if old.active:
                return
            self._log(time, Change.CLEARED, old)
        time = max(time, self._changed_s.get(name, time))
        alarm_id = self._new_id(name, time)
        alarm = Alarm(alarm_id, name, label.message, label.priority, label.technical, time)
        if reading:
            value, limit, baseline = reading[:3]
            alarm = replace(alarm, baseline=baseline, value=value, limit=limit, unit=label.unit)
        self._log(time, Change.RAISED, replace(alarm, detail=label.detail))

    def note_change(self, time: float, name: str) -> None:
        """Date nothing before a change of limit, though beats from before it are yet to settle."""
        self._changed_s[name] = max(time, self._changed_s.get(name, time))

    def reprioritise(self, time: float, label: AlarmLabel) -> None:
        """Raise an active alarm anew if its priority has changed, so that all outputs hear."""
        if (old := self.alarms.get(label.name)) and old.active and old.priority != label.priority:
            self._log(time, Change.CLEARED, replace(old, active=False, ended_by="rules"))
            time = self._changed_s[label.name]
            alarm = replace(old, id=self._new_id(label.name, time), raised_s=time)
            alarm = replace(alarm, message=label.message, priority=label.priority)
            self._log(time, Change.RAISED, replace(alarm, acknowledged=False))

    def end(self, time: float, name: str, latching: bool, ended_by: str = "") -> None:
        """Note that an alarm's cause is over, or that it was `ended_by` a change of setting."""
        if (alarm := self.alarms.get(name)) and alarm.active:
            change = Change.LATCHED if latching and not alarm.acknowledged else Change.CLEARED
            self._log(time, change, replace(alarm, active=False, ended_by=ended_by))

    def acknowledge(self, time: float, alarm_id: str | None) -> None:
        """Note that someone has seen an alarm, or with no id all of them."""
        for alarm in self.showing():
            if alarm_id in (None, alarm.id) and not alarm.acknowledged:
                seen = replace(alarm, acknowledged=True)
                self._log(time, Change.ACKNOWLEDGED, seen)
                if not seen.active:
                    self._log(time, Change.CLEARED, seen)

    def clear_all(self, time: float) -> None:
        """Take every alarm off, latched or not."""
        for alarm in self.showing():
            self._log(time, Change.CLEARED, replace(alarm, active=False, ended_by="rules"))

    def restore(self, time: float, alarm: Alarm) -> bool:
        """Show an alarm of an earlier run, unless a newer one has its place. Return if it shows."""
        self._restored_ids.add(alarm.id)
        present = self.alarms.setdefault(alarm.rule, alarm)
        if present.id != alarm.id:
            self._events.append(AlarmEvent.cleared(time, alarm))
        return present is alarm

    def _new_id(self, name: str, time: float) -> str:
        """Name an alarm by its millisecond, which no other rule's alarms can shift."""
        serial = max(round(1000 * time), self._serials.get(name, -1) + 1)
        while f"{name}-{serial}" in self._restored_ids:
            serial += 1
        self._serials[name] = serial
        return f"{name}-{serial}"

    def _log(self, time: float, change: Change, alarm: Alarm) -> None:
        # An acknowledgement is dated by the engine's clock, which runs ahead of what is settled.
        time = self._changed_s[alarm.rule] = max(time, self._changed_s.get(alarm.rule, time))
        self._events.append(AlarmEvent(time, change, alarm))
        if change is Change.CLEARED:
            del self.alarms[alarm.rule]
        else:
            self.alarms[alarm.rule] = alarm


def by_urgency(alarms: Iterable[Alarm]) -> tuple[Alarm, ...]:
    """Return alarms with the most urgent first."""
    return tuple(sorted(alarms, key=_urgency))


def _urgency(alarm: Alarm) -> tuple[int, bool, bool, bool, float, str]:
    rank = _URGENCY[alarm.priority]
    return rank, alarm.acknowledged, not alarm.active, alarm.technical, -alarm.raised_s, alarm.rule
