"""WFDB: a record for each sampling rate, with beats and marks in the first one's annotations.

It is written here, a part at a time, because the wfdb package holds a whole record in memory.
"""

import heapq
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.errors import UserError
from acquisition.files.formats.wfdb_annotations import ROLE_SUBTYPES
from acquisition.source import Scale
from kernels.arrays import Floats
from monitor.analysis.results import Results
from monitor.export import notes
from monitor.export.channels import VALUES_AT_ONCE, ExportedChannel, check_lengths, counts_of

# Intervals from a file have no sampling rate, so their beats are placed to the millisecond.
_BEATS_ONLY_HZ = 1000
_LONGEST_NOTE = 250
# Beyond this, a float cannot tell one sample from the next.
_LAST_SAMPLE = 2**53
# An annotation is a word, with a code in its upper 6 bits and a number in its lower 10.
_NORMAL, _UNCLASSIFIED, _QUALITY, _COMMENT, _SKIP, _SUBTYPE, _TEXT = 1, 13, 14, 22, 59, 61, 63
_NUMBER_BITS = 10
_LONGEST_SKIP = 2**31 - 1
# The subtypes of a change in signal quality.
_UNREADABLE, _CLEAN = -1, 0


class _Note(NamedTuple):
    time: float
    order: int
    """Among those of one time, so that a gap lies between its two beats."""
    sample: float
    code: int
    subtype: int = 0
    text: str = ""


def check_name(header: Path) -> None:
    """Raise `UserError` unless a record can have this header's name."""
    if not re.fullmatch(r"[-\w]+", header.stem, re.ASCII):
        raise UserError(f"a WFDB record's name has only letters, digits, - and _: {header.stem!r}")


def write_wfdb(header: Path, results: Results, channels: list[ExportedChannel]) -> list[str]:
    """Write the records, and return what the user should know of them."""
    if (length := (results.end_s - results.info.start_s) * _BEATS_ONLY_HZ) > _LAST_SAMPLE:
        raise UserError("the time line is too long for WFDB; take a part with --to, or export CSV")
    by_rate: dict[float, list[ExportedChannel]] = {}
    for channel in channels:
        by_rate.setdefault(channel.rate_hz, []).append(channel)
    lengths = {rate_hz: max(c.count for c in group) for rate_hz, group in by_rate.items()}
    check_lengths(channels, [lengths[channel.rate_hz] for channel in channels])
    for index, (rate_hz, group) in enumerate(by_rate.items()):
        path = header.with_stem(f"{header.stem}_{index + 1}") if index else header
        _write_signals(path, group, lengths[rate_hz], results)
    if not channels:
        header.write_bytes(f"{header.stem} 0 {_BEATS_ONLY_HZ} {round(length) + 1}\n".encode())
    _write_annotations(header.with_suffix(".atr"), results, channels[0] if channels else None)
    remarks = ["each sampling rate has a record of its own"] * (len(by_rate) > 1)
    if notes.phases_overlap(results):
        remarks.append("phases overlap, and read back each ends at the next; EDF keeps them")
    return remarks


