"""Beats from both leads of MIT-BIH, while clean and while the first lead fails again and again."""

from dataclasses import dataclass

import numpy as np

import monitor
from acquisition.selection import Stream
from acquisition.source import Channel, Kind, Samples, Source, SourceInfo
from benchmarks.accuracy import _mitdb, _scoring, _split
from benchmarks.harness import show
from kernels.arrays import Floats

FAILS_FOR_S = 60


@dataclass(frozen=True)
class Outcome:
    """How the engine's beats match a record's labels."""

    name: str
    score: _scoring.Score
    error_ms: float
    """The RMS error of the intervals between normal beats."""


def failing(record: _mitdb.Record, noise: str) -> Floats:
    """Return the lead with every other minute replaced by noise: `white`, or `em` or `ma`."""
    samples = record.samples
    if noise == "white":
        instead = np.random.default_rng(int(record.name)).normal(0, 0.5, len(samples))
    else:
        instead = np.resize(_mitdb.noise(noise), len(samples))
    fails = np.arange(len(samples)) // (FAILS_FOR_S * record.rate_hz) % 2 == 1
    return np.where(fails, instead, samples)


def as_source(rate_hz: float, *leads: Floats) -> Source:
    """Return `leads` of ECG as a source."""
    channels = tuple(Channel(str(n), Kind.ECG, "mV", rate_hz) for n in range(len(leads)))
    blocks = [Samples(channel.name, lead) for channel, lead in zip(channels, leads, strict=True)]
    return Stream(SourceInfo(channels), lambda: iter(blocks))


def outcome(record: _mitdb.Record, *leads: Floats) -> Outcome:
    """Run the engine on these `leads`, of which the first is the main one."""
    events = monitor.analyze(as_source(record.rate_hz, *leads)).channels[0].events
    assert events is not None
    return Outcome(record.name, record.score(events.time), record.interval_error_ms(events.time))


def outcomes(noise: str | None, *, both: bool = True) -> list[Outcome]:
    """Return each record's outcome with one lead or `both`, and any `noise` on the first."""
    found = []
    for record in _mitdb.load_all():
        second = [_mitdb.load(record.name, 1).samples] if both else []
        found.append(outcome(record, failing(record, noise) if noise else record.samples, *second))
    return found


def summary(some: list[Outcome]) -> tuple[float, float, float]:
    """Return the pooled F1, and the median and mean over the records of their errors in ms."""
    f1, errors = _scoring.pooled(each.score for each in some).f1, [each.error_ms for each in some]
    return f1, float(np.nanmedian(errors)), float(np.nanmean(errors))


def run() -> None:
    cases = {
        "first lead alone": outcomes(None, both=False),
        "both leads": outcomes(None),
        **{f"first lead {noise} noise": outcomes(noise) for noise in ("white", "em", "ma")},
    }
    for title, found in cases.items():
        for part, some in _split.parts("mitdb", found, lambda each: each.name):
            f1, median, mean = summary(some)
            show(f"{title}, {part}: F1", f"{f1:.4f}", "0.98", f1 >= 0.98)
            show("  error of intervals, median and mean", f"{median:.2f} and {mean:.2f} ms")
