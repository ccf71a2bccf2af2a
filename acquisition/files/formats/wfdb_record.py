"""WFDB records: a header, with signal files, annotation files or both."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import UserError
from acquisition.files.formats import wfdb_annotations
from acquisition.files.libraries import FormatError, decoding
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import BLOCK_VALUES, FileSource
from acquisition.kinds import Form
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Channel, Gap, Samples, Scale, SourceInfo

# Each format's bits of value and bytes of storage a sample. FLAC formats have no fixed size.
_FORMATS = {
    "8": (32, 1), "16": (16, 2), "24": (24, 3), "32": (32, 4), "61": (16, 2), "80": (8, 1),
    "160": (16, 2), "212": (12, 3 / 2), "310": (10, 4 / 3), "311": (10, 4 / 3),
    "508": (8, 0), "516": (16, 0), "524": (24, 0),
}  # fmt: skip
SUFFIXES = (".dat", ".mat", ".atr", ".ecg", ".qrs")
_OTHER_FORMATS = (".acq", ".gz", ".mat")
_LAYOUT_FIELDS = [
    "file_name",
    "fmt",
    "n_sig",
    "byte_offset",
    "samps_per_frame",
    "skew",
    "init_value",
]
_MOST_VALUES_AT_ONCE = 50_000_000
_RECORD_LINE = re.compile(rb"[-\w]+(\.mat|/\d+)?[ \t]+\d+([ \t]+[\d.]+\S*([ \t]+\d+.*)?)?")
_STANDARD_START = re.compile(r"(\d\d?(:\d\d?){0,2}(\.\d+)?( \d\d?/\d\d?/\d{4})?)?")
_LARGEST_HEADER_BYTES = 16 << 20
_SIGNAL_LINE = re.compile(rb"(~|[-\w]+\.[A-Za-z]\w*)[ \t]+\d+.*")


@dataclass(frozen=True, slots=True)
class _Segment:
    record: Path
    header: Any
    """None where nothing was recorded."""
    frames: int
    lost_frames: int = 0


def matches(path: Path, head: bytes) -> bool:
    """Whether a file is a record's header, or one of its other files with the header beside it."""
    header = path.with_suffix(".hea")
    if not header.is_file():
        return is_header(head)
    if path.suffix.lower() in _OTHER_FORMATS:  # The record may be an export of this file.
        with header.open("rb") as file:
            return (
                re.search(rb"\n\s*%b\s" % re.escape(os.fsencode(path.name)), file.read(1 << 16))
                is not None
            )
    return path == header or b"\0" in head or path.suffix in SUFFIXES or is_header(head)


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the record that a file belongs to."""
    header = path.with_suffix(".hea")
    with path.open("rb") as file:
        if path != header and is_header(file.read(1 << 14)):
            raise UserError(f"{path} is a WFDB header; rename it to {header.name}")
    return read_record(header, path, options)


def is_header(head: bytes) -> bool:
    """Whether a file starts like the header of a record with signals."""
    lines = [line for line in map(bytes.strip, head.splitlines()) if line[:1] not in b"#"]
    return (
        len(lines) > 1
        and _RECORD_LINE.fullmatch(lines[0]) is not None
        and (b"/" in lines[0].split()[0] or _SIGNAL_LINE.fullmatch(lines[1]) is not None)
    )


def read_record(header_path: Path, given: Path, options: ReadOptions) -> FileSource:
    """Open a record, of which `given` is the file that the user named."""
    # wfdb hands names to fsspec, which fetches URLs and follows "::" chains. An absolute path
    # has no "//" inside it, so without "::" it can only be local.
    record = header_path.absolute().with_suffix("")
    if "::" in str(record):
        raise UserError(f"{given}: a WFDB record's path cannot hold '::'; rename it")
    header = _read_header(record)
    rate_hz = float(header.fs)
    notes = wfdb_annotations.read(record, given, rate_hz)
    info = SourceInfo((), record.name, "WFDB", started_at=header.base_datetime)

    listed = getattr(header, "seg_name", None) or getattr(header, "file_name", None) or []
    absent = [name for name in listed if name != "~" and not hasattr(header, "seg_name")]
    absent = [name for name in absent if not record.with_name(name).is_file()]
    if options.annotated_beats or options.form is Form.INTERVALS or not listed or absent:
        if notes is not None and len(notes.beats_s) > 1:
            source = notes.intervals(info)
            return source.assuming(*(f"The signal file {name} is not there." for name in absent))
        cause = f"its signal file {absent[0]} is missing, and " if absent else ""
        raise UserError(
            f"{header_path}: {cause}no annotation file (.atr, .ecg, .qrs) beside it has beats; "
            "put the record's files in one folder"
        )
    source = _signals(record, header, info)
    return notes.beside(source) if notes else source


def _parse_header(record: Path) -> Any:
    """The Challenges' headers name the record `A1.mat`, or date it in ways that wfdb refuses."""
    import wfdb

    path = Path(f"{record}.hea")
    if path.stat().st_size > _LARGEST_HEADER_BYTES:
        raise UserError(f"{path}: a WFDB header may have {_LARGEST_HEADER_BYTES >> 20} MB")
    lines = [line.strip() for line in path.read_text("ascii", "ignore").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines or not _RECORD_LINE.fullmatch(lines[0].encode()):
        raise FormatError("line 1 does not give a record's name, number of signals and rate")
    name, *fields = lines[0].split()
    if "." not in name and _STANDARD_START.fullmatch(" ".join(fields[3:])):
        with suppress(ValueError):  # A date such as 0/0/0000.
            return wfdb.rdheader(str(record))
    with tempfile.TemporaryDirectory() as folder:
        first = " ".join([name.removesuffix(".mat"), *fields[:3]])
        Path(folder, "plain.hea").write_text("\n".join([first, *lines[1:]]), "ascii")
        return wfdb.rdheader(str(Path(folder, "plain")))


def _read_header(record: Path) -> Any:
    with decoding(f"{record}.hea", "the WFDB header"):
        header = _parse_header(record)
        if not LOWEST_RATE_HZ <= header.fs <= HIGHEST_RATE_HZ:
            raise FormatError(f"line 1 gives a rate of {header.fs} Hz")
        if not hasattr(header, "seg_name"):
            formats = header.fmt or []
            if len(formats) != header.n_sig:
                raise FormatError(f"line 1 promises {header.n_sig} signals; {len(formats)} follow")
            if unknown := set(formats) - {*_FORMATS, "0"}:
                raise FormatError(f"there is no signal format {unknown.pop()}")
            if not all(header.samps_per_frame or ()):
                raise FormatError("a signal has no samples in a frame")
            if not all(1e-20 < abs(gain) < 1e20 for gain in header.adc_gain or ()):
                raise FormatError("a signal's gain is out of all range")
    return header


def _signals(record: Path, header: Any, info: SourceInfo) -> FileSource:
    if hasattr(header, "seg_name"):
        segments = [
            _Segment(record, None, frames) if name == "~" else _segment(record.with_name(name))
            for name, frames in zip(header.seg_name, header.seg_len, strict=True)
        ]
    else:
        segments = [_segment(record, header)]
    found: dict[str, Channel] = {}
    for segment in segments:
        for channel in _channels(segment.header) if segment.frames else ():
            known = found.setdefault(channel.name, channel)
            if (known.rate_hz, known.unit) != (channel.rate_hz, channel.unit):
                raise UserError(
                    f"{segment.record}.hea: '{channel.name}' changes its rate or unit here; "
                    "open the segments one by one"
                )
            if (known.scale, known.rails) != (channel.scale, channel.rails):
                found[channel.name] = replace(known, scale=None, rails=None)
    if not found:
        raise UserError(f"{record}.hea: the record's signal files hold no samples")
    channels = arrange(found.values())
    rate_hz = float(header.fs)
    assumptions = [
        f"{segment.record.name} is cut short: {segment.frames / rate_hz:g} s of "
        f"{(segment.frames + segment.lost_frames) / rate_hz:g} s are whole, and were read."
        for segment in segments
        if segment.lost_frames
    ]

    def read() -> Iterator[Block]:
        for segment in segments:
            yield from _blocks(segment, channels, rate_hz)
            if segment.lost_frames and segment is not segments[-1]:
                yield from (Gap(c.name, segment.lost_frames / rate_hz, "cut") for c in channels)

    frames = sum(s.frames + s.lost_frames for s in segments) - segments[-1].lost_frames
    info = replace(info, channels=channels, end_s=frames / rate_hz)
    return FileSource(info, read).assuming(*assumptions)


def _segment(record: Path, header: Any = None) -> _Segment:
    """Find how many frames the signal files really hold."""
    header = header or _read_header(record)
    if hasattr(header, "seg_name"):
        raise UserError(f"{record}.hea: a segment cannot have segments of its own")
    if not header.n_sig or "0" in header.fmt or "~" in header.file_name:
        return _Segment(record, None, header.sig_len or 0)
    whole = []
    for name in set(header.file_name):
        places = [place for place, other in enumerate(header.file_name) if other == name]
        frame_bytes = sum(_FORMATS[header.fmt[p]][1] * header.samps_per_frame[p] for p in places)
        size = record.with_name(name).stat().st_size - (header.byte_offset[places[0]] or 0)
        whole.append(int(max(size, 0) / frame_bytes + 1e-6) if frame_bytes else header.sig_len or 0)
    frames = min(*whole, header.sig_len or whole[0])
    if "8" in header.fmt and frames * sum(header.samps_per_frame) > _MOST_VALUES_AT_ONCE:
        raise UserError(
            f"{record}.hea: in format 8, a record may have {_MOST_VALUES_AT_ONCE:,} samples; "
            "convert it to format 16"
        )
    return _Segment(record, header, frames, (header.sig_len or frames) - frames)


def _channels(header: Any) -> tuple[Channel, ...]:
    channels = []
    for place in range(header.n_sig if header else 0):
        name = (header.sig_name[place] or "").strip(" ,")
        unit = header.units[place] or ""
        scale = Scale(float(header.adc_gain[place]), float(header.baseline[place]))
        rails = None
        if 0 < (bits := header.adc_res[place] or 0) <= _FORMATS[header.fmt[place]][0]:
            zero, half = header.adc_zero[place] or 0, 2 ** (bits - 1)
            low, high = sorted(scale.physical([zero - half, zero + half - 1]).tolist())
            rails = (low, high)
        rate_hz = float(header.fs * header.samps_per_frame[place])
        channels.append(sampled_channel(name, unit, rate_hz, scale=scale, rails=rails))
    return arrange(channels)


def _blocks(segment: _Segment, channels: tuple[Channel, ...], rate_hz: float) -> Iterator[Block]:
    # `rdrecord` would read the header again, in its own way, and it fails on format 61.
    from wfdb.io._signal import _rd_segment

    header, present = segment.header, _channels(segment.header)
    for channel in channels:
        if segment.frames and channel.name not in [other.name for other in present]:
            yield Gap(channel.name, segment.frames / rate_hz, "not recorded")
    if not (present and segment.frames):
        return
    # Packed formats hold two or three samples in a group, so a block is a multiple of six frames.
    step = max(1, BLOCK_VALUES // sum(header.samps_per_frame) // 6) * 6
    step = segment.frames if "8" in header.fmt else step  # Format 8 holds differences.
    for start in range(0, segment.frames, step):
        with decoding(segment.record, f"the signal after {start / rate_hz:g} s"):
            signals = _rd_segment(
                **{name: getattr(header, name) for name in _LAYOUT_FIELDS},
                dir_name=str(segment.record.parent),
                pn_dir=None,
                sig_len=segment.frames,
                sampfrom=start,
                sampto=min(start + step, segment.frames),
                channels=list(range(header.n_sig)),
                ignore_skew=False,
            )
        for channel, counts, format_ in zip(present, signals, header.fmt, strict=True):
            assert channel.scale is not None
            values = channel.scale.physical(counts)
            # A format's lowest value stands for a missing sample.
            values[counts == -(2 ** (_FORMATS[format_][0] - 1))] = np.nan
            yield Samples(channel.name, values)
