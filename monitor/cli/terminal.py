"""A live view in a terminal, for a machine on which no window can open."""

import math
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator

import colorama
import numpy as np

from acquisition.source import Mark, MarkRole
from kernels.arrays import Floats
from monitor.detectors.events import Quality
from monitor.model.alarm import Alarm
from monitor.model.inputs import Acknowledge
from monitor.model.measures import Group, Measure, measures_in
from monitor.model.phases import LONGEST_TEXT
from monitor.model.protocol import progress
from monitor.model.series import SERIES
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import ChannelState, SeriesState
from monitor.model.text import clock, number, printable
from monitor.sessions.view import Session, Trace, View
from monitor.studies.study import shown

SHOWN_LAGS = (1, 2, 3, 5, 10, 15, 20)
STALE_S = 2.0
_STRIP_S = 6.0
_BARS = "▁▂▃▄▅▆▇█"
_HOME, _CLEAR_LINE, _CLEAR_REST = "\x1b[H", "\x1b[K", "\x1b[J"
_REVERSE, _PLAIN = "\x1b[7m", "\x1b[0m"


def watch(session: Session, seconds: float | None = None) -> None:
    """Show a session until a replay ends, `seconds` of it have passed, or Ctrl-C is pressed."""
    in_place = sys.stdout.isatty()
    colorama.just_fix_windows_console()  # It turns escape codes on there.
    if sys.stdin and sys.stdin.isatty():
        threading.Thread(target=_take_typed_lines, args=(session,), daemon=True).start()
    due = 0.0
    shown_alarms: tuple[Alarm, ...] = ()
    while True:
        view = session.view()
        is_last = _has_ended(view, seconds)
        if is_last or time.monotonic() >= due or view.snapshot.alarms != shown_alarms:
            due, shown_alarms = time.monotonic() + (0.25 if in_place else 2.0), view.snapshot.alarms
            _draw(view, in_place)
        if is_last:
            return
        time.sleep(0.1)


def lines(view: View, width: int = 80) -> Iterator[str]:
    """Yield a view as text."""
    snapshot, recording = view.snapshot, view.recording
    heading = [view.label or view.info.name, clock(snapshot.time)]
    heading += ["SIMULATED"] * view.info.simulated + ["REPLAY"] * (view.playback is not None)
    heading += ["STALE"] * (time.monotonic() - view.made_at > STALE_S)
    yield "   ".join(heading)
    if recording.problem:
        yield f"Recording has stopped: {recording.problem}"
    elif recording.path:
        yield f"Recording to {recording.path}"
    if view.waiting_for:
        yield f"! ALARMS ARE NOT ON YET. {view.waiting_for}"
    for alarm in snapshot.alarms:
        kind = "technical" if alarm.technical else alarm.priority
        seen = "acknowledged" if alarm.acknowledged else "Enter acknowledges"
        why = f" {alarm.evidence}" * bool(alarm.evidence)
        yield f"! {alarm.message} ({kind}, since {clock(alarm.raised_s)}; {seen}){why}"
    yield from _earlier_line(view)
    yield from _phase_line(view)
    yield from view.notices[-2:]
    if view.playback and view.playback.note:
        yield view.playback.note
    traces = {trace.channel.name: trace for trace in view.traces}
    for state in snapshot.channels:
        yield _channel_line(state, traces.get(state.channel.name), width)
    if snapshot.figures:
        yield "   ".join(f"{figure.title} {shown(figure)}" for figure in snapshot.figures)
        yield from dict.fromkeys(figure.note for figure in snapshot.figures if figure.note)
    for series in snapshot.series:
        yield from _series_lines(series)


def fitted(text: list[str], width: int, height: int) -> list[str]:
    """Cut lines to a screen. If some must go, the last says so, unless an alarm needs its place."""
    kept = text[:height]
    if len(text) > height > 0 and not kept[-1].startswith("!"):
        kept[-1] = f"({len(text) - height + 1} more lines need a taller terminal)"
    return [line[:width] for line in kept]


def typed_input(line: str, view: View) -> Mark | Acknowledge | None:
    """Return what a typed line asks: "g [NAME]" a phase, "m [TEXT]" a mark, or else to be quiet."""
    key, _, text = printable(line).strip().partition(" ")
    now_s, text = view.snapshot.time, text.strip()[:LONGEST_TEXT]
    if key.lower() == "m":
        return Mark(now_s, text or "Mark", role=MarkRole.NOTE)
    if key.lower() != "g":
        return Acknowledge(by="terminal")
    if text:
        return Mark(now_s, text, role=MarkRole.PHASE)
    return progress(view.marks, view.snapshot.settings.protocol, now_s).next_mark(now_s)


