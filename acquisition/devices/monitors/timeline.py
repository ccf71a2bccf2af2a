"""The time line of a patient monitor, whose signals each have a rate and gaps of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.devices.monitors import MONITOR_FORMATS
from acquisition.devices.monitors.protocol import NUMERICS, UNSCALED, Restart, Run
from acquisition.devices.profile import Profile
from acquisition.devices.reader import Arrival, Break
from acquisition.devices.timeline import DeviceTimeline
from acquisition.devices.transports.link import STARTING
from acquisition.source import DEMONSTRATION, Condition, Gap, Notice, RateCorrection, Samples

# A stamp this much further on than the host's clock allows is not believed.
_MOST_LEAP_S = 10.0
# A clock is placed anew when, for this long, all that comes is old or is later than this.
_PATIENCE_S, _MOST_LAG_S = 3.0, 0.75
# Two crystals differ by some 50 parts in a million, or 4 s a day. Once a minute the least lag is
# looked at, and what lies outside these bounds is worked off in ten minutes. A lead is harmless.
_REVIEW_S, _WORK_OFF_S = 60.0, 600.0
_FREE_LAG_S = (-0.5, 0.1)
_MOST_STRETCH = 1e-3


@dataclass(slots=True)
class _Track:
    """Where one channel stands."""

    name: str
    rate_hz: float
    is_used: bool
    """False until an optional channel has had a valid value."""
    position_s: float = 0.0
    next_s: float | None = None
    """The monitor's time for the next value; None if nothing can follow on."""
    reason: str = STARTING
    label: str = ""


class _MonitorClock:
    """Turns the monitor's times into ours. The host's clock places it, and steers its drift."""

    def __init__(self, tracks: Sequence[_Track]) -> None:
        self._tracks = tracks
        self.is_placed = False
        self.stretch = 1.0
        """Our seconds in one of the monitor's."""
        self._monitor_s = self._line_s = self._newest_s = self._heard_s = 0.0
        self._timely_s = self._review_s = 0.0
        self._least_lag_s = math.inf

    @property
    def laid_s(self) -> float:
        """How far its channels have come."""
        return max((track.position_s for track in self._tracks), default=0.0)

    def line_s(self, monitor_s: float) -> float:
        return self._line_s + (monitor_s - self._monitor_s) * self.stretch

    def restart(self, reason: str) -> None:
        if self.is_placed:
            self.is_placed = False
            for track in self._tracks:
                if track.next_s is not None:
                    track.next_s, track.reason = None, reason

    def check(self, start_s: float, host_s: float) -> None:
        """Give up a placing that the next values, which start at `start_s`, do not fit."""
        if start_s - self._newest_s > host_s - self._heard_s + _MOST_LEAP_S:
            self.restart("the monitor's clock jumped")
        elif self._heard_s - self._timely_s > _PATIENCE_S:
            self.restart("the monitor fell behind the clock")

    def place(self, start_s: float, end_s: float, host_s: float, latest_s: float) -> None:
        """Let values end as they arrive, or follow what is laid, but start by `latest_s`."""
        self._monitor_s = start_s
        self._line_s = min(max(host_s - (end_s - start_s), self.laid_s), latest_s)
        self._newest_s, self._least_lag_s, self.is_placed = -math.inf, math.inf, True
        self._timely_s, self._review_s = host_s, host_s + _REVIEW_S

    def observe(self, end_s: float, host_s: float) -> None:
        """Note that values up to `end_s` had come by `host_s`."""
        lag_s = host_s - self.line_s(end_s)
        if end_s > self._newest_s and lag_s < _MOST_LAG_S:
            self._timely_s = host_s
        self._newest_s, self._heard_s = max(self._newest_s, end_s), host_s
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if host_s >= self._review_s:
            excess_s = self._least_lag_s - float(np.clip(self._least_lag_s, *_FREE_LAG_S))
            self._monitor_s, self._line_s = end_s, self.line_s(end_s)
            share = round(excess_s / _WORK_OFF_S, 5)
            self.stretch = 1 + min(max(share, -_MOST_STRETCH), _MOST_STRETCH)
            self._least_lag_s, self._review_s = math.inf, host_s + _REVIEW_S


