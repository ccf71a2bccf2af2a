"""Move a window along a series, and read its curves.

Reading changes nothing, and sums are folded after fixed numbers of changes. So the result is the
same, bit for bit, however the values are cut into calls and whenever the window is read.
"""

import math

import numpy as np

from kernels.arrays import Codes, Floats, Integers, Mask, Records
from kernels.jit import Record, borrowing_kernel, stage, subroutine
from kernels.lags import moments
from kernels.lags import state as s
from kernels.lags.moments import FOLD_EVERY, FOLDING_LIMIT, READING_LIMIT, Moments
from kernels.lags.pairs import add, evict
from kernels.lags.state import LANES, MARGIN, SUMS, Buffer
from kernels.lanes import padded

# The square of a larger value could overflow, so it is rejected as infinity is.
LARGEST_VALUE = 1e140
FEWEST_PAIRS = 3
R, SD1, SD2 = range(3)
_ADD, _EVICT = range(2)
# An interval that differs by exactly 50 ms does not count, also if rounding has added a hair.
_HAIR = 1e-6


def new_plan() -> Floats:
    """Return room for `slide` to note the changes up to a fold."""
    return np.zeros((2, FOLD_EVERY))


@borrowing_kernel
def slide(
    state: Records,
    tiles: Records,
    plan: Floats,
    held_times: Floats,
    held_values: Floats,
    held_reach: Codes,
    times: Floats,
    values: Floats,
    gap_before: Mask,
    ends: Floats,
    pairs: Integers,
    measures: Floats,
    summaries: Floats,
) -> None:
    """Take in values (NaN where rejected), and read the window at each of `ends` among them.

    The buffer must have room for the window, the new values and both margins. `pairs` is shaped
    (ends, lags) and `measures` (ends, 3, lags).
    """
    cursor, buffer = state[0], Buffer(held_times, held_values, held_reach)
    stop = _append(cursor, buffer, times, values, gap_before)
    step = 0
    while step <= len(ends):
        end = ends[step] if step < len(ends) else math.inf
        if _move(cursor, tiles, buffer, plan, stop, end):
            _fold(cursor, tiles, buffer)
            continue
        if step < len(ends):
            _read(cursor, tiles, buffer, pairs[step], measures[step], summaries[step])
        step += 1


@subroutine
def _append(cursor: Record, buffer: Buffer, times: Floats, values: Floats, gap_before: Mask) -> int:
    """Write the values after the head, and return where they stop."""
    held_times, held_values, held_reach = buffer
    if cursor.head + len(times) + MARGIN > len(held_times):
        back = cursor.tail - MARGIN
        _copy(held_times[cursor.tail : cursor.head], held_times[MARGIN:])
        _copy(held_values[cursor.tail : cursor.head], held_values[MARGIN:])
        _copy(held_reach[cursor.tail : cursor.head], held_reach[MARGIN:])
        cursor.head -= back
        cursor.folded -= back
        cursor.tail -= back
    head: int = cursor.head
    max_lag = cursor.max_lag
    reach = int(held_reach[head - 1]) if head > cursor.tail else -1
    new_times, new_values, new_reach = held_times[head:], held_values[head:], held_reach[head:]
    for i in range(len(times)):
        reach = 0 if gap_before[i] else min(reach + 1, max_lag)
        new_times[i] = times[i]
        new_values[i] = values[i] if abs(values[i]) < LARGEST_VALUE else math.nan
        new_reach[i] = reach
    return head + len(times)


@subroutine
def _copy(source: Floats | Codes, target: Floats | Codes) -> None:
    """Copy front to back. Assigning to a slice would allocate, in case the two overlap."""
    for i in range(len(source)):
        target[i] = source[i]


@stage
def _move(
    cursor: Record, tiles: Records, buffer: Buffer, plan: Floats, stop: int, end: float
) -> bool:
    """Move towards `end`, as far as the next fold. Return whether that fold is due.

    Additions and evictions have sums of their own, so each kind can be done in one tight loop.
    """
    head, tail, room = cursor.head, cursor.tail, FOLD_EVERY - cursor.changes % FOLD_EVERY
    added, evicted = _plan(cursor, buffer, plan, stop, end, room)
    for index in range(len(tiles)):
        tile, first, most = tiles[index], index * LANES, cursor.max_lag
        add(tile, tile.added, first, most, buffer.values, head, plan[_ADD, :added])
        evict(tile, tile.evicted, first, most, buffer.values, tail, plan[_EVICT, :evicted])
    cursor.head, cursor.tail = head + added, tail + evicted
    cursor.held += added - evicted
    cursor.changes += added + evicted
    return bool(added + evicted == room)


