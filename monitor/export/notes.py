"""What EDF+ and WFDB carry beside the samples: beats, marks and labelled stretches."""

import itertools
import unicodedata
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from acquisition.kinds import Form
from acquisition.source import Mark, MarkRole, Stretch
from kernels.arrays import Floats, Mask
from monitor.analysis.results import Results
from monitor.model.phases import phases
from monitor.model.series import RR
from monitor.model.text import printable
from monitor.model.values import Values

_SAME_BEAT_S = 1e-6


class BeatNotes(NamedTuple):
    """The heart's beats, and the gaps among them."""

    time: Floats
    normal: Mask
    """Whether an interval beside the beat was accepted."""
    gaps: Floats
    """A row for each: the beat before it and the beat after it, which may be the same."""
    from_intervals: bool


def began(results: Results) -> datetime | None:
    """Return the date and time of the first sample, if they are known."""
    started_at = results.info.started_at
    return started_at and started_at + timedelta(seconds=results.info.start_s)


def beats(results: Results) -> BeatNotes:
    """Return the heart's beats."""
    found = {each.channel: each.events for each in results.channels if each.events is not None}
    if channel := RR.channel_among(list(found)):
        values = results.series[RR.name].values
        values = values[values.value > 0]
        return _beats(found[channel].time, values, channel.kind.form is Form.INTERVALS)
    return BeatNotes(np.empty(0), np.empty(0, np.bool_), np.empty((0, 2)), False)


def _beats(time: Floats, values: Values, from_intervals: bool) -> BeatNotes:
    if from_intervals:  # A list of intervals leaves out the beat that begins each run of them.
        starts_s = values.time - values.value / 1000
        before_s = np.append(-np.inf, time)[time.searchsorted(values.time)]
        time = np.sort(np.append(time, starts_s[starts_s - before_s > _SAME_BEAT_S]))
    ends_one = np.isin(time, values.time[values.accepted])
    lost = ~np.isin(time[1:], values.time)
    # A gap of no length: the next interval begins at the beat that ended the last.
    breaks = np.isin(time[1:], values.time[values.gap_before]) & ~np.append(True, lost)[:-1]
    gaps = np.column_stack((time[:-1], np.where(lost, time[1:], time[:-1])))[lost | breaks]
    return BeatNotes(time, ends_one | np.append(ends_one, False)[1:], gaps, from_intervals)


def marks(results: Results) -> list[Mark]:
    """Return the marks and the labelled stretches within the recording, in order and once each."""
    info = results.info
    others = [mark for mark in results.marks if mark.role is not MarkRole.PHASE]
    labelled = list(info.stretches)
    if len(others) < len(results.marks):
        labelled += phases(results.marks, info, results.end_s)
    stretches = (Mark(s.start_s, s.label, s.end_s - s.start_s) for s in labelled)
    unique = {
        (round(mark.time, 6), printable(mark.text), round(mark.duration_s, 6))
        for mark in (*others, *stretches)
        if mark.time <= results.end_s and mark.time + mark.duration_s >= info.start_s
    }
    return [Mark(*fields) for fields in sorted(unique)]


def stated_marks(results: Results, width: int) -> list[Mark]:
    """Return the same for a format without durations: each with a role, in ASCII of a `width`.

    A phase that the next does not follow at once is ended by a mark with no text.
    """
    found = _phases_within(results)
    begun = {(round(each.start_s, 6), printable(each.label)) for each in found}
    stated = [
        Mark(mark.time, ascii_text(mark.text, width) or "mark", role=MarkRole.NOTE)
        for mark in marks(results)
        if (mark.time, mark.text) not in begun
    ]
    labels = list(dict.fromkeys(each.label for each in found))
    names = dict(zip(labels, distinct(labels, width, "phase"), strict=True))
    nexts_s = [*(each.start_s for each in found), results.end_s][1:]
    for each, next_s in zip(found, nexts_s, strict=True):
        stated.append(Mark(each.start_s, names[each.label], role=MarkRole.PHASE))
        if each.end_s < next_s - _SAME_BEAT_S:
            stated.append(Mark(each.end_s, "", role=MarkRole.PHASE))
    return stated


def phases_overlap(results: Results) -> bool:
    """Return whether a phase begins before the last has ended."""
    pairs = itertools.pairwise(_phases_within(results))
    return any(one.end_s > other.start_s + _SAME_BEAT_S for one, other in pairs)


def _phases_within(results: Results) -> list[Stretch]:
    start_s, end_s = results.info.start_s, results.end_s
    found = phases(results.marks, results.info, end_s)
    within = (each for each in found if each.end_s > start_s and each.start_s <= end_s)
    return sorted(within, key=lambda each: each.start_s)


def ascii_text(text: str, width: int) -> str:
    """Return text as a header can hold it."""
    text = printable(text).replace("°", "deg").replace("µ", "u").replace("μ", "u")
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()[:width].strip()


def distinct(names: list[str], width: int, blank: str = "signal") -> list[str]:
    """Return names for a header, numbered where cutting them short has made two alike."""
    short = [ascii_text(name, width) or blank for name in names]
    return [
        name if short.count(name) == 1 else f"{name[: width - 4]} {index + 1}"
        for index, name in enumerate(short)
    ]
