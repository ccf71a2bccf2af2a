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
from monitor.export.tracks import ExportedChannel

_LOWEST, _HIGHEST = -32768, 32767
_YEARS = range(1985, 2085)  # All that the header's two digits can say.
# A data record must hold whole samples of each channel. A rate may be bent this much to fit.
_RATE_TOLERANCE = 1e-4
_LONGEST_RECORD_S = 86_400


def write_edf(path: Path, results: Results, tracks: list[ExportedChannel]) -> list[str]:
    """Write the file, and return what the user should know of it."""
    if not tracks:
        raise UserError("EDF holds waveforms, and this recording has none; export WFDB or CSV")
    record_s = _record_s(tracks)
    per_record = [round(track.rate_hz * record_s) for track in tracks]
    records = max(math.ceil(t.count / n) for t, n in zip(tracks, per_record, strict=True))
    labels = notes.distinct([track.channel.name for track in tracks], 16)
    signals, remarks = [], []
    for track, label, count in zip(tracks, labels, per_record, strict=True):
        signal, is_exact = _signal(track, label, count * records, count / record_s)
        signals.append(signal)
        if not is_exact:
            remarks.append(f"{label} is rounded to EDF's 16 bits; WFDB keeps more")
    annotations = [
        *_notes(results, tracks[0], per_record[0] / record_s),
        *(gap for pair in zip(tracks, signals, strict=True) for gap in _gaps(*pair)),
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


def _record_s(tracks: list[ExportedChannel]) -> int:
    seconds = np.arange(1, _LONGEST_RECORD_S + 1)
    fits = np.ones(len(seconds), np.bool_)
    for track in tracks:
        samples = seconds * track.rate_hz
        fits &= np.abs(samples.round() / samples - 1) <= _RATE_TOLERANCE
    if not fits.any():
        raise UserError("the channels' rates fit no EDF data record; export WFDB, or use --channel")
    return int(seconds[fits.argmax()])


def _signal(
    track: ExportedChannel, label: str, length: int, rate_hz: float
) -> tuple[edfio.EdfSignal, bool]:
    """Return the signal, and whether its steps are the converter's. What is missing is lowest."""
    values = track.values()
    known = np.isfinite(values)
    exact = _exact_ranges(track)
    low, high = float(values[known].min()), float(values[known].max())
    physical, digital = exact or ((low, high if high > low else low + 1), (_LOWEST, _HIGHEST))
    padded = np.full(length, physical[0])
    np.copyto(padded[: len(values)], values, where=known)
    try:
        signal = edfio.EdfSignal(
            padded,
            rate_hz,
            label=label,
            physical_dimension=notes.ascii_text(track.channel.unit, 8),
            physical_range=physical,
            digital_range=digital,
        )
    except ValueError as error:
        raise UserError(f"{label} does not fit EDF ({error}); export WFDB") from error
    return signal, exact is not None


def _exact_ranges(track: ExportedChannel) -> tuple[tuple[float, float], tuple[int, int]] | None:
    """Return limits that make one step of the file one count, if the counts fit 16 bits."""
    if (counts := track.counts()) is None:
        return None
    scale, (least, most) = track.channel.scale or Scale(), (np.nanmin(counts), np.nanmax(counts))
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
    results: Results, track: ExportedChannel, rate_hz: float
) -> Iterator[edfio.EdfAnnotation]:
    marks = notes.marks(results)
    spans = np.array([(mark.time, mark.time + mark.duration_s) for mark in marks])
    for mark, (start_s, end_s) in zip(marks, track.positions(spans) / rate_hz, strict=True):
        yield edfio.EdfAnnotation(float(start_s), float(end_s - start_s) or None, mark.text)
    times, normal, gaps, _ = notes.beats(results)
    for start_s, end_s in (track.positions(gaps) / rate_hz).round(5).tolist():
        yield edfio.EdfAnnotation(start_s, round(end_s - start_s, 5), f"{NO_DATA}beats")
    for time, is_normal in zip((track.positions(times) / rate_hz).tolist(), normal, strict=True):
        yield edfio.EdfAnnotation(round(time, 5), None, "beat" if is_normal else "rejected beat")


def _gaps(track: ExportedChannel, signal: edfio.EdfSignal) -> Iterator[edfio.EdfAnnotation]:
    rate_hz = signal.sampling_frequency
    length = len(signal.digital)
    for first, stop in [*track.missing().tolist(), (track.count, length)]:
        if stop > first:
            yield edfio.EdfAnnotation(
                first / rate_hz, (stop - first) / rate_hz, f"{NO_DATA}{signal.label}"
            )
