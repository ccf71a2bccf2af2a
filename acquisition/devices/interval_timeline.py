"""The time line of a device that sends ready-made intervals."""

from collections import deque
from collections.abc import Sequence

from acquisition.devices.profile import Profile
from acquisition.devices.reader import Arrival
from acquisition.devices.timeline import DeviceTimeline
from acquisition.devices.transports.link import Frames, Lost
from acquisition.source import Notice


class IntervalTimeline(DeviceTimeline):
    """For a strap that times the beats itself, and reports them about once a second.

    It does not say when it leaves beats out. That shows only as a sum of intervals that falls
    further behind the host's clock than the wait for the next report can explain.
    """

    _REPORT_S = 1.0
    _MOST_OFFSET_S = 3.0
    _EMPTY_REPORTS = 15

    def __init__(self, profile: Profile, names: Sequence[str], jitter_s: float) -> None:
        super().__init__(profile, names)
        self._jitter_s = jitter_s
        self._lags_s: deque[float] = deque(maxlen=30)
        self._reports_before_beats: int | None = 0

    def _arrive(self, arrival: Arrival) -> None:
        lag_s = arrival.time_s - self._position_s
        lag_s -= sum(self._seconds(each) for each in arrival.pieces if isinstance(each, Frames))
        for piece in arrival.pieces:
            if isinstance(piece, Lost):
                self._break_reason = piece.reason
                continue
            if piece.lead_off:
                self._break_reason = "no skin contact"
            if piece.lead_off or not len(piece.raw):
                self._add_frames(Frames(piece.raw[:0], piece.lead_off), 0.0)
                self._note_empty_report(piece)
            else:
                lag_s = self._add_beats(piece, lag_s)

    def _add_beats(self, beats: Frames, lag_s: float) -> float:
        """Add intervals, after a gap if the lag calls for one, and return the lag that is left."""
        self._reports_before_beats = None
        seconds = self._seconds(beats)
        wait_s = min(seconds / len(beats.raw), self._REPORT_S) + self._jitter_s
        if not self._break_reason and lag_s > min(self._lags_s, default=0.0) + wait_s:
            self._break_reason = "the strap left beats out"
        elif not self._break_reason and abs(lag_s) > self._MOST_OFFSET_S:
            self._break_reason = "the strap's clock drifted"
        if self._break_reason:
            if lag_s < -self._REPORT_S:
                return lag_s + seconds
            self._add_gap(max(lag_s, 0.0), self._break_reason)
            self._break_reason, lag_s = None, min(lag_s, 0.0)
            self._lags_s.clear()
        self._lags_s.append(lag_s)
        self._add_frames(beats, seconds)
        return lag_s

    def _note_empty_report(self, report: Frames) -> None:
        if self._reports_before_beats is not None and not report.lead_off:
            self._reports_before_beats += 1
            if self._reports_before_beats == self._EMPTY_REPORTS:
                text = "the strap sends a heart rate but no RR intervals; most wrist sensors do so"
                self._add([Notice(text)])

    def _seconds(self, beats: Frames) -> float:
        source = self._profile.inputs[0]
        return float(source.physical(beats.raw).sum()) / (1000 if source.unit == "ms" else 1)
