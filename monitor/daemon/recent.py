"""What a daemon remembers of a bed, so that the ward can open it at any moment.

Most beds are never opened. So updates are only appended here, and sorted out in batches.
"""

import math
import random
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence

import numpy as np

from monitor.detectors.events import QualityChange
from monitor.engine.unhurried import LONGEST_WAIT_S
from monitor.model.alarm import Alarm, Change, Priority
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.update import ChannelUpdate, Update
from monitor.model.values import Values
from monitor.sessions.view import TRACE_S
from monitor.ward import frames
from monitor.ward.frames import STRIP_AFTER_S, SeriesPiece, SignalPiece, Strip

HISTORY_S = 3600.0
"""How far back the trend of a bed goes when it is opened."""
MOST_VALUES = 200_000
"""Of one series. A window that holds more is shown as still filling."""
MOST_ENTRIES = 1000
MOST_STRIPS = 12
_SORT_EVERY_S = 20.0
# A channel's samples may be analysed this much later than another's.
_LAG_S = LONGEST_WAIT_S + 0.5


class _OldValues:
    """A series' values, in batches."""

    def __init__(self) -> None:
        self.batches: deque[np.ndarray] = deque()
        self.since_s = -math.inf
        self._count = 0

    def add(self, rows: np.ndarray, seconds: float, count: int) -> None:
        """Keep `HISTORY_S`, and before that a window of so many `seconds` or values."""
        self.batches.append(rows)
        self._count += len(rows)
        now_s = rows["time"][-1]
        while len(self.batches) > 1:
            end_s = float(self.batches[0]["time"][-1])
            if self._count <= MOST_VALUES:
                if end_s > now_s - HISTORY_S - seconds:
                    return
                if count and self._count_until(now_s - HISTORY_S) - len(self.batches[0]) < count:
                    return
            self._count -= len(self.batches.popleft())
            self.since_s = end_s

    def _count_until(self, time_s: float) -> int:
        return sum(len(batch) for batch in self.batches if batch["time"][-1] <= time_s)


