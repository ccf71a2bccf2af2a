"""EDF+: every sampled channel, with beats, marks and gaps as annotations.

It is written here, a few data records at a time, because edfio holds a whole file in memory.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.errors import UserError
from acquisition.files.formats.edf import NO_DATA
from acquisition.source import Scale
from kernels.arrays import Flags, Floats
from monitor.analysis.results import Results
from monitor.export import notes
from monitor.export.channels import VALUES_AT_ONCE, ExportedChannel, check_lengths, counts_of

_LOWEST, _HIGHEST = -32768, 32767
_YEARS = range(1985, 2085)  # All that the header's two digits can say.
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# A data record must hold whole samples of each channel. A rate may be bent this much to fit.
_RATE_TOLERANCE = 1e-4
_LONGEST_RECORD_S = 86_400
_LONGEST_PLAIN_RECORD_S = 10
_MOST_UNTOLD_SHIFT_S = 0.1
MOST_RECORDS = 10_000_000
"""With records of 1 s, 115 days."""
_NUMBER_WIDTH = 8
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


class _Signal(NamedTuple):
    """A signal's part of the header, in the header's order."""

    label: str
    transducer: str = ""
    unit: str = ""
    physical_min: str = str(_LOWEST)
    physical_max: str = str(_HIGHEST)
    digital_min: int = _LOWEST
    digital_max: int = _HIGHEST
    filters: str = ""
    per_record: int = 0
    reserved: str = ""

    def digital(self, values: Floats) -> np.ndarray:
        """Return samples as the file holds them. What is missing is lowest."""
        low, high = float(self.physical_min), float(self.physical_max)
        steps = (self.digital_max - self.digital_min) / (high - low)
        counts = counts_of(values - low, Scale(steps, self.digital_min))
        return np.nan_to_num(counts, nan=_LOWEST).clip(_LOWEST, self.digital_max).astype("<i2")


class _Note(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


def write_edf(path: Path, results: Results, channels: list[ExportedChannel]) -> list[str]:
    """Write the file, and return what the user should know of it."""
    if not channels:
        raise UserError("EDF holds waveforms, and this recording has none; export WFDB or CSV")
    record_s = _record_s(channels)
    per_record = [round(channel.rate_hz * record_s) for channel in channels]
    records = max(math.ceil(c.count / n) for c, n in zip(channels, per_record, strict=True))
    check_lengths(channels, [count * records for count in per_record])
    if records > MOST_RECORDS:
        raise UserError(
            f"an EDF file takes at most {MOST_RECORDS:,} data records of {record_s:g} s; "
            "take a part with --from and --to, or export WFDB"
        )
    labels = notes.distinct([channel.source.name for channel in channels], 16)
    signals, remarks = [], []
    for channel, label, count in zip(channels, labels, per_record, strict=True):
        signal, is_exact = _signal(channel, label, count)
        signals.append(signal)
        if not is_exact:
            remarks.append(f"{label} is rounded to EDF's 16 bits; WFDB keeps more")
        shift_s = abs(channel.count * (record_s / count - 1 / channel.rate_hz))
        if shift_s > max(_MOST_UNTOLD_SHIFT_S, 0.5 / channel.rate_hz):
            remarks.append(
                f"{label}'s rate is bent to fit EDF's data records, which moves its end by "
                f"{shift_s:.1f} s; WFDB keeps the rate"
            )

    if notes.marks(results) and not results.labels():
        remarks.append("with no phases, each mark will begin one when read back; WFDB keeps marks")
    beats = notes.beats(results)

    def annotations() -> Iterator[bytes]:
        kinds = _notes(results, beats, channels[0], per_record[0] / record_s)
        kinds += [_gaps(*pair, records, record_s) for pair in zip(channels, signals, strict=True)]
        return _by_record(heapq.merge(*kinds), records, record_s)

    width = math.ceil(max(map(len, annotations())) / 2)
    lists, at_once = annotations(), max(VALUES_AT_ONCE // (sum(per_record) + width), 1)
    runs = [c.runs(n * at_once, n * records) for c, n in zip(channels, per_record, strict=True)]
    with path.open("wb") as file:
        every = [*signals, _Signal("EDF Annotations", per_record=width)]
        file.write(_header(every, notes.began(results), records, record_s))
        for parts in zip(*runs, strict=True):
            columns = [
                signal.digital(part).reshape(-1, signal.per_record)
                for signal, part in zip(signals, parts, strict=True)
            ]
            texts = np.array(list(itertools.islice(lists, len(columns[0]))), f"S{2 * width}")
            file.write(np.hstack([*columns, texts.view("<i2").reshape(-1, width)]).tobytes())
    return remarks


def _header(signals: list[_Signal], began: datetime | None, records: int, record_s: float) -> bytes:
    day = began if began and began.year in _YEARS else None
    startdate = f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year}" if day else "X"
    fields: list[tuple[object, int]] = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate {startdate} X X X", 80),
        (f"{day:%d.%m.%y}" if day else "01.01.85", 8),
        (f"{began:%H.%M.%S}" if began else "00.00.00", 8),
        (256 * (len(signals) + 1), 8),
        ("EDF+C", 44),
        (records, 8),
        (_seconds(record_s), 8),
        (len(signals), 4),
    ]
    for values, width in zip(zip(*signals, strict=True), _SIGNAL_WIDTHS, strict=True):
        fields += [(value, width) for value in values]
    if unfit := [value for value, width in fields if len(str(value)) > width]:
        raise UserError(f"{unfit[0]} does not fit an EDF header; export WFDB")
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


def _record_s(channels: list[ExportedChannel]) -> float:
    """Return a few whole seconds if they fit exactly, or else the shortest time that fits."""
    rates_hz = {channel.rate_hz for channel in channels}
    whole_s = np.arange(1.0, _LONGEST_RECORD_S + 1)
    for record_s in whole_s[:_LONGEST_PLAIN_RECORD_S]:
        if _fitting(record_s, rates_hz, 1e-12):
            return float(record_s)
    # The fastest channel keeps its rate, as far as the header's eight characters allow.
    slowest_hz, fastest_hz = min(rates_hz), max(rates_hz)
    lengths_s = np.round(np.ceil(whole_s * slowest_hz) / slowest_hz * fastest_hz) / fastest_hz
    steps = 10 ** (_NUMBER_WIDTH - 2 - np.floor(np.log10(lengths_s.clip(1))))
    lengths_s = np.round(lengths_s * steps) / steps
    fits = _fitting(lengths_s, rates_hz, _RATE_TOLERANCE) & (lengths_s <= _LONGEST_RECORD_S)
    if not fits.any():
        raise UserError("the channels' rates fit no EDF data record; export WFDB, or use --channel")
    return float(lengths_s[fits.argmax()])


def _fitting(lengths_s: Floats, rates_hz: set[float], tolerance: float) -> Flags:
    """Return which lengths hold a whole number of samples at every rate."""
    samples = np.multiply.outer(list(rates_hz), lengths_s)
    return np.asarray((np.abs(samples.round() / samples - 1) <= tolerance).all(axis=0))


def _signal(channel: ExportedChannel, label: str, per_record: int) -> tuple[_Signal, bool]:
    """Return the signal, and whether its steps are the converter's."""
    exact, low, high = _exact_range(channel), channel.low, channel.high
    low, high, steps = exact or (low, high if high > low else low + 1, _HIGHEST - _LOWEST)
    if not -1e7 < low < high < 1e8:
        raise UserError(f"{label} does not fit EDF, being from {low:g} to {high:g}; export WFDB")
    signal = _Signal(
        label,
        unit=notes.ascii_text(channel.source.unit, 8),
        physical_min=_limit(low, math.floor),
        physical_max=_limit(high, math.ceil),
        digital_max=_LOWEST + steps,
        per_record=per_record,
    )
    moved = max(abs(float(signal.physical_min) - low), abs(float(signal.physical_max) - high))
    return signal, exact is not None and moved < 0.01 * (high - low) / steps