class MonitorTimeline(DeviceTimeline):
    """Values are placed by the monitor's own time. What comes twice, or too late, is dropped."""

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._block_s = MONITOR_FORMATS[profile.format].block_s
        self._tracks = {
            each.signal: _Track(name, each.rate_hz or 0.0, is_used=not each.optional)
            for name, each in zip(names, profile.inputs, strict=True)
        }
        self._clocks = {
            waves: _MonitorClock([t for s, t in self._tracks.items() if (s in NUMERICS) != waves])
            for waves in (True, False)
        }
        self._is_disconnected = self._is_demonstration = False

    def due_s(self, now_s: float) -> float:
        """A block comes only once it is whole, so the newest may be that much overdue."""
        return min(now_s, max(now_s - self._block_s, self._clocks[True].laid_s))

    def _break(self, report: Break) -> None:
        super()._break(report)
        self._is_disconnected |= report.disconnected
        for clock in self._clocks.values():
            clock.restart(report.cause)

    def _arrive(self, arrival: Arrival) -> None:
        for waves, clock in self._clocks.items():
            runs: list[Run] = []
            for piece in arrival.pieces:
                if isinstance(piece, Run) and (piece.signal in NUMERICS) != waves:
                    runs.append(piece)
                elif isinstance(piece, Restart) and piece.waves == waves:
                    self._lay_all(runs, clock, arrival.time_s)
                    clock.restart(piece.reason)
                    runs = []
            self._lay_all(runs, clock, arrival.time_s)

    def _lay_all(self, runs: Sequence[Run], clock: _MonitorClock, host_s: float) -> None:
        if runs and self._is_disconnected:
            self._is_disconnected = False
            for name in self.names:
                self._set_status(name, Condition.OK, "")
        ends_s = [run.start_s + (len(run.raw) - 1) / run.rate_hz for run in runs]
        for place, run in enumerate(runs):
            clock.check(run.start_s, host_s)
            if not clock.is_placed:
                # A reading holds its place for seconds. If the next had to queue behind it after
                # every break, the numerics would run further and further into the future.
                latest_s = max(host_s, self._clocks[True].laid_s)
                clock.place(run.start_s, max(ends_s[place:]), host_s, latest_s)
            self._lay(run, self._tracks[run.signal], clock)
            clock.observe(ends_s[place], host_s)

    def _lay(self, run: Run, track: _Track, clock: _MonitorClock) -> None:
        half_period_s = 0.5 / run.rate_hz
        lost_s = clock.line_s(run.start_s) - track.position_s
        # After a restart the two clocks are compared; within a run, only the monitor's counts.
        step_s = lost_s if track.next_s is None else run.start_s - track.next_s
        if step_s < -half_period_s:
            return
        if run.demonstration and not self._is_demonstration:
            self._is_demonstration = True
            self._add([DEMONSTRATION])
        track.is_used = track.is_used or bool(np.isfinite(run.raw).any())
        if not (track.is_used or run.label == UNSCALED):
            return
        is_other_source = self._note_origin(run, track)
        if track.next_s is None or step_s > half_period_s or run.after_gap or is_other_source:
            reason = "another lead or probe" if is_other_source else "lost or damaged messages"
            lost_s = max(lost_s, 0.0)
            self._add([Gap(track.name, lost_s, track.reason if track.next_s is None else reason)])
            track.position_s, track.next_s = track.position_s + lost_s, run.start_s
        if (rate_hz := run.rate_hz / clock.stretch) != track.rate_hz:
            track.rate_hz = rate_hz
            self._add([RateCorrection(track.name, rate_hz)])
        if run.lead_off:
            self._set_status(track.name, Condition.LEAD_OFF, "the monitor has no signal")
        else:
            self._set_status(track.name, Condition.OK, "")
        self._add([Samples(track.name, run.raw)])
        track.position_s += len(run.raw) / rate_hz
        track.next_s += len(run.raw) / run.rate_hz

    def _note_origin(self, run: Run, track: _Track) -> bool:
        """Say where values come from, when that is news. Return whether it has changed."""
        before, track.label = track.label, run.label or track.label
        if track.label != before:
            self._add([Notice(f"{track.name} is {'now ' * bool(before)}{track.label}")])
        return bool(before) and track.label != before
