"""MATLAB files of plain arrays, which are read as the columns of a table."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import UserError, import_extra
from acquisition.files.libraries import EXTRA, FormatError, decoding
from acquisition.files.names import arrange, is_nameless, kind_of, sampled_channel, words
from acquisition.files.streams import BLOCK_VALUES, FileSource
from acquisition.files.tabular import delimited
from acquisition.files.text import TextFile
from acquisition.files.unpacking import Spool, inflate, refuse_growth
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.selection import find_channel
from acquisition.source import Block, Kind, Samples, SourceInfo

_RATE_NAME = re.compile(r"(fs|sr|sf|sfreq|s ?rate|sampl\w* ?(rate|freq\w*))( hz)?")
_TIME_NAME = re.compile(r"(t|tm|times?|time ?stamps?)( \w+)?")
_PLAIN_CLASS = re.compile(r"double|single|u?int\d+|char")
_INSTEAD = "save the signal alone, or export it as CSV or EDF"
# Arrays are held in memory. A day of two leads at 360 Hz, as doubles, has 500 MB.
_LARGEST_BYTES = 512 << 20
_MOST_COLUMNS, _MOST_VARIABLES, _FEWEST_ROWS = 512, 1000, 5
# Longer arrays at a known rate are passed on as they are, since text would be slow.
_MOST_VALUES_AS_TEXT = 1 << 20
_HEADER_BYTES, _COMPRESSED = 128, 15
# From the format's tables: the classes of text and numbers, and the types that they are stored in.
_PLAIN_CODES, _COMPLEX = (4, *range(6, 16)), 0x800
_STORED_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)


def matches(path: Path, head: bytes) -> bool:
    """Whether a file has MATLAB's header, or is named like one of version 4, which has none."""
    return b"\0" in head and (head.startswith(b"MATLAB") or path.suffix.lower() == ".mat")


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the arrays of one length, at the rate that a variable such as `Fs` gives."""
    arrays, names = _load(path)
    columns, rate_hz = _columns(arrays), _rate_hz(arrays, path, options)
    if not columns:
        held = f", only {', '.join(names[:10])}" if names else ""
        raise UserError(
            f"{path} has no plain array of samples or intervals{held}; "
            "save the signal as a variable of its own"
        )
    rows = len(columns[_leading(columns, path, options)])
    left_out = [name for name in columns if len(columns[name]) != rows]
    left_out += [name for name in names if name not in arrays]
    columns = {name: values for name, values in columns.items() if len(values) == rows}
    known_hz = rate_hz or options.rate_hz
    is_timed = any(_TIME_NAME.fullmatch(words(name)) for name in columns)
    if rows * len(columns) <= _MOST_VALUES_AS_TEXT or is_timed or not known_hz:
        source = _as_table(columns, rate_hz, path, options)
    else:
        source = _as_samples(columns, known_hz)
    if rate_hz and source.info.channels[0].rate_hz == rate_hz:
        source = source.assuming(f"The rate, {rate_hz:g} Hz, comes from a variable in the file.")
    if left_out:
        source = source.assuming(
            f"Not read, being of another length or no plain array: {', '.join(left_out[:10])}."
        )
    return source.with_info(format="MATLAB")


def _load(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Return the plain arrays, and the names of all the variables."""
    import_extra("scipy", EXTRA)
    from scipy.io import matlab

    with decoding(path, "the MATLAB file"), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header[124:] in (b"\0\x02IM", b"\x02\0MI"):
            raise UserError(f"{path} is in MATLAB's format 7.3; save it again with -v7")
        _refuse_large(path, path.stat().st_size)
        unchecked = []
        if all(header[:4]):  # A zero there stands for version 4, which has no header.
            unchecked = list(_check_variables(file, "<" if header.endswith(b"IM") else ">", path))
        file.seek(0)
        listed = matlab.whosmat(file)
        skipped = {listed[place][0] for place in unchecked}
        listed = [each for each in listed if not each[0].startswith("__")]
        plain = [n for n, _, kind in listed if _PLAIN_CLASS.fullmatch(kind) and n not in skipped]
        _refuse_large(path, sum(np.prod(s, dtype=float) for n, s, _ in listed if n in plain))
        file.seek(0)
        found = matlab.loadmat(file, variable_names=plain) if plain else {}
    arrays = {name: found[name].squeeze() for name in plain if found[name].dtype.kind in "fiuU"}
    usable = {
        name: array
        for name, array in arrays.items()
        if array.ndim < 2 or (array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS)
    }
    return usable, [name for name, _, _ in listed]


def _refuse_large(path: Path, size: float) -> None:
    if size > _LARGEST_BYTES:
        raise UserError(
            f"{path} is too large: its arrays may have {_LARGEST_BYTES >> 20} MB; {_INSTEAD}"
        )


