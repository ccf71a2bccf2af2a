"""An engine for beds that no one looks at, which puts off all work that can delay no alarm.

A call costs far more than the samples in it, and cuts between blocks change no result. So with the
default rules a PPG is analysed about once a second, an ECG goes no further than its detector until
that finds something, and windows move when a snapshot is due. Each alarm comes with the same sample
as it would otherwise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from acquisition.source import SILENCE_S, Notice, Samples, SourceInfo, Tick
from kernels.arrays import Floats
from monitor.engine.channel import ChannelPipeline, Detected
from monitor.engine.core import Engine
from monitor.engine.sample_input import SampleInput
from monitor.model.beats import NO_BEATS, NOTHING, Beats, Detections
from monitor.model.inputs import Input
from monitor.model.settings import Settings
from monitor.model.update import SeriesUpdate, Update, Waveform

LONGEST_WAIT_S = 2.5
# A channel this near to being written off by a tick is treated as if it were.
_SAFE_LAG_S = SILENCE_S - 0.001
_NO_INPUT = Notice("")


@dataclass(slots=True, eq=False)
class _Backlog:
    """One channel's samples that have not been passed on."""

    name: str
    pipeline: ChannelPipeline
    source: SampleInput
    unread: list[Floats] = field(default_factory=list)
    read: list[Floats] = field(default_factory=list)
    """The detector has found nothing in these."""
    start_s: float = 0.0
    reached_s: float = 0.0
    detect_s: float = -math.inf
    pass_on_s: float = -math.inf


class UnhurriedEngine(Engine):
    """Offer inputs to `hold`, and then call `work`. Before a `push` or a snapshot, `catch_up`."""

    def __init__(self, info: SourceInfo, settings: Settings | None = None) -> None:
        super().__init__(info, settings)
        sources = {name: taker.input_of(name) for name, taker in self._takers.items()}
        self._backlogs = {
            name: _Backlog(name, self._takers[name], source)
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
        count = -1
        while count < len(updates):  # One channel's news can make another due.
            count = len(updates)
            for backlog in self._backlogs.values():
                is_missed = self._written_off_s > max(backlog.reached_s, backlog.detect_s)
                if is_missed or (backlog.reached_s >= self._all_due_s and self._is_behind()):
                    return self.catch_up(updates)
                if backlog.reached_s >= backlog.detect_s and (backlog.unread or backlog.read):
                    found = self._detect(backlog)
                    if found is not NOTHING or backlog.reached_s >= backlog.pass_on_s:
                        updates.append(self._pass_on(backlog, found))
                        self._plan()
        return None

    def catch_up(self, updates: list[Update]) -> None:
        """Do all that was put off, and add what that brings about to `updates`."""
        if not self._is_behind():
            return
        for backlog in self._backlogs.values():
            if backlog.unread or backlog.read:
                updates.append(self._pass_on(backlog, self._detect(backlog)))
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

    def _detect(self, backlog: _Backlog) -> Detections:
        if not backlog.unread:
            return NOTHING
        unread, backlog.unread = backlog.unread, []
        backlog.read.append(samples := _joined(unread))
        return backlog.source.push(samples)

    def _pass_on(self, backlog: _Backlog, found: Detections) -> Update:
        read, backlog.read = backlog.read, []
        waveform = Waveform(backlog.start_s, backlog.source.rate_hz, _joined(read))
        self._holds_beats = True
        try:
            update = self._push_block(Detected(backlog.name, waveform, found))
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

    def _is_behind(self) -> bool:
        backlogs = self._backlogs.values()
        return bool(self._unscreened or self._tick or any(b.unread or b.read for b in backlogs))

    def _plan_afresh(self) -> None:
        self._latest_s = self.time + LONGEST_WAIT_S
        read = self._alarms.windows if self._alarms else ()
        steps_s = [
            each.next_step_s(w) for w in read for each in self._series if each.name == w.series
        ]
        self._next_step_s = min(steps_s, default=math.inf)
        self._plan()

    def _plan(self) -> None:
        patience = self._alarms.patience if self._alarms else None
        self._all_due_s = self._latest_s
        if patience:
            self._all_due_s = min(self._all_due_s, patience.all_due_s(self._next_step_s))
        for backlog in self._backlogs.values():
            if not (backlog.unread or backlog.read):
                backlog.start_s = backlog.reached_s = backlog.source.position_s
            if patience:
                pipeline = backlog.pipeline
                backlog.detect_s, pass_on_s = patience.deadlines(pipeline.channel.name)
                backlog.pass_on_s = -math.inf if pipeline.holds_news else pass_on_s
            else:
                backlog.detect_s = math.inf


def _joined(parts: Sequence[Floats]) -> Floats:
    return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts), np.float64)
