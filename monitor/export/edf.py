"""EDF+: every sampled channel, with beats, marks and gaps as annotations."""

import math
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np

from acquisition.errors import UserError
from acquisition.files.formats.edf import NO_DATA
from acquisition.source import Scale
from monitor.analysis.results import Results
from monitor.export import notes
from monitor.export.channels import ExportedChannel

_LOWEST, _HIGHEST = -32768, 32767
_YEARS = range(1985, 2085)  # All that the header's two digits can say.
# A data record must hold whole samples of each channel. A rate may be bent this much to fit.
_RATE_TOLERANCE = 1e-4
_LONGEST_RECORD_S = 86_400


def write_edf(path: Path, results: Results, channels: list[ExportedChannel]) -> list[str]:
    """Write the file, and return what the user should know of it."""
    if not channels:
        raise UserError("EDF holds waveforms, and this recording has none; export WFDB or CSV")
    record_s = _record_s(channels)
    per_record = [round(channel.rate_hz * record_s) for channel in channels]
    records = max(math.ceil(c.count / n) for c, n in zip(channels, per_record, strict=True))
    labels = notes.distinct([channel.source.name for channel in channels], 16)
    signals, remarks = [], []
    for channel, label, count in zip(channels, labels, per_record, strict=True):
        signal, is_exact = _signal(channel, label, count * records, count / record_s)
        signals.append(signal)
        if not is_exact:
            remarks.append(f"{label} is rounded to EDF's 16 bits; WFDB keeps more")
    annotations = [
        *_notes(results, channels[0], per_record[0] / record_s),
        *(gap for pair in zip(channels, signals, strict=True) for gap in _gaps(*pair)),
    ]
    began = results.info.started_at
    began = began and began + timedelta(seconds=results.info.start_s)
    dated = began and began.year in _YEARS
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=began.date() if began and dated else None),
        starttime=began.time().replace(microsecond=0) if began else None,
        data_record_duration=record_s,
        annotations=annotations,
    ).write(path)
    return remarks


def _record_s(channels: list[ExportedChannel]) -> int:
    seconds = np.arange(1, _LONGEST_RECORD_S + 1)
    fits = np.ones(len(seconds), np.bool_)
    for channel in channels:
        samples = seconds * channel.rate_hz
        fits &= np.abs(samples.round() / samples - 1) <= _RATE_TOLERANCE
    if not fits.any():
        raise UserError("the channels' rates fit no EDF data record; export WFDB, or use --channel")
    return int(seconds[fits.argmax()])


def _signal(
    channel: ExportedChannel, label: str, length: int, rate_hz: float
) -> tuple[edfio.EdfSignal, bool]:
    """Return the signal, and whether its steps are the converter's. What is missing is lowest."""
    values = channel.values()
    known = np.isfinite(values)
    exact = _exact_ranges(channel)
    low, high = float(values[known].min()), float(values[known].max())
    physical, digital = exact or ((low, high if high > low else low + 1), (_LOWEST, _HIGHEST))
    padded = np.full(length, physical[0])
    np.copyto(padded[: len(values)], values, where=known)
    try:
        signal = edfio.EdfSignal(
            padded,
            rate_hz,
            label=label,
            physical_dimension=notes.ascii_text(channel.source.unit, 8),
            physical_range=physical,
            digital_range=digital,
        )
    except ValueError as error:
        raise UserError(f"{label} does not fit EDF ({error}); export WFDB") from error
    return signal, exact is not None


def _exact_ranges(channel: ExportedChannel) -> tuple[tuple[float, float], tuple[int, int]] | None:
    """Return limits that make one step of the file one count, if the counts fit 16 bits."""
    if (counts := channel.counts()) is None:
        return None
    scale, (least, most) = channel.source.scale or Scale(), (np.nanmin(counts), np.nanmax(counts))
    if (spare := int(_HIGHEST - _LOWEST - (most - least))) < 2:
        return None
    ends = []
    for extreme, outwards in ((least, -1), (most, 1)):
        candidates = extreme + outwards * np.arange(1, spare // 2 + 1)
        values = scale.physical(candidates)
        # The header has eight characters for a limit. A whole number of eighths fits unrounded.
        index = int((values * 8 % 1 == 0).argmax())
        ends.append((float(values[index]), int(candidates[index])))
    (low, low_count), (high, high_count) = sorted(ends)
    return (low, high), (_LOWEST, _LOWEST + abs(high_count - low_count))


def _notes(
    results: Results, channel: ExportedChannel, rate_hz: float
) -> Iterator[edfio.EdfAnnotation]:
    marks = notes.marks(results)
    spans = np.array([(mark.time, mark.time + mark.duration_s) for mark in marks])
    for mark, (start_s, end_s) in zip(marks, channel.positions(spans) / rate_hz, strict=True):
        yield edfio.EdfAnnotation(float(start_s), float(end_s - start_s) or None, mark.text)
    times, normal, gaps, _ = notes.beats(results)
    for start_s, end_s in (channel.positions(gaps) / rate_hz).round(5).tolist():
        yield edfio.EdfAnnotation(start_s, round(end_s - start_s, 5), f"{NO_DATA}beats")
    for time, is_normal in zip((channel.positions(times) / rate_hz).tolist(), normal, strict=True):
        yield edfio.EdfAnnotation(round(time, 5), None, "beat" if is_normal else "rejected beat")


def _gaps(channel: ExportedChannel, signal: edfio.EdfSignal) -> Iterator[edfio.EdfAnnotation]:
    rate_hz, text = signal.sampling_frequency, f"{NO_DATA}{signal.label}"
    for first, stop in [*channel.missing().tolist(), (channel.count, len(signal.digital))]:
        if stop > first:
            yield edfio.EdfAnnotation(first / rate_hz, (stop - first) / rate_hz, text)
