"""Whether pulses and breaths, ten minutes after a start, depend on where it was."""

from collections.abc import Sequence

import numpy as np

from acquisition.kinds import Kind
from benchmarks.accuracy import _bidmc, _split
from benchmarks.accuracy._waves import analyzed
from benchmarks.harness import show
from kernels.arrays import Floats, Integers
from monitor.analysis.results import Results

Rows = set[tuple[object, ...]]

STARTS_S = (1.0, 7.3, 100.1)
FORGOTTEN_S = 600.0


def late_findings(results: Results) -> tuple[Rows, Rows]:
    """Return the events, and the screening's verdicts, that must no longer depend on the start."""
    since_s, events = max(STARTS_S) + FORGOTTEN_S, results.channels[0].events
    assert events is not None
    columns = _rounded(events.time), _rounded(events.amplitude), events.odd_shape, events.traits
    found: Rows = {row for row in zip(*columns, strict=True) if row[0] > since_s}
    verdicts: Rows = set()
    for name, series in results.series.items():
        late = series.values.between(since_s, np.inf)
        verdicts |= {(name, *row) for row in zip(_rounded(late.time), late.verdict, strict=True)}
    return found, verdicts


def _rounded(values: Floats) -> Floats:
    """The nudge keeps times on the sampling grid away from the edges of the rounding."""
    return np.round(values + 1e-6 / np.pi, 4)


def differences(records: Sequence[_bidmc.Record], kind: Kind) -> Integers:
    """Return, for events and for verdicts, how many change with the start, and of how many.

    A record lasts 8 minutes, so each is played twice.
    """
    counts = np.zeros((2, 2), np.int64)
    for record in records:
        wave = np.tile(record.ppg if kind is Kind.PPG else record.respiration, 2)
        first, *later = (
            late_findings(analyzed(wave, kind, record.rate_hz, from_s)) for from_s in (0, *STARTS_S)
        )
        for other in later:
            pairs = zip(first, other, strict=True)
            counts += [(max(len(a - b), len(b - a)), len(a)) for a, b in pairs]
    return counts


def run() -> None:
    for part, records in _split.parts("bidmc", _bidmc.load_all(), lambda record: record.name):
        for kind in (Kind.PPG, Kind.RESPIRATION):
            counts = differences(records, kind)
            for what, (differing, total) in zip(("events", "verdicts"), counts, strict=True):
                figure = f"{differing} of {total:,}"
                show(f"{kind} {what} that differ, {part}", figure, "0", not differing)
