"""Choosing the values that a study analyses."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.source import Stretch
from monitor.model.series import SERIES
from monitor.model.values import Values, Verdict
from monitor.presets.blocks import Select

# Times that differ by less than this differ by rounding alone.
ROUNDING_S = 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """One stretch of the time line, and the values in it."""

    start_s: float
    end_s: float
    values: Values


def admitted(values: Values, select: Select, series: str, start_s: float) -> Values:
    """Apply the preset's own rules to screened values, which may be any part of the series."""
    per_minute = SERIES[series].per_minute
    if select.drop_first and per_minute and len(values):
        began_s = values.time[0] - values.value[0] * 60 / per_minute
        if abs(began_s - start_s) <= ROUNDING_S:
            values = values[1:]
    if select.below is None:
        return values
    too_large = values.accepted & (values.value >= select.below)
    verdict = np.where(too_large, np.uint8(Verdict.OUT_OF_RANGE), values.verdict)
    return dataclasses.replace(values, verdict=verdict)


def pieces_of(whole: Piece, stretches: Sequence[Stretch]) -> list[Piece]:
    """Return the parts inside these stretches. Those that touch are one, whatever their labels."""
    spans: list[tuple[float, float]] = []
    for stretch in sorted(stretches, key=lambda each: each.start_s):
        start_s, end_s = max(stretch.start_s, whole.start_s), min(stretch.end_s, whole.end_s)
        if spans and start_s <= spans[-1][1] + ROUNDING_S:
            spans[-1] = (spans[-1][0], max(spans[-1][1], end_s))
        elif start_s < end_s:
            spans.append((start_s, end_s))
    return [Piece(*span, whole.values.between(*span)) for span in spans]


def counted(pieces: Sequence[Piece], gaps: str) -> Values:
    """Return the pieces' values as one series. No pair spans two, whatever the gap rule."""
    parts = [piece.values.spliced() if gaps == "join" else piece.values for piece in pieces]
    if len(parts) == 1:
        return parts[0]
    values = Values.join(parts)
    firsts = np.cumsum([len(part) for part in parts], dtype=np.int64)
    values.gap_before[firsts[firsts < len(values)]] = True
    return values


def cleanest(pieces: Sequence[Piece], select: Select) -> list[Piece]:
    """Return the cleanest stretch of the length asked for, or all the pieces if none is.

    Of equally clean stretches the earliest wins. If none is long enough, a shorter one does.
    """
    filled = [piece for piece in pieces if len(piece.values)]
    if select.seconds is not None:
        found = [_cleanest_seconds(piece, select.seconds) for piece in filled]
    elif select.count is not None:
        runs = (run for piece in filled for run in _unbroken_runs(piece))
        found = [_cleanest_count(run, select.count) for run in runs]
    else:
        return list(pieces)
    return [max(found, key=lambda each: each[0])[1]] if found else []


def _cleanest_seconds(piece: Piece, seconds: float) -> tuple[tuple[float, float], Piece]:
    """Find the stretch with the most time that accepted values cover."""
    values = piece.values
    usual_s = float(np.median(np.diff(values.time))) if len(values) > 1 else 0.0
    # Each value stands for the time since the one before. So that a first reading is not lost,
    # its time may reach back past the piece's start.
    edges = np.concatenate(([values.time[0] - usual_s], values.time))
    good = values.accepted & ~values.gap_before
    covered = np.concatenate(([0.0], np.cumsum(np.diff(edges) * good)))
    starts = edges[edges + seconds <= piece.end_s]
    if len(starts) == 0:
        return (round(covered[-1], 3), min(piece.end_s - piece.start_s, seconds)), piece
    clean_s = (np.interp(starts + seconds, edges, covered) - covered[: len(starts)]).round(3)
    best = int(clean_s.argmax())
    start_s = float(starts[best])
    last = values.time.searchsorted(start_s + seconds + ROUNDING_S)
    start_s = max(start_s, piece.start_s)
    end_s = min(start_s + seconds, piece.end_s)
    return (clean_s[best], seconds), Piece(start_s, end_s, values[best:last])


def _unbroken_runs(piece: Piece) -> list[Values]:
    firsts = [0, *(np.flatnonzero(piece.values.gap_before[1:]) + 1).tolist()]
    return [piece.values[a:b] for a, b in zip(firsts, [*firsts[1:], None], strict=True)]


def _cleanest_count(run: Values, count: int) -> tuple[tuple[float, float], Piece]:
    """Find the consecutive values with the fewest rejected. Length comes before cleanness."""
    count = min(count, len(run))
    accepted = np.concatenate(([0], run.accepted.cumsum()))
    inside = accepted[count:] - accepted[:-count]
    best = int(inside.argmax())
    values = run[best : best + count]
    return (count, inside[best]), Piece(float(values.time[0]), float(values.time[-1]), values)
