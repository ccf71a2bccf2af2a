"""One alarm for a device that is disconnected, in place of one for each of its channels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from acquisition.source import Channel, Condition, Status
from monitor.alarms.board import AlarmBoard, AlarmLabel
from monitor.alarms.evaluator import RuleEvaluator

# A device's channels are lost for one cause at once, but a slow one is settled this much apart.
_TOGETHER_S = 10.0


@dataclass(slots=True)
class _Outage:
    cause: str
    since_s: float
    noted_s: float
    """The engine's clock at the time. Once that moves on, all of its channels have been named."""
    channels: list[str] = field(default_factory=list)
    is_complete: bool = False


class DeviceLinks:
    """Lets one channel's `no_data` alarm speak for its device, and keeps the others' quiet.

    The alarm keeps that channel's name and its rule's delay, so rules and outputs apply as ever.
    """

    def __init__(self, channels: Sequence[Channel], board: AlarmBoard) -> None:
        # An optional channel may never be missed, so it speaks for no other.
        self._order = [channel.name for channel in sorted(channels, key=lambda c: c.optional)]
        self._optional = {channel.name for channel in channels if channel.optional}
        self._board = board
        self._lost: dict[str, _Outage] = {}
        self.evaluators: dict[str, list[RuleEvaluator]] = {}
        """Those of the `no_data` rules, by channel."""

    def take(self, status: Status, settled_s: float, now_s: float) -> None:
        """Take a device's word on a channel that is settled up to `settled_s`."""
        name = status.channel
        if status.condition is not Condition.DISCONNECTED:
            if outage := self._lost.pop(name, None):
                self._reconnect(name, outage, settled_s)
        elif name in self._order and name not in self._lost:
            alike = (
                each
                for each in self._lost.values()
                if each.cause == status.detail and abs(each.since_s - settled_s) <= _TOGETHER_S
            )
            outage = next(alike, _Outage(status.detail, settled_s, now_s))
            outage.channels = sorted({*outage.channels, name}, key=self._order.index)
            outage.is_complete = False
            self._lost[name] = outage

    def due_s(self) -> float | None:
        """Return the time after which `merge` has work to do, if it has any."""
        return min((o.noted_s for o in self._lost.values() if not o.is_complete), default=None)

    def merge(self, now_s: float) -> None:
        """Replace the alarms that silence had raised before the device was known to be gone."""
        for outage in self._lost.values():
            if not outage.is_complete and now_s > outage.noted_s:
                outage.is_complete = True
                for name in outage.channels:
                    for evaluator in self.evaluators.get(name, ()):
                        self._reword(evaluator, outage.since_s)

    def worded(self, label: AlarmLabel) -> AlarmLabel | None:
        """Return the label that an alarm is raised with, or None if another speaks for it."""
        for name, outage in self._lost.items():
            if any(each.name == label.name for each in self.evaluators.get(name, ())):
                first = outage.channels[0]
                if name != first and first not in self._optional:
                    return None
                lost = ", ".join(outage.channels)
                return replace(label, message=f"Device disconnected: {lost}", detail=outage.cause)
        return label

    def _reword(self, evaluator: RuleEvaluator, time: float) -> None:
        showing = self._board.alarms.get(evaluator.name)
        label = self.worded(evaluator.label)
        if showing and showing.active and not (label and label.message == showing.message):
            self._board.end(time, evaluator.name, latching=False)
            if label:
                self._board.begin(time, label)

    def _reconnect(self, name: str, outage: _Outage, time: float) -> None:
        """Give the channel its whole delay again, and end the alarm with the last that returns."""
        for evaluator in self.evaluators.get(name, ()):
            evaluator.start_afresh()
        if not any(each is outage for each in self._lost.values()):
            for evaluator in (e for each in outage.channels for e in self.evaluators.get(each, ())):
                if not evaluator.timers[0].on:
                    self._board.end(time, evaluator.name, evaluator.label.latching)
