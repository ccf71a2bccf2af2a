"""The signals around an alarm, standing still."""

import time
from dataclasses import replace

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QWidget

from acquisition.source import Mark, MarkRole
from monitor.dashboard.scene import Scene
from monitor.dashboard.sweep import Sweep
from monitor.dashboard.widgets import Card, Choice, Elided, button, column, label, row
from monitor.dashboard.wording import timestamp
from monitor.model.alarm import Alarm, Change
from monitor.model.signals import SIGNALS
from monitor.sessions.view import View
from monitor.ward.remote_bed import RemoteBed

_SPAN_S = 20.0
_GONE = "Its strip is no longer kept. The bed's recording has it."


def alarms_of(view: View) -> list[Alarm]:
    """Return each alarm that is showing or in the history, the newest first."""
    raised = (event.alarm for event in view.alarm_log if event.change is Change.RAISED)
    found = {alarm.id: alarm for alarm in (*view.snapshot.alarms, *raised)}
    return sorted(found.values(), key=lambda alarm: -alarm.raised_s)


class _StillSweep(Sweep):
    def pressed(self, at: QPointF, scene: Scene) -> None:
        pass

    def tip(self, at: QPointF, scene: Scene) -> str:
        return f"{self.channel.name}. The line marks the moment of the alarm."


class StripCard(Card):
    """A choice of alarms, over the chosen one's strip. It is hidden unless one is chosen."""

    def __init__(self, session: RemoteBed) -> None:
        self._session = session
        self.alarm: Alarm | None = None
        self.choice = Choice("Alarm", lambda: self.choose(self.choice.currentData()))
        self.remark = Elided()
        self.sweeps = [_StillSweep(trace.channel) for trace in session.view().traces]
        self._listed: object = None
        self._drawn: tuple[object, View | None] = None, None
        close = button("Back to the curves", lambda: self.choose(None), "Esc")
        heading = row(label("Alarm strip", "title"), self.choice, (self.remark, 1), close)
        rows = ((sweep, SIGNALS[sweep.channel.kind].height) for sweep in self.sweeps)
        super().__init__(column(heading, *rows, (QWidget(), 0), gap=4), margin=8)
        self.hide()

    def choose(self, alarm: Alarm | None) -> None:
        """Show this `alarm`'s strip, or none."""
        self.alarm = alarm
        self._session.ask_for_strip(alarm.id if alarm else "")

    def present(self, scene: Scene) -> None:
        """Follow the list of alarms, and draw the strip once it has come."""
        self.setVisible(self.alarm is not None)
        if (alarm := self.alarm) is None:
            return
        self._list(scene.view, alarm)
        answer = self._session.strip
        answer = answer if answer and answer.alarm_id == alarm.id else None
        if answer is not self._drawn[0]:
            mark = Mark(alarm.raised_s, alarm.message, role=MarkRole.NOTE)
            view = replace(answer.view, marks=(mark,)) if answer and answer.view else None
            self._drawn = answer, view
        view = self._drawn[1]
        self.remark.set_full_text(alarm.evidence if view else _GONE if answer else "Fetching…")
        for sweep in self.sweeps:
            sweep.setVisible(view is not None)
            if view:
                still = replace(view, made_at=(now_s := time.monotonic()))
                selection = replace(scene.selection, span_s=_SPAN_S, pick=None)
                sweep.present(Scene(still, selection, scene.theme, now_s))

    def _list(self, view: View, chosen: Alarm) -> None:
        if (source := (view.alarm_log, chosen)) != self._listed:
            self._listed, alarms = source, alarms_of(view)
            alarms += [chosen] * all(each.id != chosen.id for each in alarms)
            self.choice.offer(
                (f"{timestamp(view.info, each.raised_s)}  {each.message[:60]}", each)
                for each in alarms
            )
            self.choice.setCurrentIndex([each.id for each in alarms].index(chosen.id))
