"""A channel's last seconds: samples, events, and the stretches that could not be used."""

import math

import numpy as np

from acquisition.source import Channel
from kernels.arrays import Floats, Mask
from monitor.detectors.events import Quality
from monitor.model.update import ChannelUpdate, Waveform
from monitor.model.values import NO_VALUES, Values
from monitor.sessions.view import TRACE_S, Trace


class TraceKeeper:
    """Holds `TRACE_S` of one channel."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._rate_hz = channel.rate_hz or math.nan
        self._end_s = -math.inf
        self._values: Floats = np.empty(0)
        self._event_s: Floats = np.empty(0)
        self._intervals = NO_VALUES
        self._rejected: Mask | None = None
        self._gaps: list[tuple[float, float]] = []

    def add(self, news: ChannelUpdate) -> None:
        """Take in samples, events and changes of quality."""
        if news.waveform is not None:
            self._add_samples(news.waveform)
        oldest_s = news.settled_s - TRACE_S
        if len(news.events):
            self._event_s = _since(oldest_s, self._event_s, news.events.time)
            self._rejected = None
        for change in news.events.quality:
            is_open = bool(self._gaps) and self._gaps[-1][1] == math.inf
            if change.quality is Quality.GOOD and is_open:
                self._gaps[-1] = self._gaps[-1][0], change.time
            elif change.quality is not Quality.GOOD and not is_open:
                self._gaps = [gap for gap in self._gaps if gap[1] > oldest_s]
                self._gaps.append((change.time, math.inf))

    def add_verdicts(self, values: Values) -> None:
        """Take in screened intervals."""
        if len(values):
            held = Values.join((self._intervals, values))
            self._intervals = held[held.time > held.time[-1] - 2 * TRACE_S]
            self._rejected = None

    def trace(self, now_s: float) -> Trace:
        """Return what is held. Its arrays are never written to again."""
        start_s = self._end_s - len(self._values) / self._rate_hz if len(self._values) else now_s
        intervals = self._intervals
        if self._rejected is None:
            self._rejected = np.isin(self._event_s, intervals.time[~intervals.accepted])
        gaps = tuple((start, min(end, now_s)) for start, end in self._gaps if end > now_s - TRACE_S)
        samples = start_s, self._rate_hz, self._values
        return Trace(self.channel, *samples, self._event_s, self._rejected, gaps, intervals)

    def _add_samples(self, waveform: Waveform) -> None:
        most = math.ceil(TRACE_S * waveform.rate_hz)
        missing = round(min(max(waveform.start_s - self._end_s, 0.0), TRACE_S) * waveform.rate_hz)
        parts = self._values, np.full(missing, np.nan), waveform.values[-most:]
        self._values = np.concatenate(parts)[-most:]
        self._values.flags.writeable = False
        self._rate_hz = waveform.rate_hz
        self._end_s = waveform.start_s + len(waveform.values) / waveform.rate_hz


def _since(oldest_s: float, held: Floats, new: Floats) -> Floats:
    times = np.concatenate((held, new))
    recent: Floats = times[times >= oldest_s]
    recent.flags.writeable = False
    return recent
