"""The arrays of one window, and the calls to its kernel."""

import functools

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from kernels.lags import state, window
from monitor.lags.curves import Companions, LagCurves, SlidingCurves

# Long series pass through in pieces, so that the buffer stays near the window's own size.
_PIECE = 4096
_Outputs = tuple[Integers, Floats, Floats]
NO_TIMES = np.empty(0)
NO_GAPS = np.empty(0, np.bool_)


class RunningSums:
    """A window over input that is known to be in order. Rejected values are NaN."""

    def __init__(self, max_lag: int, seconds: float | None, count: int | None) -> None:
        self._max_lag, self._count = max_lag, count
        self._cursor = state.new_cursor(max_lag, seconds, count)
        self._tiles = state.new_tiles(max_lag)
        self._plan = window.new_plan()
        self._buffer = state.new_buffer(0)

    @property
    def changes(self) -> int:
        """A number that grows whenever a value enters or leaves."""
        return int(self._cursor.item(0)[_CHANGES])

    @property
    def held(self) -> int:
        """How many values the window holds."""
        return int(self._cursor["held"][0])

    def slide(self, times: Floats, values: Floats, gaps: Mask, ends: Floats) -> SlidingCurves:
        """Take in values, and return the window as it stands at each of `ends` among them."""
        if len(ends) == 0 and len(times) <= _PIECE:  # Most live beats. Results cost more than sums.
            outputs, nothing = _no_results(self._max_lag)
            self._slide_piece(times, values, gaps, ends, outputs)
            return nothing
        pairs, measures, summaries = outputs = _new_outputs(len(ends), self._max_lag)
        if len(times) <= _PIECE:
            self._slide_piece(times, values, gaps, ends, outputs)
            return _as_curves(ends, *outputs)
        first = 0
        for start in range(0, len(times), _PIECE):
            piece = slice(start, start + _PIECE)
            is_last = piece.stop >= len(times)
            due = slice(first, None if is_last else int(ends.searchsorted(times[piece.stop])))
            outputs = pairs[due], measures[due], summaries[due]
            coming = len(times) - start
            self._slide_piece(times[piece], values[piece], gaps[piece], ends[due], outputs, coming)
            first = due.stop
        return _as_curves(ends, pairs, measures, summaries)

    def read(self, time: float) -> tuple[LagCurves, Companions]:
        """Move the clock to `time`, and return that one window."""
        pairs, measures, summaries = outputs = _new_outputs(1, self._max_lag)
        self._slide_piece(NO_TIMES, NO_TIMES, NO_GAPS, np.array([time], np.float64), outputs)
        r, sd1, sd2 = measures[0, window.R], measures[0, window.SD1], measures[0, window.SD2]
        return LagCurves(pairs[0], r, sd1, sd2), Companions(*summaries.flat)

    def contents(self, most: int | None = None) -> tuple[Floats, Floats, Mask]:
        """Return copies of the times, values and gaps in the window, or of the newest `most`."""
        tail, head = self._span()
        held = slice(tail if most is None else max(tail, head - most), head)
        times, values, reach = self._buffer
        return times[held].copy(), values[held].copy(), reach[held] == 0

    def _slide_piece(
        self,
        times: Floats,
        values: Floats,
        gaps: Mask,
        ends: Floats,
        out: _Outputs,
        coming: int = 0,
    ) -> None:
        if len(times) or not len(self._buffer.times):
            self._make_room(len(times), coming)
        own = self._cursor, self._tiles, self._plan, *self._buffer
        window.slide(*own, times, values, gaps, ends, *out)

    def _span(self) -> tuple[int, int]:
        fields = self._cursor.item(0)
        return fields[_TAIL], fields[_HEAD]

    def _make_room(self, count: int, coming: int = 0) -> None:
        """Keep half the buffer free, so that moving the window to its front costs O(1) a value.

        Fresh memory is slow to touch, so a count window grows at once to hold what is `coming`.
        """
        tail, head = self._span()
        needed = 2 * (head - tail + state.MARGIN) + count
        if needed > len(self._buffer.times):
            size = 2 * needed
            if self._count is not None:
                size = min(size + 2 * coming, 2 * (int(self._count) + state.MARGIN) + _PIECE)
            self._buffer = state.Buffer._make(
                np.pad(held, (0, size - len(held))) for held in self._buffer
            )


def _new_outputs(steps: int, max_lag: int) -> _Outputs:
    pairs = np.empty((steps, max_lag), np.int64)
    return pairs, np.empty((steps, 3, max_lag)), np.empty((steps, len(state.SUMMARY)))


def _as_curves(ends: Floats, pairs: Integers, measures: Floats, summaries: Floats) -> SlidingCurves:
    r, sd1, sd2 = measures[:, window.R], measures[:, window.SD1], measures[:, window.SD2]
    return SlidingCurves(pairs, r, sd1, sd2, ends, Companions(*summaries.T))


@functools.cache
def _no_results(max_lag: int) -> tuple[_Outputs, SlidingCurves]:
    outputs = _new_outputs(0, max_lag)
    return outputs, _as_curves(NO_TIMES, *outputs)


# Reading one field of a record by name costs more than reading the whole record as a tuple.
_TAIL, _HEAD, _CHANGES = map((state.CURSOR.names or ()).index, ("tail", "head", "changes"))