def _limit(value: float, outwards: Callable[[float], int]) -> str:
    """Return a limit with as many decimals as the header has room for."""
    texts = (
        np.format_float_positional(outwards(round(value * 10**n, 6)) / 10**n, trim="-")
        for n in reversed(range(_NUMBER_WIDTH - 1))
    )
    return next((text for text in texts if len(text) <= _NUMBER_WIDTH), str(outwards(value)))


def _exact_range(channel: ExportedChannel) -> tuple[float, float, int] | None:
    """Return limits and the steps between them, each one count, if the counts fit 16 bits."""
    least, most = channel.extreme_counts()
    if not channel.is_counts or (spare := int(_HIGHEST - _LOWEST - (most - least))) < 2:
        return None
    ends = []
    for extreme, outwards in ((least, -1), (most, 1)):
        candidates = extreme + outwards * np.arange(1, spare // 2 + 1)
        values = channel.scale.physical(candidates)
        # The header has eight characters for a limit. A whole number of eighths fits unrounded.
        index = int((values * 8 % 1 == 0).argmax())
        ends.append((float(values[index]), int(candidates[index])))
    (low, low_count), (high, high_count) = sorted(ends)
    return low, high, abs(high_count - low_count)


def _notes(
    results: Results, beats: notes.BeatNotes, channel: ExportedChannel, rate_hz: float
) -> list[Iterator[_Note]]:
    """Return the marks, the gaps among the beats, and the beats, each in order."""
    marks = notes.marks(results)
    spans = np.array([(mark.time, mark.time + mark.duration_s) for mark in marks])
    marked = zip(marks, (channel.positions(spans) / rate_hz).tolist(), strict=True)
    gaps = (channel.positions(beats.gaps) / rate_hz).round(5)
    times = (channel.positions(beats.time) / rate_hz).round(5)
    return [
        (_Note(start_s, end_s - start_s, mark.text) for mark, (start_s, end_s) in marked),
        (_Note(start_s, end_s - start_s, f"{NO_DATA}beats") for start_s, end_s in gaps),
        (
            _Note(time, 0.0, "beat" if is_normal else "rejected beat")
            for time, is_normal in zip(map(float, times), beats.normal, strict=True)
        ),
    ]


def _gaps(
    channel: ExportedChannel, signal: _Signal, records: int, record_s: float
) -> Iterator[_Note]:
    rate_hz, text = signal.per_record / record_s, f"{NO_DATA}{signal.label}"
    for first, stop in [*channel.missing, (channel.count, records * signal.per_record)]:
        if stop > first:
            yield _Note(first / rate_hz, (stop - first) / rate_hz, text)


def _by_record(ordered: Iterator[_Note], records: int, record_s: float) -> Iterator[bytes]:
    """Yield each data record's annotations, after the empty one that gives its time."""
    note = next(ordered, None)
    for record in range(records):
        text = f"+{_seconds(round(record * record_s, _NUMBER_WIDTH - 2))}\x14\x14\0"
        while note and (note.onset_s < (record + 1) * record_s or record == records - 1):
            lasting = f"\x15{_seconds(note.duration_s)}" if note.duration_s else ""
            text += f"+{_seconds(note.onset_s)}{lasting}\x14{note.text}\x14\0"
            note = next(ordered, None)
        yield text.encode()


def _seconds(seconds: float) -> str:
    return f"{seconds:.9f}".rstrip("0").rstrip(".")
