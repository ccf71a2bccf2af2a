"""An engine for beds that no one looks at, which puts off all work that can delay no alarm.

A call costs far more than the samples in it, and cuts between blocks change no result. So with the
default rules a PPG is analysed about once a second, an ECG goes no further than its detector while
its beats leave the rules as they are, and windows move when a snapshot is due. Each alarm comes
with the same sample as it would otherwise.
"""

import math

from acquisition.source import SILENCE_S, Notice, Samples, SourceInfo, Tick
from monitor.alarms.patience import Allowance, Patience
from monitor.engine.backlog import Backlog
from monitor.engine.channel import ChannelPipeline
from monitor.engine.core import Engine
from monitor.engine.sample_input import SampleInput
from monitor.model.beats import NO_BEATS, Beats
from monitor.model.inputs import Input
from monitor.model.settings import Settings
from monitor.model.update import SeriesUpdate, Update

# Just over the time between the snapshots of 300 beds, and half that of 600.
LONGEST_WAIT_S = 3.2
# A channel this near to being written off by a tick is treated as if it were.
_SAFE_LAG_S = SILENCE_S - 0.001
_NO_INPUT = Notice("")
_ANY_ALLOWANCE = Allowance(math.inf, math.inf, [])


class UnhurriedEngine(Engine):
    """Offer inputs to `hold`, and then call `work`. Before a `push` or a snapshot, `catch_up`.

    Its updates have the steps of only those windows that a rule reads.
    """

    def __init__(self, info: SourceInfo, settings: Settings | None = None) -> None:
        super().__init__(info, settings)
        sources = {name: taker.input_of(name) for name, taker in self._takers.items()}
        self._backlogs = {
            name: Backlog(name, self._takers[name], source)
            for name, source in sources.items()
            if isinstance(source, SampleInput)
        }
        self._holds_ticks = len(self._backlogs) == len(sources) > 0
        self._tick: Tick | None = None
        self._written_off_s = -math.inf
        """That tick writes off the channels that have not come this far."""
        self._unscreened: dict[str, tuple[list[Beats], float]] = {}
        """Each channel's beats that its series have yet to take, and its settled time."""
        self._holds_beats = False
        self._patience: Patience | None = None
        self._choose_steps()
        self._plan_afresh()

    def hold(self, item: Input) -> bool:
        """Keep an `item` for later if it can wait, and return whether. It must not change."""
        if type(item) is Samples:
            if (backlog := self._backlogs.get(item.channel)) is None:
                return item.channel in self._names and item.channel not in self._takers
            if self._written_off_s > backlog.reached_s:
                return False  # They must not overtake the tick that makes them too late.
            backlog.unread.append(item.values)
            backlog.reached_s += len(item.values) / backlog.source.rate_hz
            return True
        if type(item) is not Tick or not self._holds_ticks or not math.isfinite(item.time):
            return False
        if not self._tick or item.time > self._tick.time:  # It does all that an earlier one would.
            self._tick, self._written_off_s = item, item.time - _SAFE_LAG_S
        return True

    def work(self, updates: list[Update]) -> None:
        """Do what can wait no longer, and add what that brings about to `updates`."""
        if self._tick and self._tick.time >= self._all_due_s:
            return self.catch_up(updates)
        written_off_s, count = self._written_off_s, -1
        while count < len(updates):  # One channel's news can make another due.
            count = len(updates)
            for backlog in self._backlogs.values():
                reached_s, detect_s = backlog.reached_s, backlog.detect_s
                is_missed = written_off_s > reached_s and written_off_s > detect_s
                if is_missed or (reached_s >= self._all_due_s and self._is_behind()):
                    return self.catch_up(updates)
                is_due = reached_s >= detect_s and (backlog.unread or backlog.read)
                if is_due and not backlog.stays_calm():
                    updates.append(self._pass_on(backlog))
                    self._plan(backlog.pipeline)
        return None

    def catch_up(self, updates: list[Update]) -> None:
        """Do all that was put off, and add what that brings about to `updates`."""
        if not self._is_behind():
            return
        for backlog in self._backlogs.values():
            if backlog.unread or backlog.read:
                updates.append(self._pass_on(backlog))
        series: list[SeriesUpdate] = []
        while self._unscreened:
            parts, settled_s = self._unscreened.pop(name := next(iter(self._unscreened)))
            beats = parts[0].then(*parts[1:]) if len(parts) > 1 else parts[0] if parts else NO_BEATS
            series += super()._feed(name, beats, settled_s, is_last=False)
        if series:
            updates.append(self._conclude(_NO_INPUT, Update(self.time, series=tuple(series))))
        if tick := self._tick:
            self._tick, self._written_off_s = None, -math.inf
            updates.append(super().push(tick))
        self._plan_afresh()

    def push(self, item: Input) -> Update:
        """Take an `item` that was not held, after `catch_up`. Return what it brought about."""
        try:
            return super().push(item)
        finally:
            self._plan_afresh()

    def _pass_on(self, backlog: Backlog) -> Update:
        self._holds_beats = True
        try:
            update = self._push_block(backlog.take())
        finally:
            self._holds_beats = False
        return self._conclude(_NO_INPUT, update)

    def _feed(
        self, channel: str, beats: Beats, settled_s: float, is_last: bool
    ) -> tuple[SeriesUpdate, ...]:
        if not self._holds_beats:
            return super()._feed(channel, beats, settled_s, is_last)
        parts = self._unscreened[channel][0] if channel in self._unscreened else []
        self._unscreened[channel] = [*parts, beats] if len(beats.time) else parts, settled_s
        return ()

    def _configure(self, settings: Settings) -> None:
        super()._configure(settings)
        self._choose_steps()

    def _choose_steps(self) -> None:
        read = self._alarms.windows if self._alarms else ()
        for series in self._series:
            series.stepped = [window for window in read if window.series == series.name]

    def _is_behind(self) -> bool:
        backlogs = self._backlogs.values()
        return bool(self._unscreened or self._tick or any(b.unread or b.read for b in backlogs))

    def _plan_afresh(self) -> None:
        self._latest_s = self.time + LONGEST_WAIT_S
        steps_s = [each.next_step_s(w) for each in self._series for w in each.stepped or ()]
        self._next_step_s = min(steps_s, default=math.inf)
        self._plan()

    def _plan(self, moved: ChannelPipeline | None = None) -> None:
        """Set the deadlines: only those of a pipeline that `moved`, if the rules are unchanged."""
        before, self._patience = self._patience, self._alarms.patience if self._alarms else None
        self._all_due_s = self._latest_s
        if patience := self._patience:
            self._all_due_s = min(self._all_due_s, patience.all_due_s(self._next_step_s))
        for backlog in self._backlogs.values():
            if not moved or patience is not before or backlog.pipeline is moved:
                name = backlog.pipeline.channel.name
                backlog.allow(patience.allowance(name) if patience else _ANY_ALLOWANCE)
