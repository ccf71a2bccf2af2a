"""One waveform through the whole engine."""

from collections.abc import Iterator

import wfdb

from acquisition.kinds import Kind
from acquisition.selection import Stream
from acquisition.source import Channel, Samples, SourceInfo
from benchmarks.harness import data
from kernels.arrays import Floats
from monitor.analysis.results import Results, analyze


def analyzed(samples: Floats, kind: Kind, rate_hz: float, from_s: float = 0.0) -> Results:
    """Return the results of the samples from a time on, which keep their times."""
    first = round(from_s * rate_hz)
    channel = Channel("signal", kind, "mmHg" if kind is Kind.PRESSURE else "", rate_hz)
    info = SourceInfo(name="signal", format="samples", channels=(channel,), start_s=first / rate_hz)
    return analyze(Stream(info, lambda: iter([Samples(channel.name, samples[first:])])))


def signals(folder: str, name: str) -> tuple[dict[str, Floats], float]:
    """Return a WFDB record's signals by name, and their rate."""
    record = wfdb.rdrecord(str(data(folder) / name))
    names = (each.strip(", ") for each in record.sig_name)
    return dict(zip(names, record.p_signal.T.copy(), strict=True)), float(record.fs)


def names_with(folder: str, signal: str) -> Iterator[str]:
    """Yield the records that have a signal of this name."""
    for header in sorted(data(folder).glob("*.hea")):
        if signal in header.read_text("utf-8"):
            yield header.stem
