"""WFDB: a record for each sampling rate, with beats and marks in the first one's annotations."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import wfdb

from acquisition.errors import UserError
from acquisition.source import Scale
from monitor.analysis.results import Results
from monitor.export import notes
from monitor.export.channels import ExportedChannel

# Intervals from a file have no sampling rate, so their beats are placed to the millisecond.
_BEATS_ONLY_HZ = 1000
_LONGEST_NOTE = 250
# The subtypes of a change in signal quality, "~".
_UNREADABLE, _CLEAN = -1, 0


def write_wfdb(header: Path, results: Results, channels: list[ExportedChannel]) -> list[str]:
    """Write the records, and return what the user should know of them."""
    if not re.fullmatch(r"[-\w]+", header.stem, re.ASCII):
        raise UserError(f"a WFDB record's name has only letters, digits, - and _: {header.stem!r}")
    by_rate: dict[float, list[ExportedChannel]] = {}
    for channel in channels:
        by_rate.setdefault(channel.rate_hz, []).append(channel)
    for index, group in enumerate(by_rate.values()):
        name = f"{header.stem}_{index + 1}" if index else header.stem
        _write_signals(header.parent, name, group, results)
    if not channels:
        length = round((results.end_s - results.info.start_s) * _BEATS_ONLY_HZ) + 1
        header.write_text(f"{header.stem} 0 {_BEATS_ONLY_HZ} {length}\n", encoding="ascii")
    _write_annotations(header, results, channels[0] if channels else None)
    return ["each sampling rate has a record of its own"] * (len(by_rate) > 1)


def _write_signals(
    folder: Path, name: str, channels: list[ExportedChannel], results: Results
) -> None:
    digitised = [_digitised(channel) for channel in channels]
    bits = 16 if all(np.nanmax(np.abs(counts)) < 2**15 for counts, _ in digitised) else 32
    missing = -(2 ** (bits - 1))
    table = np.full((max(channel.count for channel in channels), len(channels)), missing, np.int32)
    for column, (counts, _) in enumerate(digitised):
        table[: len(counts), column] = np.nan_to_num(counts, nan=missing)
    began = results.info.started_at
    began = began and began.replace(tzinfo=None) + timedelta(seconds=results.info.start_s)
    wfdb.wrsamp(
        name,
        fs=channels[0].rate_hz,
        units=[
            re.sub(r"[^\w/%]", "", notes.ascii_text(c.source.unit, 20)) or "NU" for c in channels
        ],
        sig_name=notes.distinct([channel.source.name for channel in channels], 40),
        d_signal=table,
        fmt=[str(bits)] * len(channels),
        adc_gain=[scale.counts_per_unit for _, scale in digitised],
        baseline=[int(scale.zero_count) for _, scale in digitised],
        base_datetime=began,
        write_dir=str(folder),
    )


def _digitised(channel: ExportedChannel) -> tuple[np.ndarray, Scale]:
    """Return the converter's own counts if WFDB can say their scale, else 31 bits' worth."""
    scale, counts = channel.source.scale or Scale(), channel.counts()
    sayable = scale.counts_per_unit > 0 and float(scale.zero_count).is_integer()
    if counts is not None and sayable and np.nanmax(np.abs(counts)) < 2**31:
        return counts, scale
    values = np.where(np.isfinite(channel.values()), channel.values(), np.nan)
    # A power of ten keeps the decimals of a text file exact.
    gain = float(10.0 ** np.floor(np.log10((2**31 - 1) / (np.nanmax(np.abs(values)) or 1))))
    return (values * gain).round(), Scale(gain)


def _write_annotations(header: Path, results: Results, channel: ExportedChannel | None) -> None:
    beats = notes.beats(results)
    # The second field orders rows of one time, so that a gap lies between its two beats.
    rows = [(start_s, 1, "~", _UNREADABLE, "") for start_s, _ in beats.gaps.tolist()]
    rows += [(to_s, 2 if to_s == at_s else -1, "~", _CLEAN, "") for at_s, to_s in beats.gaps]
    for time, normal in zip(beats.time.tolist(), beats.normal, strict=True):
        rows.append((time, 0, "N" if normal else "Q", 0, ""))
    for mark in notes.marks(results):
        rows.append((mark.time, 3, '"', 0, notes.ascii_text(mark.text, _LONGEST_NOTE)))
    if not rows:
        return
    times, _, symbols, subtypes, texts = zip(*sorted(rows, key=lambda row: row[:2]), strict=True)
    if channel is None or beats.from_intervals:
        places = np.maximum(np.array(times) - results.info.start_s, 0) * _BEATS_ONLY_HZ
    else:
        places = channel.positions(np.array(times))
    wfdb.wrann(
        header.stem,
        "atr",
        places.round().astype(np.int64),
        symbol=list(symbols),
        subtype=np.array(subtypes),
        aux_note=list(texts),
        fs=_BEATS_ONLY_HZ if channel and beats.from_intervals else None,
        write_dir=str(header.parent),
    )
