"""Any channel's samples at any time, straight from a replay's log."""

import bisect
import functools
import math

import numpy as np

from acquisition.source import Channel, Intervals, Samples
from acquisition.timing.timeline import ChannelClocks
from kernels.arrays import Floats
from monitor.model.update import Waveform
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.view import TRACE_S, Trace


def read_segment(log: InputLog, index: int, channel: str) -> tuple[list[Waveform], Floats]:
    """Return a channel's unbroken runs of samples in one segment, and its ready-made beats."""
    clocks = ChannelClocks(log.info, log.segments[index].before)
    clock, runs, beats_s = clocks.tracks[channel], list[Waveform](), [np.empty(0)]
    for item in log.inputs(index, channel):
        if isinstance(item, Samples) and clock.rate_hz:
            runs.append(Waveform(clock.position_s, clock.rate_hz, np.asarray(item.values, float)))
        elif isinstance(item, Intervals):
            beats_s.append(clock.beats_s(item.values)[1:])
        clocks.advance(item)
    return runs, np.concatenate(beats_s)


class RawSignals:
    """Makes traces of the channels that the engine passes over."""

    def __init__(self, log: InputLog) -> None:
        self._log = log
        self._read = functools.lru_cache(maxsize=32)(functools.partial(read_segment, log))

    def trace(self, channel: Channel, now_s: float) -> Trace:
        """Return a channel's last seconds before a time."""
        segments, since_s = self._log.segments, now_s - TRACE_S
        first, last = (
            bisect.bisect_left(segments, t, key=lambda s: s.end_s) for t in (since_s, now_s)
        )
        parts = [self._read(n, channel.name) for n in range(first, min(last + 1, len(segments)))]
        runs = [run for part in parts for run in part[0]]
        beats_s = np.concatenate([np.empty(0), *(part[1] for part in parts)])
        beats_s = beats_s[(beats_s > since_s) & (beats_s <= now_s)]
        start_s, rate_hz, values = now_s, math.nan, np.empty(0)
        if runs:
            rate_hz = runs[-1].rate_hz
            start_s = runs[0].start_s + math.ceil((since_s - runs[0].start_s) * rate_hz) / rate_hz
            values = np.full(math.ceil((now_s - start_s) * rate_hz), np.nan)
        for run in runs:
            at = round((run.start_s - start_s) * rate_hz)
            part = run.values[max(-at, 0) : max(len(values) - at, 0)]
            values[max(at, 0) : max(at, 0) + len(part)] = part
        return Trace(channel, start_s, rate_hz, values, beats_s, np.zeros(len(beats_s), bool), ())
