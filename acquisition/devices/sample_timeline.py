"""The time line of a device that sends samples."""

import math
from collections import deque
from collections.abc import Sequence

from acquisition.devices.profile import Profile
from acquisition.devices.rate import LARGE_OFFSET_S, RateSteering
from acquisition.devices.reader import Arrival, Break
from acquisition.devices.timeline import DeviceTimeline
from acquisition.devices.transports.link import OUT_OF_RANGE, Frames, Lost, Piece
from acquisition.source import Notice, RateCorrection

# Late frames are kept back for as long as they gain this much on the clock in this time, since
# the rest of a backlog may follow them.
_GAIN_S = 0.04
_HOLD_S = 0.3
# Short of the second after which the engine gives up on a waveform.
_MOST_LAG_S = 0.7
_MOST_LEAD_S = 1.0
_MISMATCH = 0.01
# So many stalls in a row, of one frame each and alike to within this ratio, are the device's pace.
_LIKE_STALLS = 4
_LIKE_RATIO = 1.2
# Noise seldom makes a well-formed value out of range. The peaks of a wave do so again and again.
_OVERSHOOTS = 3
_OVERSHOOTS_WITHIN_S = 30.0


class SampleTimeline(DeviceTimeline):
    """For a device that samples at a steady rate, though maybe not the one that it states.

    Frames are placed by counting them. The host's clock places the first after a break, reveals
    losses that the device cannot, and sets the rate. The lag is the host's time at an arrival,
    less the time that its last frame gets.
    """

    def __init__(
        self, profile: Profile, names: Sequence[str], rate_hz: float, jitter_s: float
    ) -> None:
        super().__init__(profile, names)
        self._steering = RateSteering(rate_hz, jitter_s)
        self._jitter_s = jitter_s
        self._lag_s = 0.0
        self._held: list[Arrival] = []
        self._backlog = 0
        """How many of the held arrivals it took to bring the lag down to `_held_lag_s`."""
        self._held_lag_s = math.inf
        self._arrived_s = -math.inf
        self._stalls_s: deque[float] = deque(maxlen=_LIKE_STALLS)
        self._warned = False
        self._overshoots_s: deque[float] = deque(maxlen=_OVERSHOOTS)
        self._warned_of_range = False

    @property
    def measured_hz(self) -> float | None:
        return self._steering.measurement.rate_hz if self._steering.measurement else None

    def _arrive(self, arrival: Arrival) -> None:
        if arrival.rate_hz and arrival.rate_hz != self._steering.stated_hz:
            self._steering = RateSteering(arrival.rate_hz, self._jitter_s)
            self._announce_rate()
        self._watch_pace(arrival)
        self._watch_range(arrival)
        if self._break_reason:
            self._anchor(arrival, self._break_reason)
            return
        self._held.append(arrival)
        pieces = [piece for each in self._held for piece in each.pieces]
        lag_s = self._lag_after(pieces, arrival.time_s)
        if lag_s <= self._lag_s + self._tolerance_s:
            self._held = []
            self._follow_on(pieces, arrival.time_s, lag_s)
        elif len(self._held) == 1 or lag_s < self._held_lag_s - _GAIN_S - self._period_s:
            self._backlog, self._held_lag_s = len(self._held), lag_s
        elif arrival.time_s - self._held[self._backlog - 1].time_s >= _HOLD_S:
            self._release_with_gap()

    def _break(self, report: Break) -> None:
        if self._held:
            self._release_with_gap()
        super()._break(report)

    @property
    def _period_s(self) -> float:
        return 1 / self._steering.rate_hz

    @property
    def _tolerance_s(self) -> float:
        return max(self._jitter_s, self._period_s / 2)

    def _lag_after(self, pieces: Sequence[Piece], time_s: float) -> float:
        return time_s - self._position_s - (_count(pieces) - 1) * self._period_s

    def _follow_on(self, pieces: list[Piece], time_s: float, lag_s: float) -> None:
        losses = [piece for piece in pieces if isinstance(piece, Lost) and piece.frames]
        if losses and lag_s < min(self._lag_s, 0.0) - self._tolerance_s:
            # More is said to be lost than there was time for: a counter restarted, or noise
            # was taken for frames. The breaks stand, and the host's clock gives their length.
            pieces = [Lost(0, each.reason) if isinstance(each, Lost) else each for each in pieces]
            self._anchor(Arrival(time_s, pieces), losses[0].reason)
        elif lag_s < -_MOST_LEAD_S - self._period_s and self._steering.measurement:
            self._anchor(Arrival(time_s, pieces), "the device ran ahead of the clock")
        else:
            if lag_s > _MOST_LAG_S + self._period_s:
                self._add_gap(lag_s, "the device fell behind the clock")
            self._lay(pieces, time_s)

    def _release_with_gap(self) -> None:
        """Place the late frames, which are too few for the time that has passed."""
        held, self._held = self._held, []
        first = held[0].pieces
        reason = "the device stalled"
        if isinstance(first[0], Lost):
            reason = first[0].reason
        elif self._backlog > 1 or _count(first) * self._period_s > 2 * self._tolerance_s:
            # A full buffer keeps the oldest frames, but nothing shows just where it overflowed.
            reason = "a buffer overflowed"
            for arrival in held[: self._backlog]:
                self._add_pieces([Lost(0, reason), *arrival.pieces])
            del held[: self._backlog]
        self._break_reason = reason
        if held:
            pieces = [piece for each in held for piece in each.pieces]
            self._anchor(Arrival(held[-1].time_s, pieces), reason)

    def _watch_pace(self, arrival: Arrival) -> None:
        """Notice a slow sensor that is so much slower than stated that each frame seems a stall."""
        waited_s, self._arrived_s = arrival.time_s - self._arrived_s, arrival.time_s
        stalls_s = self._stalls_s
        if waited_s < self._period_s + self._tolerance_s or _count(arrival.pieces) != 1:
            stalls_s.clear()
            return
        stalls_s.append(waited_s)
        if len(stalls_s) == _LIKE_STALLS and max(stalls_s) < _LIKE_RATIO * min(stalls_s):
            self._steering.assume(_LIKE_STALLS / sum(stalls_s))
            self._announce_rate()

    def _watch_range(self, arrival: Arrival) -> None:
        times_s = self._overshoots_s
        for piece in arrival.pieces:
            if isinstance(piece, Lost) and piece.reason == OUT_OF_RANGE:
                times_s.append(arrival.time_s)
        if self._warned_of_range or len(times_s) < _OVERSHOOTS:
            return
        if times_s[-1] - times_s[0] <= _OVERSHOOTS_WITHIN_S:
            self._warned_of_range = True
            limits = dict.fromkeys(each.limits for each in self._profile.inputs if each.limits)
            ranges = ", ".join(f"{low:g} to {high:g}" for low, high in limits)
            text = (
                f"{self._profile.name} sends values outside its range of {ranges}, and they are "
                "lost; set the profile's 'range' to the converter's"
            )
            self._add([Notice(text)])

    def _anchor(self, arrival: Arrival, reason: str) -> None:
        """Place frames by the host's clock. Those whose place is already taken are dropped."""
        lag_s = self._lag_after(arrival.pieces, arrival.time_s)
        pieces = _without_first(arrival.pieces, round(-lag_s / self._period_s))
        self._break_reason = reason
        if any(isinstance(piece, Frames) for piece in pieces):
            self._break_reason = None
            self._steering.restart()
            self._add_gap(max(lag_s, 0.0), reason)
            self._lay(pieces, arrival.time_s)

    def _lay(self, pieces: Sequence[Piece], time_s: float) -> None:
        self._lag_s = self._lag_after(pieces, time_s)
        self._add_pieces(pieces)
        if (count := _count(pieces)) and self._steering.observe(count, time_s, self._lag_s):
            self._announce_rate()
        self._warn_of_mismatch()

    def _add_pieces(self, pieces: Sequence[Piece]) -> None:
        for piece in pieces:
            if isinstance(piece, Frames):
                self._add_frames(piece, len(piece.raw) * self._period_s)
            else:
                self._add_gap(piece.frames * self._period_s, piece.reason)

    def _announce_rate(self) -> None:
        self._add([RateCorrection(name, self._steering.rate_hz) for name in self.names])

    def _warn_of_mismatch(self) -> None:
        measured, stated_hz = self._steering.measurement, self._steering.stated_hz
        if self._warned or not measured:
            return
        share = measured.rate_hz / stated_hz - 1
        if abs(share) > max(_MISMATCH, measured.uncertainty):
            self._warned = True
            if abs(self._lag_s) > LARGE_OFFSET_S + self._tolerance_s:
                # One break now costs less than minutes of stretched intervals.
                self._break_reason = "the rate was corrected"
            text = (
                f"{self._profile.name} runs about {abs(share):.0%} "
                f"{'faster' if share > 0 else 'slower'} than its stated {stated_hz:g} Hz. Times "
                f"are corrected from {math.ceil(self._position_s)} s on, but not before; "
                "set its 'rate_hz' to what 'bedside devices probe' measures"
            )
            self._add([Notice(text)])


def _count(pieces: Sequence[Piece]) -> int:
    return sum(len(each.raw) if isinstance(each, Frames) else each.frames for each in pieces)


def _without_first(pieces: Sequence[Piece], frames: int) -> list[Piece]:
    kept: list[Piece] = []
    for piece in pieces:
        if frames <= 0:
            kept.append(piece)
        elif isinstance(piece, Frames) and len(piece.raw) > frames:
            kept.append(Frames(piece.raw[frames:], piece.lead_off, piece.floating))
        elif isinstance(piece, Lost) and piece.frames > frames:
            kept.append(Lost(piece.frames - frames, piece.reason))
        frames -= _count([piece])
    return kept
