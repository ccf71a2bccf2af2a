"""What can be selected at one stroke in a channel of a replay."""

import math
from dataclasses import dataclass

import numpy as np

from acquisition.kinds import Form
from acquisition.source import Channel
from kernels.arrays import Floats
from monitor.engine.rescreening import Found
from monitor.model.rhythm import Rhythm
from monitor.model.signals import SIGNALS
from monitor.model.update import Waveform
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.replay.raw_signals import read_segment
from monitor.sessions.review.shapes import ShapeGroup, grouped, outlines_in

# A run is called at its third beat, so it began after the third beat before the call.
_BEATS_TO_CALL = 3
_LONGEST_CALL_S = 2.5
_PAST_A_BEAT_S = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class Groups:
    """A channel's beats as they were detected, before any edit."""

    shapes: list[ShapeGroup]
    runs: list[tuple[float, float]]
    """The start and end in seconds of each stretch of ventricular tachycardia or fibrillation."""


def groups_of(log: InputLog, channel: Channel, found: Found) -> Groups:
    """Return the groups of what was `found` in a `channel` of this `log`."""
    beats_s, shapes = found.beats.time, []
    if channel.kind.form is Form.WAVEFORM:
        # A breath is slow, and its outline is read on a time scale that is slower by as much.
        slowness = SIGNALS[channel.kind].slowness
        segments = (read_segment(log, n, channel.name)[0] for n in range(len(log.segments)))
        runs = (
            Waveform(run.start_s / slowness, run.rate_hz * slowness, run.values)
            for segment in segments
            for run in segment
        )
        shapes = grouped(beats_s, outlines_in(runs, beats_s / slowness))
    return Groups(shapes, _ventricular_runs(found, beats_s))


def _ventricular_runs(found: Found, beats_s: Floats) -> list[tuple[float, float]]:
    runs, start_s = [], math.nan
    for time, rhythm in (*found.rhythm, (found.settled_s, Rhythm.USUAL)):
        if rhythm is not Rhythm.USUAL and math.isnan(start_s):
            before = beats_s[: np.searchsorted(beats_s, time)][-_BEATS_TO_CALL:]
            start_s = max(before.min(initial=time) - _PAST_A_BEAT_S, time - _LONGEST_CALL_S)
        elif rhythm is Rhythm.USUAL and not math.isnan(start_s):
            runs.append((float(start_s), float(time)))
            start_s = math.nan
    return runs