def _write_signals(
    header: Path, channels: list[ExportedChannel], length: int, results: Results
) -> None:
    scales, signals = list(map(_scale, channels)), header.with_suffix(".dat")
    ends = (counts_of(np.array([c.low, c.high]), s) for c, s in zip(channels, scales, strict=True))
    bits = 16 if np.abs(list(ends)).max() < 2**15 else 32
    firsts, sums = None, np.zeros(len(channels), np.int64)
    runs = [channel.runs(max(VALUES_AT_ONCE // len(channels), 1), length) for channel in channels]
    with signals.open("wb") as file:
        for parts in zip(*runs, strict=True):
            counts = np.column_stack(list(map(counts_of, parts, scales)))
            table = np.nan_to_num(counts, nan=-(2 ** (bits - 1))).astype(f"<i{bits // 8}")
            firsts = table[0] if firsts is None else firsts
            sums = (sums + table.sum(axis=0, dtype=np.int64)) % 2**16
            file.write(table.tobytes())
    assert firsts is not None
    start = ""
    if began := notes.began(results):
        start = f" {began.time().isoformat()} {began.day:02}/{began.month:02}/{began.year:04}"
    lines = [f"{header.stem} {len(channels)} {_plain(channels[0].rate_hz)} {length}{start}"]
    names = notes.distinct([channel.source.name for channel in channels], 40)
    for index, (channel, scale) in enumerate(zip(channels, scales, strict=True)):
        unit = re.sub(r"[^\w/%]", "", notes.ascii_text(channel.source.unit, 20)) or "NU"
        gain = f"{_plain(scale.counts_per_unit)}({int(scale.zero_count)})/{unit}"
        lines.append(
            f"{signals.name} {bits} {gain} {bits} 0 {firsts[index]} {sums[index]} 0 {names[index]}"
        )
    header.write_bytes("\n".join([*lines, ""]).encode("ascii"))


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _scale(channel: ExportedChannel) -> Scale:
    """Return the converter's own scale if WFDB can say it, else one of 31 bits."""
    scale = channel.scale
    sayable = scale.counts_per_unit > 0 and float(scale.zero_count).is_integer()
    if channel.is_counts and sayable and max(map(abs, channel.extreme_counts())) < 2**31:
        return scale
    # A power of ten keeps the decimals of a text file exact.
    largest = max(abs(channel.low), abs(channel.high)) or 1
    return Scale(float(10.0 ** np.floor(np.log10((2**31 - 1) / largest))))


def _write_annotations(path: Path, results: Results, channel: ExportedChannel | None) -> None:
    """The file is written even if it is empty, or that of an earlier export would pass for it."""
    beats, marks = notes.beats(results), notes.stated_marks(results, _LONGEST_NOTE)

    def placed(times: Floats) -> Iterator[tuple[float, float]]:
        if channel is None or beats.from_intervals:
            samples = np.maximum(times - results.info.start_s, 0) * _BEATS_ONLY_HZ
        else:
            samples = channel.positions(times)
        return zip(map(float, times), map(float, samples), strict=True)

    starts, ends = beats.gaps.T
    others = [_Note(time, 1, at, _QUALITY, _UNREADABLE) for time, at in placed(starts)]
    for (time, at), is_instant in zip(placed(ends), starts == ends, strict=True):
        others.append(_Note(time, 2 if is_instant else -1, at, _QUALITY, _CLEAN))
    for (time, at), mark in zip(placed(np.array([m.time for m in marks])), marks, strict=True):
        # The wfdb package takes a comment at sample 0 for a definition, and drops it.
        others.append(_Note(time, 3, max(at, 1), _COMMENT, ROLE_SUBTYPES[mark.role], mark.text))
    each_beat = (
        _Note(time, 0, at, _NORMAL if is_normal else _UNCLASSIFIED)
        for (time, at), is_normal in zip(placed(beats.time), beats.normal, strict=True)
    )
    with path.open("wb") as file:
        if channel and beats.from_intervals:
            resolution = f"## time resolution: {_BEATS_ONLY_HZ}"
            file.writelines(_encoded([_Note(0, 0, 0, _COMMENT, 0, resolution)]))
            file.write(_skip(-1) + _word(0, 1))  # This ends the definitions.
        file.writelines(_encoded(heapq.merge(each_beat, sorted(others))))
        file.write(_word(0, 0))


def _encoded(ordered: Iterable[_Note]) -> Iterator[bytes]:
    reached = 0
    for note in ordered:
        step = max(round(note.sample) - reached, 0)
        reached += step
        while step >= 1 << _NUMBER_BITS:
            yield _skip(skipped := min(step, _LONGEST_SKIP))
            step -= skipped
        yield _word(note.code, step)
        if note.subtype:
            yield _word(_SUBTYPE, note.subtype & 0xFF)
        if note.text:
            yield _word(_TEXT, len(note.text)) + note.text.encode() + bytes(len(note.text) % 2)


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << _NUMBER_BITS | number)


def _skip(samples: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", *divmod(samples, 1 << 16))
