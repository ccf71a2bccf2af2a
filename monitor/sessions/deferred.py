"""An engine that can take a live signal before its kernels are compiled."""

import copy
import math
import time
from collections import deque
from dataclasses import replace

from acquisition.kinds import Form
from acquisition.source import Mark, Notice, Samples, SourceInfo
from acquisition.timing.timeline import ChannelClocks
from monitor.detectors.events import NO_EVENTS, Quality
from monitor.engine.core import Engine
from monitor.model.inputs import ChangeSettings, Input
from monitor.model.settings import Settings
from monitor.model.snapshot import ChannelState, SeriesState, Snapshot
from monitor.model.update import ChannelUpdate, Update, Waveform
from monitor.sessions.compilation import Compilation

# Each input pays for this much of the backlog, so that the waveforms keep moving meanwhile.
_CATCH_UP_S = 0.01


class DeferredEngine(Engine):
    """Holds its inputs until a `compilation` is done, and then analyses them in their order.

    So its results are those of any engine, but late. Until then its updates have only waveforms,
    marks and notices, and its snapshots have no readings, windows or alarms.
    """

    def __init__(self, info: SourceInfo, settings: Settings, compilation: Compilation) -> None:
        super().__init__(info, settings)
        self._compilation, self._clocks = compilation, ChannelClocks(info)
        self._held: deque[Input] = deque()
        self._late: list[Update] = []
        self._newest_settings = self.settings
        self._traced = {c.name: c for c in self.channels if c.kind.form is Form.WAVEFORM}
        self._has_caught_up = False

    @property
    def is_waiting(self) -> bool:
        """Whether inputs are being held."""
        if not self._has_caught_up and not self._held:
            self._has_caught_up = self._compilation.is_done and not self._late
        return not self._has_caught_up

    @property
    def waiting_for(self) -> str:
        """Why alarms are not on yet; empty once they are."""
        if not self.is_waiting:
            return ""
        if self._compilation.is_done:
            return "Analysing what has come so far"
        return str(self._compilation.progress or "Loading the analysis")

    def push(self, item: Input) -> Update:
        """Take the next `item`, and return what is new."""
        if not self.is_waiting:
            return super().push(item)
        # A source may use its buffers again.
        values = getattr(item, "values", None)
        self._held.append(item if values is None else copy.deepcopy(item))
        raw = self._raw(item)
        if not self._compilation.is_done:
            return raw
        self._analyse_until(time.monotonic() + _CATCH_UP_S)
        return self._with_late(raw)

    def flush(self) -> Update:
        """Settle what is pending. With no kernels, that is left to a replay."""
        if not self.is_waiting:
            return super().flush()
        if not self._compilation.is_done:
            return Update(self._clocks.reached_s)
        self._analyse_until(math.inf)
        return self._with_late(super().flush())

    def snapshot(self) -> Snapshot:
        """Return the present state."""
        if not self.is_waiting:
            return super().snapshot()
        now_s = self._clocks.reached_s
        channels = (ChannelState(c, Quality.GOOD, "", now_s, math.nan) for c in self.channels)
        series = (SeriesState(each.name, each.unit, now_s, False, ()) for each in self._series)
        return Snapshot(now_s, self._newest_settings, tuple(channels), tuple(series))

    def _raw(self, item: Input) -> Update:
        news: tuple[ChannelUpdate, ...] = ()
        if isinstance(item, Samples) and (channel := self._traced.get(item.channel)):
            clock = self._clocks.tracks[item.channel]
            waveform = Waveform(clock.position_s, clock.rate_hz or math.nan, item.values)
            news = (ChannelUpdate(channel, NO_EVENTS, clock.position_s, waveform),)
        elif isinstance(item, ChangeSettings):
            self._newest_settings = item.settings
        self._clocks.advance(item)
        marks = (item,) if isinstance(item, Mark) else ()
        notices = (item.text,) if isinstance(item, Notice) else ()
        return Update(self._clocks.reached_s, news, marks=marks, notices=notices)

    def _analyse_until(self, deadline: float) -> None:
        self._has_caught_up = (
            True  # Freezing a baseline takes a snapshot, which must be a real one.
        )
        try:
            while self._held and time.monotonic() < deadline:
                self._late.append(super().push(self._held.popleft()))
        finally:
            self._has_caught_up = False

    def _with_late(self, own: Update) -> Update:
        """Put the late results before an update's own, less the waveforms and marks."""
        late, self._late = self._late, []
        channels = (
            replace(news, waveform=None) if news.channel.name in self._traced else news
            for update in late
            for news in update.channels
        )
        return replace(
            own,
            channels=(*channels, *own.channels),
            series=tuple(each for update in (*late, own) for each in update.series),
            figures=tuple(each for update in (*late, own) for each in update.figures),
            alarms=tuple(each for update in (*late, own) for each in update.alarms),
            limits=tuple(each for update in (*late, own) for each in update.limits),
        )
