"""A daemon's bed, rebuilt from its frames as the views that a display draws."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.source import Channel, SourceInfo
from monitor.detectors.events import Events
from monitor.model.live_window import LiveWindow
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Baseline, SeriesState, Snapshot
from monitor.model.update import ChannelUpdate, SeriesUpdate, Update, Waveform
from monitor.recording.state import RecordingState
from monitor.sessions.history import History
from monitor.sessions.view import Playback, View
from monitor.ward.frames import (
    SAMPLE,
    TIME,
    Frame,
    SeriesPiece,
    SignalPiece,
    Strip,
    read_values,
    text_array,
)

_FASTEST_HZ = 1e6
_PARTIAL = "The trend begins with the last hour. The bed's recording has the rest."


class Mirror:
    """Begins with a `whole` frame, and takes each that follows it.

    `shown` has the windows and lags that this screen has chosen, if it has. Its windows are filled
    only `with_curves`, which needs the kernels.
    """

    def __init__(
        self, whole: Frame, info: SourceInfo, shown: Settings | None, *, with_curves: bool
    ) -> None:
        if whole.settings is None:
            raise ValueError("a whole frame has no settings")
        self.info, self.frame, self.settings = info, whole, whole.settings
        """The settings are the daemon's."""
        self._shown = shown or whole.settings
        self._in_view = self._as_shown(whole.settings)
        self._channels = {state.channel.name: state.channel for state in whole.channels}
        self._history = History(info, tuple(self._channels.values()), keeps_values=True)
        self._since_s = {p.name: p.since_s for p in whole.series if p.since_s and p.since_s > 0}
        self._windows: dict[str, tuple[LiveWindow, float]] = {}
        for piece in whole.series if with_curves else ():
            for window in self._shown.windows_of(piece.name)[:1]:
                start_s, since_s = info.start_s, piece.since_s or -math.inf
                if since_s > start_s:  # Its steps fall where the daemon's do.
                    since_s = start_s = start_s + window.step_s * math.ceil(
                        (since_s - start_s) / window.step_s
                    )
                self._windows[piece.name] = LiveWindow(window, self._shown, start_s), since_s
        if any(since_s > info.start_s for _, since_s in self._windows.values()):
            self._history.add(Update(whole.time, notices=(_PARTIAL,)), self._shown)
        self.add(whole)

    def add(self, frame: Frame) -> None:
        """Take the next frame."""
        if frame.settings not in (None, self.settings):
            self.settings = frame.settings or self.settings
            self._in_view = self._as_shown(self.settings)
        self.frame = frame
        update = Update(
            frame.time,
            _channel_news(frame.signals, self._channels),
            tuple(self._series_news(piece) for piece in frame.series if piece.name in SERIES),
            alarms=frame.alarm_log,
            marks=frame.marks,
            notices=frame.notices,
            limits=frame.limit_log,
        )
        self._history.add(update, self._shown)

    def view(self, label: str, baselines: dict[str, Baseline]) -> View:
        """Return the bed as it stands, under a `label`."""
        frame = self.frame
        snapshot = Snapshot(
            frame.time,
            self._in_view,
            frame.channels,
            tuple(self._state(piece) for piece in frame.series if piece.name in SERIES),
            frame.figures,
            frame.alarms,
            frame.paused_until_s,
            baselines,
        )
        path = Path(frame.recording) if frame.recording else None
        view = self._history.view(snapshot, RecordingState(path, frame.recording_problem))
        return replace(view, label=label, values_since_s=self._since_s)

    def strip_view(self, strip: Strip) -> View:
        """Return a strip as the still picture that a paused replay would give."""
        history = History(self.info, tuple(self._channels.values()))
        series = tuple(
            SeriesUpdate(piece.name, read_values(piece.values), (), piece.settled_s)
            for piece in strip.series
        )
        news = _channel_news(strip.signals, self._channels)
        history.add(Update(strip.end_s, news, series), self._shown)
        snapshot = Snapshot(strip.end_s, self._in_view, self.frame.channels, ())
        return history.view(snapshot, playback=Playback(self.info.start_s, strip.end_s, False, 1.0))

    def _as_shown(self, settings: Settings) -> Settings:
        return replace(settings, windows=self._shown.windows, max_lag=self._shown.max_lag)

    def _series_news(self, piece: SeriesPiece) -> SeriesUpdate:
        values, steps = read_values(piece.values), []
        if not (np.diff(values.time, append=piece.settled_s + 1) >= 0).all():
            raise ValueError("values are out of order")
        if piece.name in self._windows:
            live, since_s = self._windows[piece.name]
            if len(curves := live.extend(values.between(since_s, math.inf), piece.settled_s)):
                steps.append(live.steps(curves))
        return SeriesUpdate(piece.name, values, tuple(steps), piece.settled_s)

    def _state(self, piece: SeriesPiece) -> SeriesState:
        held = self._windows.get(piece.name)
        windows = (held[0].state(piece.settled_s),) if held else ()
        return SeriesState(piece.name, piece.unit, piece.settled_s, piece.irregular, windows)


def _channel_news(
    pieces: Sequence[SignalPiece], channels: dict[str, Channel]
) -> tuple[ChannelUpdate, ...]:
    found = []
    for piece in pieces:
        if not 0 < piece.rate_hz < _FASTEST_HZ:
            raise ValueError(f"no channel has {piece.rate_hz} samples a second")
        times, samples = text_array(piece.event_s, TIME), text_array(piece.samples, SAMPLE)
        never = np.zeros(len(times), np.bool_)
        events = Events(times, np.full(len(times), np.nan), never, never, piece.quality)
        waveform = Waveform(piece.start_s, piece.rate_hz, samples.astype(np.float64))
        channel, has_samples = channels[piece.channel], len(samples) > 0
        found.append(
            ChannelUpdate(channel, events, piece.settled_s, waveform if has_samples else None)
        )
    return tuple(found)
