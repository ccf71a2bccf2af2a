"""Empatica E4 exports: one of its files, their folder, or the zip archive that they come in."""

import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.intervals import interval_source
from acquisition.files.libraries import decoding
from acquisition.files.names import arrange
from acquisition.files.streams import FileSource, abreast, delayed
from acquisition.files.tabular import timestamps
from acquisition.files.tabular.dialect import Dialect, is_number, sniff
from acquisition.files.tabular.rows import RowReader
from acquisition.files.text import TextFile
from acquisition.files.unpacking import refuse_growth
from acquisition.options import ReadOptions
from acquisition.source import Channel, Kind, Mark, SourceInfo

# Each file's kind, unit and rate.
_SIGNALS = {
    "BVP": (Kind.PPG, "a.u.", 64),
    "TEMP": (Kind.TEMPERATURE, "°C", 4),
    "EDA": (Kind.OTHER, "µS", 4),
    "HR": (Kind.OTHER, "bpm", 1),
    "ACC": (Kind.OTHER, "1/64 g", 32),
}
_SESSION_FILES = ("ibi.csv", "bvp.csv", "temp.csv", "eda.csv", "hr.csv", "acc.csv", "tags.csv")
# Times are multiples of 1/64 s, give or take the rounding of the export.
_BREAK_S = 0.001
_LIKE_A_START = re.compile(r"\W*(1[\d,.'’\xa0\u202f]{9}|1[.,]\d+[eE]|20\d\d-)")
_LARGEST_MEMBER_BYTES = 256 << 20


def matches(text: TextFile) -> bool:
    """Whether the file starts with a Unix time, followed by `IBI` or by a line with a rate."""
    return _header(text) is not None


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open one file of a session."""
    header = _header(text)
    if header is None:
        raise UserError(f"{text.at(1)}: an E4 file starts with its Unix time; export it again")
    dialect, first_line, started_at, rate_hz, width = header
    info = SourceInfo((), format="Empatica E4", started_at=started_at)
    if rate_hz is None:
        return _intervals(RowReader(text, dialect, 2, [0, 1]), first_line, info)

    reader = RowReader(text, dialect, width, range(width))
    first = next(reader.batches(first_line), None)
    if first is None:
        raise UserError(f"{text.label} has no samples after its header")
    in_name = re.findall(r"[A-Z]+", PurePosixPath(text.label.replace("\\", "/")).stem.upper())
    name = next((word for word in in_name if word in _SIGNALS), None)
    said = []
    if name is None:
        # Skin conductance shares temperature's rate, but is seldom above 20 µS.
        warm = np.nan_to_num(first.values).mean() > 20
        fitting = [n for n, signal in _SIGNALS.items() if signal[2] == rate_hz]
        name = next((n for n in fitting if n != "TEMP" or warm), "signal")
        said.append(f"From its rate and its values, this is the wristband's {name} file.")
    kind, unit, _ = _SIGNALS.get(name, (Kind.OTHER, "", 0))
    names = [name] if width == 1 else [f"{name} {axis}" for axis in "xyz"[:width]]
    info = replace(info, channels=arrange(Channel(name, kind, unit, rate_hz) for name in names))
    return sampling.row_source(info, reader, first_line).assuming(*said)


def read_folder(folder: Path, options: ReadOptions) -> FileSource | None:
    """Open a session's folder, if it is one."""
    paths = [path for path in sorted(folder.iterdir()) if path.name.lower() in _SESSION_FILES]
    files = {path.name.lower(): TextFile.open(path) for path in paths if path.stat().st_size > 1}
    return _session(files, options)


def read_archive(path: Path, options: ReadOptions) -> FileSource | None:
    """Open a session's zip archive, if it is one."""
    files: dict[str, TextFile] = {}
    with decoding(path, "the zip archive"), zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        refuse_growth(path, path.stat().st_size, unpacked, "unpack it yourself if it is one")
        for member in archive.infolist():
            name, label = PurePosixPath(member.filename).name.lower(), f"{path}/{member.filename}"
            if name not in _SESSION_FILES or member.file_size <= 1:
                continue
            if name in files or member.file_size > _LARGEST_MEMBER_BYTES:
                raise UserError(f"{path} holds several sessions or a very long one; unpack it")
            content = archive.read(member)
            files[name] = TextFile(label, len(content), partial(io.BytesIO, content))
    return _session(files, options)