@stage
def _plan(
    cursor: Record, buffer: Buffer, plan: Floats, stop: int, end: float, room: int
) -> tuple[int, int]:
    """Note the largest lag at which each value that comes or goes has a pair; return how many.

    For a rejected value that lag is NaN.
    """
    times, values, reach = buffer
    head, tail, held = cursor.head, cursor.tail, cursor.held
    max_lag, count, seconds = cursor.max_lag, cursor.count, cursor.seconds
    added = evicted = above_50 = above_20 = 0
    while added + evicted < room:
        arriving = head < stop and times[np.uint64(head)] <= end
        if not arriving and end == math.inf:
            break
        now = times[np.uint64(head)] if arriving else end
        if held and ((arriving and held >= count) or times[np.uint64(tail)] <= now - seconds):
            lags = min(max_lag, held - 1)
            while reach[np.uint64(tail + lags)] < lags:
                lags -= 1
            plan[_EVICT, np.uint64(evicted)] = lags + 0.0 * values[np.uint64(tail)]
            later, sign = tail + 1, -1
            tail, held, evicted = tail + 1, held - 1, evicted + 1
        elif arriving:
            lags = min(np.int64(reach[np.uint64(head)]), head - tail)
            plan[_ADD, np.uint64(added)] = lags + 0.0 * values[np.uint64(head)]
            later, sign = head, 1
            head, held, added = head + 1, held + 1, added + 1
        else:
            break
        if lags > 0:
            difference = abs(values[np.uint64(later)] - values[np.uint64(later - 1)])
            above_50 += sign * int(difference > 50 + _HAIR)
            above_20 += sign * int(difference > 20 + _HAIR)
    cursor.above_50 += above_50
    cursor.above_20 += above_20
    return added, evicted


@subroutine
def _fold(cursor: Record, tiles: Records, buffer: Buffer) -> None:
    """Move the recent sums into the totals, and recount each lag that has become doubtful."""
    for index in range(len(tiles)):
        tile, lags = tiles[index], min(LANES, cursor.max_lag + 1 - index * LANES)
        # Lanes beyond the last lag are empty, and cost less than a loop over part of a vector.
        lanes, trusted = padded(lags), 0
        for lane in range(lanes):
            trusted += moments.trusted(tile, lane, moments.running(tile, lane, 1.0), FOLDING_LIMIT)
        for lane in range(lags if trusted < lanes else 0):
            if not moments.trusted(tile, lane, moments.running(tile, lane, 1.0), FOLDING_LIMIT):
                moments.restart(tile, lane, _recount(cursor, tile, buffer, index * LANES + lane))
        for row in range(SUMS):
            for lane in range(lanes):
                tile.doubt[row, lane] = moments.doubt(tile, row, lane)
                tile.total[row, lane] += tile.added[row, lane] - tile.evicted[row, lane]
                tile.added[row, lane] = tile.evicted[row, lane] = 0.0
    cursor.folded = cursor.head
    if cursor.cumulative:  # Nothing will be evicted, so only the next pairs need old values.
        cursor.tail = max(cursor.tail, cursor.head - cursor.max_lag)


@subroutine
def _recount(cursor: Record, tile: Record, buffer: Buffer, lag: int) -> Moments:
    first = cursor.tail + lag
    if cursor.cumulative:
        first = max(first, cursor.folded)
    counted = moments.two_pass(buffer, first, cursor.head, lag)
    if cursor.cumulative:  # Its variances only grow, so what was folded stays good.
        return moments.merged(moments.running(tile, lag % LANES, 0.0), counted)
    return counted


@subroutine
def _read(
    cursor: Record, tiles: Records, buffer: Buffer, pairs: Integers, out: Floats, summary: Floats
) -> None:
    for lag in range(cursor.max_lag + 1):
        tile, lane = tiles[lag // LANES], lag % LANES
        m = moments.running(tile, lane, 1.0)
        if not moments.trusted(tile, lane, m, READING_LIMIT):
            m = _recount(cursor, tile, buffer, lag)
        if lag == 0:
            _summarise_values(cursor, m, summary)
            continue
        if lag == 1:
            _summarise_differences(cursor, m, summary)
        pairs[lag - 1] = m.n
        each = 0.5 / (m.n - 1) if m.n >= FEWEST_PAIRS else math.nan
        out[SD1, lag - 1] = math.sqrt(max(m.dd, 0.0) * each)
        out[SD2, lag - 1] = math.sqrt(max(m.ss, 0.0) * each)
        out[R, lag - 1] = math.nan
        if m.n >= FEWEST_PAIRS and m.aa > 0 and m.bb > 0:
            out[R, lag - 1] = max(-1.0, min(1.0, m.ab / (math.sqrt(m.aa) * math.sqrt(m.bb))))


@stage
def _summarise_values(cursor: Record, m: Moments, summary: Floats) -> None:
    summary[s.COUNT], summary[s.ACCEPTED] = cursor.held, m.n
    summary[s.SHARE_REJECTED] = 1 - m.n / cursor.held if cursor.held else math.nan
    summary[s.MEAN] = m.shift_a + m.offset_a if m.n > 0 else math.nan
    summary[s.SDNN] = math.sqrt(max(m.aa, 0.0) / (m.n - 1)) if m.n > 1 else math.nan


@stage
def _summarise_differences(cursor: Record, m: Moments, summary: Floats) -> None:
    each = 1 / m.n if m.n > 0 else math.nan
    mean = (m.shift_b - m.shift_a) + (m.offset_b - m.offset_a)
    summary[s.RMSSD] = math.sqrt(max(m.dd, 0.0) * each + mean * mean)
    summary[s.PNN50], summary[s.PNN20] = 100 * cursor.above_50 * each, 100 * cursor.above_20 * each
