"""From a trace's samples to a scale and to pixels."""

import math
from itertools import pairwise

import numpy as np

from kernels.arrays import Floats
from monitor.dashboard.scales import Axes, Range, SteadyRange
from monitor.model.signals import SIGNALS
from monitor.sessions.view import Trace

# A pen that is further behind than this has been held up, or the replay has jumped.
_MOST_BEHIND_S = 0.12


def pen_s(before_s: float, elapsed_s: float, trace: Trace, now_s: float) -> float:
    """Return how far to draw a trace.

    Samples arrive in bursts, and less often than frames. The pen moves at the pace of time and
    waits when it runs out of them, so that it settles just behind the bursts and never jerks.
    """
    if len(trace.values) == 0:
        return now_s
    limit_s = min(max(end_s(trace), now_s - _MOST_BEHIND_S), now_s)
    if not 0 <= limit_s - before_s <= _MOST_BEHIND_S + elapsed_s:
        return limit_s
    return min(before_s + elapsed_s, limit_s)


class Gain(SteadyRange):
    """A waveform's scale. It follows the signal, but does not grow while no event comes.

    Otherwise the noise of a silent heart or of a still chest would fill the row, and look alive.
    """

    def __init__(self) -> None:
        super().__init__(margin=0.08)
        self._span_with_events = 0.0

    def fit(self, trace: Trace, start_s: float, end_s: float) -> None:
        """Suit the scale to a stretch."""
        channel, values = trace.channel, _usable(trace, start_s, end_s)
        values = values[np.isfinite(values)]
        signal = SIGNALS.get(channel.kind)
        least = signal.least_span.get(channel.unit, 0.0) if signal else 0.0
        if len(values) and ((trace.event_s > start_s) & (trace.event_s < end_s)).sum() > 1:
            self._span_with_events = float(np.ptp(values))
        self.follow(values, least=max(least, self._span_with_events))


def end_s(trace: Trace) -> float:
    """Return the time that the samples have reached."""
    return trace.start_s + (len(trace.values) / trace.rate_hz if len(trace.values) else 0)


def intervals(trace: Trace, unit_s: float) -> list[tuple[float, float, bool]]:
    """Return each interval's end and length in seconds, and whether it was rejected.

    `unit_s` is the unit of the trace's screened intervals, in seconds. Screening waits for the
    beats after an interval, so the newest intervals are taken from the events' times.
    """
    screened = trace.intervals
    found = list(zip(screened.time, screened.value * unit_s, ~screened.accepted, strict=True))
    screened_s = screened.time[-1] if len(screened) else -math.inf
    for start, end in pairwise(trace.event_s):
        if end > screened_s and not any(a < end and b > start for a, b in trace.gaps):
            found.append((end, end - start, False))
    return found


def outline(trace: Trace, axes: Axes, shown: Range) -> tuple[Floats, Floats]:
    """Return the pixels of a stretch. Where samples share a pixel, only the extremes are kept."""
    group = max(1, round(2 * trace.rate_hz * (axes.x[1] - axes.x[0]) / axes.box.width()))
    first = _index(trace, shown[0])
    # Groups are counted from time zero, so that a strip joins the one that was painted before.
    first += -(first + round(trace.start_s * trace.rate_hz)) % group if group > 2 else 0
    values = trace.values[first : _index(trace, shown[1]) + 2]
    index = np.arange(len(values))
    if group > 2:
        whole = len(values) // group * group
        rows = values[:whole].reshape(-1, group)
        extremes = np.sort(np.column_stack((rows.argmin(axis=1), rows.argmax(axis=1))), axis=1)
        index = np.concatenate(((extremes + index[:whole:group, None]).ravel(), index[whole:]))
    return axes.px(trace.start_s + (first + index) / trace.rate_hz), axes.py(values[index])


def _index(trace: Trace, time_s: float) -> int:
    return min(max(math.floor((time_s - trace.start_s) * trace.rate_hz), 0), len(trace.values))


def _usable(trace: Trace, start_s: float, end_s: float) -> Floats:
    """Return the samples that set the scale. The swings of a loose lead are left out."""
    if len(trace.values) == 0:
        return trace.values
    values = trace.values.copy()
    for start, end in trace.gaps:
        values[_index(trace, start) : _index(trace, end) + 1] = np.nan
    recent = slice(_index(trace, start_s), _index(trace, end_s) + 1)
    return values[recent] if np.isfinite(values[recent]).any() else trace.values[recent]