def _earlier_line(view: View) -> Iterator[str]:
    """Name the alarms that have gone, the newest first, as no frame may have shown them."""
    times_s: dict[str, list[float]] = {}
    for event in reversed(view.earlier_alarms):
        times_s.setdefault(event.alarm.message, []).append(event.time)
    if times_s:
        yield "Earlier: " + "; ".join(
            f"{message} {f'{len(times)} times, last ' * (len(times) > 1)}at {clock(times[0])}"
            for message, times in times_s.items()
        )


def _phase_line(view: View) -> Iterator[str]:
    now = progress(view.marks, view.snapshot.settings.protocol, view.snapshot.time)
    parts = [f"Phase {now.running.text}: {now.timer}"] if now.running else []
    parts += ["TIME IS UP"] * now.is_due
    if not view.playback and (now.coming or now.running):
        parts.append("g, Enter: " + (f"begin {now.coming[0].name}" if now.coming else "end it"))
    yield from filter(None, ["   ".join(parts)])


def _has_ended(view: View, seconds: float | None) -> bool:
    if view.playback and not view.playback.playing:
        return True
    return seconds is not None and view.snapshot.time - view.info.start_s >= seconds


def _take_typed_lines(session: Session) -> None:
    # The unbuffered stream holds no lock that would block the interpreter's exit. It is a copy,
    # because on Windows a DLL that looks at descriptor 0 while it loads would wait for this read.
    with os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0) as keys:
        while typed := keys.read(1024):
            if item := typed_input(typed.decode(errors="replace"), session.view()):
                session.submit(item)


def _draw(view: View, in_place: bool) -> None:
    width, height = shutil.get_terminal_size()
    text = [printable(line) for line in lines(view, width)]
    if in_place:
        text = fitted(text, width - 1, height - 1)
        text = [f"{_REVERSE}{line}{_PLAIN}" if line.startswith("!") else line for line in text]
        print(_HOME, *(f"{line}{_CLEAR_LINE}\n" for line in text), _CLEAR_REST, sep="", end="")
    else:
        print(*text, "", sep="\n")
    sys.stdout.flush()


def _channel_line(state: ChannelState, trace: Trace | None, width: int) -> str:
    signal = SIGNALS[state.channel.kind]
    start = f"{state.channel.name[:12]:<12} {number(state.reading):>5} {signal.unit:<4}  "
    start += f"{state.warning.upper()}  " if state.warning else ""
    if state.quality is not Quality.GOOD:
        return f"{start}{state.quality.upper()}  {state.detail}"
    if trace is None or len(trace.values) == 0:
        return start
    strip_s = _STRIP_S * signal.slowness
    samples = trace.values[-math.ceil(strip_s * trace.rate_hz) :]
    pieces = np.array_split(samples, max(1, min(width - len(start) - 1, len(samples))))
    return start + _bars(np.array([piece.max() for piece in pieces]))


def _series_lines(series: SeriesState) -> Iterator[str]:
    for state in series.windows:
        curves = state.curves
        lags = [lag for lag in SHOWN_LAGS if lag <= len(curves.lag)]
        notes = f", {state.fill:.0%} full" * (state.fill < 1) + ", IRREGULAR" * series.irregular
        yield ""
        yield f"{SERIES[series.name].title} ({series.unit}), {state.window}{notes}"
        if state.verdict.doubtful:
            yield f"  DOUBTFUL: {state.verdict.summary}"
        yield "  lag" + "".join(f" {lag:>6}" for lag in lags)
        for measure in measures_in(Group.CURVE, headline=True).values():
            values = measure.curve(curves)
            cells = "".join(f" {_cell(measure, values[lag - 1]):>6}" for lag in lags)
            yield f"  {measure.label:<3}{cells}  {_bars(values[:20])}"


def _cell(measure: Measure, value: float) -> str:
    is_fixed = measure.decimals is not None and math.isfinite(value)
    return f"{value:.{measure.decimals}f}" if is_fixed else number(value, 2)


def _bars(values: Floats) -> str:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return ""
    heights = (values - known.min()) / (np.ptp(known) or 1.0) * (len(_BARS) - 1)
    return "".join(_BARS[round(height)] if np.isfinite(height) else " " for height in heights)