def _check_variables(file: Any, order: str, path: Path) -> Iterator[int]:
    """Walk the variables ahead of SciPy, which trusts their sizes, and crashes on a wrong type.

    Yields the places of those that are complex or no arrays, which must not be loaded.
    """
    size, unpacked, at = path.stat().st_size, 0, _HEADER_BYTES
    for place in range(_MOST_VARIABLES):
        if at == size:
            return
        file.seek(at)
        type_, length = struct.unpack(f"{order}2I", (tag := file.read(8)).ljust(8))
        if (at := at + 8 + length) > size:
            raise UserError(f"{path} is cut short; copy it again")
        pieces = inflate(file, length) if type_ == _COMPRESSED else iter([tag + file.read(4096)])
        start = next(pieces)
        length = 8 + struct.unpack_from(f"{order}I", start, 4)[0]
        refuse_growth(path, size, unpacked := unpacked + length, "save it with -nocompression")
        _refuse_large(path, unpacked)
        flags = struct.unpack_from(f"{order}I", start, 16)[0]
        if flags & 0xFF in _PLAIN_CODES and not flags & _COMPLEX:
            _check_array(start, length, order)
        else:
            yield place
        for piece in pieces:  # To the checksum.
            if (length := length - len(piece)) < 0:
                raise FormatError("a variable is longer than it says")
    raise UserError(f"{path} has {_MOST_VARIABLES} variables or more; {_INSTEAD}")


def _check_array(start: bytes, length: int, order: str) -> None:
    at = 24  # After the array's tag and its flags.
    for _ in ("dimensions", "name", "values"):
        type_, count = struct.unpack_from(f"{order}2I", start.ljust(at + 8 if at < 4096 else 0), at)
        # Up to four bytes are kept inside the tag, with their count in the type's upper half.
        at += 8 if type_ >> 16 else 8 + -(-count // 8) * 8
        if type_ & 0xFFFF not in _STORED_TYPES or at > length + 7:
            raise FormatError("an array has an impossible type or length")


def _columns(arrays: dict[str, Any]) -> dict[str, Any]:
    """Return each vector, and each column of a matrix, whose longer side is time."""
    columns = {}
    for name, array in arrays.items():
        if array.dtype.kind == "U" or not array.size or max(array.shape, default=0) < _FEWEST_ROWS:
            continue
        if array.ndim == 1:
            columns[name] = array
            continue
        array = array if array.shape[0] < array.shape[1] else array.T
        # AcqKnowledge's export names the columns of `data` in `labels`.
        labels = np.atleast_1d(arrays.get("labels", 0))
        titles = [str(label).strip() for label in labels] if labels.dtype.kind == "U" else []
        if len(set(titles) - set(columns)) != len(array):
            titles = [f"{name} {number + 1}" for number in range(len(array))]
        columns |= zip(titles, array, strict=False)
    return columns


def _rate_hz(arrays: dict[str, Any], path: Path, options: ReadOptions) -> float | None:
    scalars = {n: float(a) for n, a in arrays.items() if not a.ndim and a.dtype.kind != "U"}
    rates = {name: value for name, value in scalars.items() if _RATE_NAME.fullmatch(words(name))}
    if scalars.get("isi") and str(arrays.get("isi_units")) == "ms":
        rates["isi"] = 1000 / scalars["isi"]
    if len(set(rates.values())) == 1:
        rate_hz = next(iter(rates.values()))
        if LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            return rate_hz
    if rates and not options.rate_hz:
        stated = ", ".join(f"{name} is {value:g} Hz" for name, value in rates.items())
        raise UserError(f"{path} gives no one usable rate ({stated}); pass --rate")
    return None


def _leading(columns: dict[str, Any], path: Path, options: ReadOptions) -> str:
    """Return a column of the length to be read: one that was asked for, or else the longest."""
    names = list(columns)
    wanted = options.channels[0] if options.channels else ""
    if wanted and not wanted.partition("=")[0].isdigit():
        return names[find_channel(names, wanted, str(path))[0]]
    asked = [name for name in names if kind_of(name) == options.signal]
    known = [name for name in names if kind_of(name) is not Kind.OTHER or is_nameless(name)]
    leading = max(asked or known or names, key=lambda name: len(columns[name]))
    # One rate cannot be that of two waveforms of different lengths.
    waves = [name for name in known if kind_of(name) not in (Kind.OTHER, Kind.RR)]
    if leading in waves and not options.rate_hz and len({len(columns[n]) for n in waves}) > 1:
        raise UserError(
            f"{path}: {', '.join(waves)} differ in length, so their rates may too; "
            "pass --channel and --rate"
        )
    return leading


def _as_table(
    columns: dict[str, Any], rate_hz: float | None, path: Path, options: ReadOptions
) -> FileSource:
    spool, rows = Spool(), len(next(iter(columns.values())))
    title = f"Sampling rate: {rate_hz:.9f} Hz\n" if rate_hz else ""
    names = (re.sub(r'[\s,;"]+', " ", name) for name in columns)
    spool.write(f"{title}{','.join(names)}\n".encode())
    step = max(1, BLOCK_VALUES // 8 // len(columns))
    for start in range(0, rows, step):
        cells = (map(str, values[start : start + step].tolist()) for values in columns.values())
        spool.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode())
    source = delimited.read(TextFile(str(path), spool.size, spool.open), options)
    # The user has no lines to look at.
    said = [each for each in source.info.assumptions if not re.search(r"\bline\b", each)]
    return source.with_info(assumptions=tuple(said)).measured(spool.size)


def _as_samples(columns: dict[str, Any], rate_hz: float) -> FileSource:
    channels = arrange(sampled_channel(name, "", rate_hz) for name in columns)
    rows, step = len(next(iter(columns.values()))), max(1, BLOCK_VALUES // len(columns))

    def blocks() -> Iterator[Block]:
        for start in range(0, rows, step):
            for channel, values in zip(channels, columns.values(), strict=True):
                yield Samples(channel.name, values[start : start + step].astype(np.float64))

    return FileSource(SourceInfo(channels, end_s=rows / rate_hz), blocks)