def _session(files: dict[str, TextFile], options: ReadOptions) -> FileSource | None:
    tags = files.pop("tags.csv", None)
    # The wristband writes an IBI file with no rows when it finds no clean beats.
    texts = [files[name] for name in _SESSION_FILES if name in files and _has_rows(files[name])]
    if not texts:
        return None
    parts = [read(text, options).measured(text.size) for text in texts]
    starts = [part.info.started_at for part in parts if part.info.started_at]
    started_at = min(starts)
    late = [
        delayed(p, (s - started_at).total_seconds()) for p, s in zip(parts, starts, strict=True)
    ]
    ends_s = [part.info.end_s for part in late]
    info = SourceInfo(
        tuple(channel for part in parts for channel in part.info.channels),
        format="Empatica E4",
        started_at=started_at,
        end_s=max(filter(None, ends_s)) if all(ends_s) else None,
        assumptions=tuple(said for part in parts for said in part.info.assumptions),
    )
    source = FileSource(info, lambda: abreast(late))
    if tags is None or not _has_rows(tags, 1):
        return source
    times = RowReader(tags, sniff(tags.head), 1, [0]).everything(1).values[:, 0]
    times_s = times - started_at.timestamp()
    return source.with_marks(Mark(time, "button") for time in times_s[times_s >= 0].tolist())


def _has_rows(text: TextFile, least: int = 2) -> bool:
    return sum(bool(line.strip()) for line in text.head) >= least


def _header(text: TextFile) -> tuple[Dialect, int, datetime, float | None, int] | None:
    """Return the dialect, the first line of data, the start, the rate (None for IBI), the width."""
    if not any(map(_LIKE_A_START.match, text.head[:20])):
        return None
    dialect = sniff(text.head)
    rows = [(n, cells) for n, line in enumerate(text.head, 1) if (cells := dialect.split(line))]
    for place, (number, cells) in enumerate(rows[:20]):
        if started_at := _start(cells[0], dialect):
            if [cell.upper() for cell in cells[1:]] == ["IBI"]:
                return dialect, number + 1, started_at, None, 2
            if place + 1 < len(rows) and len(set(cells)) == 1 and len(cells) in (1, 3):
                number, rates = rows[place + 1]
                with suppress(ValueError):
                    if (rate_hz := dialect.number(rates[0])) in [s[2] for s in _SIGNALS.values()]:
                        return dialect, number + 1, started_at, rate_hz, len(cells)
            break
        if all(map(is_number, cells)):
            break
    return None


def _start(cell: str, dialect: Dialect) -> datetime | None:
    """Exports give Unix time or, more lately, the time in UTC."""
    try:
        if timestamps.has_time(cell) and (moment := timestamps.TimestampParser().moment(cell)):
            return moment.replace(tzinfo=moment.tzinfo or UTC)
        return timestamps.from_unix(dialect.number(cell))
    except ValueError:
        return None


def _intervals(reader: RowReader, first_line: int, info: SourceInfo) -> FileSource:
    rows = reader.everything(first_line)
    ends_s, values = rows.values.T
    lost_s = np.diff(ends_s, prepend=0.0) - values
    if (untimed := np.isnan(ends_s)).any():
        raise UserError(f"{reader.text.at(int(rows.lines[untimed][0]))}: no time; delete the line")
    if (backwards := np.diff(ends_s) < 0).any():
        place = reader.text.at(int(rows.lines[1:][backwards][0]))
        raise UserError(f"{place}: the times run backwards; sort the rows by time")
    lost_s = np.where(np.abs(lost_s) > _BREAK_S, np.maximum(lost_s, 0), np.nan)
    source = interval_source(info, values, "s", name="IBI", lost_s=lost_s)
    return source.assuming(
        "The intervals are between the wristband's pulses, and are analysed as RR.",
        *reader.left_out(),
    )
