"""Working a replay as a display does, and comparing what it shows."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from monitor.model.evidence import Evidence
from monitor.sessions.view import TRACE_S
from tests.waiting import until


def view_when(session, condition):
    return until(lambda: condition(view := session.view()) and view)


def seek(session, time_s):
    """Return the view at a time."""
    session.seek(time_s)
    return view_when(session, lambda view: view.snapshot.time == time_s and is_ready(view))


def is_ready(view):
    return "Analysing" not in view.playback.note


def play_to_end(session):
    session.set_speed(np.inf)
    session.play()
    return view_when(
        session,
        lambda view: not view.playback.playing and view.snapshot.time == view.playback.end_s,
    )


def visible(view):
    """Return a view's traces as they are drawn. Events that have scrolled out may linger."""
    drawn = []
    for trace in view.traces:
        shows = trace.event_s >= view.snapshot.time - TRACE_S
        marks = trace.event_s[shows], trace.rejected[shows], trace.gaps
        drawn.append((round(trace.start_s, 8), trace.rate_hz, trace.values, marks))
    return tuple(drawn)


def exact(thing, path=""):
    """Return each leaf by its path, in a form that compares bit for bit, NaN included."""
    if isinstance(thing, Evidence):
        thing = {"doubts": thing.verdict.doubts, "low": thing.bands.low, "hrv": thing.hrv}
    if isinstance(thing, np.ndarray) and thing.dtype == object:
        thing = tuple(column.values for column in thing)
    if dataclasses.is_dataclass(thing):
        thing = {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    elif isinstance(thing, tuple):
        thing = dict(enumerate(thing))
    if isinstance(thing, Mapping):
        parts = (exact(each, f"{path}.{name}") for name, each in thing.items())
        return {where: leaf for part in parts for where, leaf in part.items()}
    if isinstance(thing, np.ndarray):
        return {path: thing.tobytes()}
    return {path: repr(float(thing)) if isinstance(thing, float | int) else thing}