class RecentPast:
    """The last seconds of signal, an hour of values, the log of events, and alarms' strips."""

    def __init__(self) -> None:
        self.updates: list[Update] = []
        """The newest, which cover `TRACE_S` or more."""
        self.unsent: list[Update] | None = None
        """While someone watches, those that no frame has had yet."""
        self._entries: deque[Update] = deque(maxlen=MOST_ENTRIES)
        self._values: defaultdict[str, _OldValues] = defaultdict(_OldValues)
        self._quality: dict[str, QualityChange] = {}
        self._awaited: list[Alarm] = []
        self._strips: dict[str, tuple[Alarm, Strip]] = {}
        self._sort_at_s = -math.inf

    def add(self, updates: Sequence[Update], settings: Settings) -> None:
        """Take in one or more `updates`, which an engine with these `settings` made."""
        self.updates += updates
        if self.unsent is not None:
            self.unsent += updates
        for update in updates:
            if update.alarms:
                self._awaited += [e.alarm for e in update.alarms if e.change is Change.RAISED]
        now_s = updates[-1].time
        while self._awaited and now_s >= self._awaited[0].raised_s + STRIP_AFTER_S + _LAG_S:
            self._keep_strip(self._awaited.pop(0))
        if now_s >= self._sort_at_s:
            # Beds that start together must not all do this in the same round.
            self._sort_at_s = now_s + _SORT_EVERY_S * random.uniform(0.5, 1.0)
            self._sort_out(now_s - TRACE_S, settings)

    def entries(self) -> list[Update]:
        """Return updates that hold the newest marks, notices, and changes to alarms and limits."""
        return [*self._entries, *self.updates]

    def signals(self, until_s: float = math.inf) -> tuple[SignalPiece, ...]:
        """Return each channel's last seconds before a time."""
        return signal_pieces(self.updates, self._quality, until_s)

    def values(self, series: str) -> tuple[np.ndarray, float]:
        """Return a series' values, and the time after which none is missing."""
        old = self._values[series]
        return np.concatenate([*old.batches, rows_of(self.updates, series)]), old.since_s

    def strip(self, alarm_id: str) -> Strip:
        """Return the strip of an alarm, as far as it has come."""
        if alarm_id in self._strips:
            return self._strips[alarm_id][1]
        for alarm in self._awaited:
            if alarm.id == alarm_id:
                return self._cut(alarm, is_final=False)
        return Strip(alarm_id, math.nan, is_final=True)

    def _cut(self, alarm: Alarm, is_final: bool) -> Strip:
        end_s = min(alarm.raised_s + STRIP_AFTER_S, self.updates[-1].time)
        found = {n: rows_of(self.updates, n) for n, each in SERIES.items() if each.of_intervals}
        series = tuple(
            SeriesPiece(name, "", end_s, False, frames.array_text(rows, frames.VALUE))
            for name, rows in found.items()
            if len(rows)
        )
        return Strip(alarm.id, end_s, is_final, self.signals(end_s), series)

    def _keep_strip(self, alarm: Alarm) -> None:
        if len(self._strips) >= MOST_STRIPS:  # A loose lead must not push an asystole out.
            ranks = list(Priority)
            kept = (each for each, _ in self._strips.values())
            del self._strips[max(kept, key=lambda a: (a.technical, ranks.index(a.priority))).id]
        self._strips[alarm.id] = alarm, self._cut(alarm, is_final=True)

    def _sort_out(self, before_s: float, settings: Settings) -> None:
        count = next(n for n, update in enumerate(self.updates) if update.time > before_s)
        old, self.updates = self.updates[:count], self.updates[count:]
        values = defaultdict[str, list[Values]](list)
        for each in old:
            for news in each.channels:
                if news.events.quality:
                    self._quality[news.channel.name] = news.events.quality[-1]
            for series in each.series:
                values[series.name].append(series.values)
            if each.alarms or each.marks or each.limits or each.notices:
                log = each.alarms, each.marks, each.notices, each.limits
                self._entries.append(Update(each.time, (), (), (), *log))
        for name, parts in values.items():
            if len(rows := frames.value_rows(Values.join(parts))):
                for window in settings.windows_of(name)[:1]:
                    self._values[name].add(rows, window.seconds or 0.0, window.count or 0)


def rows_of(updates: Iterable[Update], series: str) -> np.ndarray:
    """Return the values that some `updates` have of a `series`."""
    parts = [each.values for update in updates for each in update.series if each.name == series]
    return frames.value_rows(Values.join(parts))


def signal_pieces(
    updates: Iterable[Update],
    quality: dict[str, QualityChange] | None = None,
    until_s: float = math.inf,
) -> tuple[SignalPiece, ...]:
    """Return each channel's news as one piece, with its `quality` from before them."""
    channels = defaultdict[str, list[ChannelUpdate]](list)
    for update in updates:
        for news in update.channels:
            channels[news.channel.name].append(news)
    before = quality or {}
    return tuple(_piece(news, before.get(name), until_s) for name, news in channels.items())


def _piece(news: list[ChannelUpdate], quality: QualityChange | None, until_s: float) -> SignalPiece:
    runs = [each.waveform for each in news if each.waveform and each.waveform.start_s < until_s]
    parts, end_s, rate_hz = [np.empty(0)], runs[0].start_s if runs else 0.0, 1.0
    for run in runs:
        rate_hz = run.rate_hz
        missing = round(min(max(run.start_s - end_s, 0.0), TRACE_S) * rate_hz)
        values = run.values[: math.ceil(min((until_s - run.start_s) * rate_hz, len(run.values)))]
        parts += np.full(missing, np.nan), values
        end_s = run.start_s + len(values) / rate_hz
    samples = np.concatenate(parts)[-math.ceil(TRACE_S * rate_hz) :]
    changes = (quality, *(change for each in news for change in each.events.quality))
    return SignalPiece(
        channel=news[0].channel.name,
        settled_s=min(news[-1].settled_s, until_s),
        start_s=end_s - len(samples) / rate_hz,
        rate_hz=rate_hz,
        samples=frames.array_text(samples, frames.SAMPLE),
        event_s=frames.array_text(np.concatenate([e.events.time for e in news]), frames.TIME),
        quality=tuple(filter(None, changes)),
    )
