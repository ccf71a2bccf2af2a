"""Find the rows of a damaged file without SQLite, by looking at each page.

SQLite reaches rows through inner pages, and moves those to the end of the file as a table grows.
So cutting off a long recording's end can hide its beginning, although that is whole.
"""

import contextlib
import math
import mmap
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from monitor.recording.chunk import LARGEST_BYTES
from monitor.recording.rows import ChunkRow

_Cell = tuple[int, int, int]
"""A row's key, the size of its record, and where that begins."""

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT, _FIRST_BLOB = 7, 12
_NONSENSE = (ValueError, TypeError, LookupError, struct.error)


def is_cut_short(path: Path) -> bool:
    """Return whether a database is shorter than its first page says."""
    with path.open("rb") as file:
        head = file.read(32)
    return path.stat().st_size < _page_bytes(head) * int.from_bytes(head[28:], "big")


def rows(path: Path, after: int) -> Iterator[ChunkRow]:
    """Yield in order the rows that hold chunks after this number."""
    with (
        contextlib.suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        page_bytes = _page_bytes(content[:32])
        for cell in _current(content, page_bytes, after):
            if row := _row(content, page_bytes, *cell):
                yield row


def _current(content: mmap.mmap, page_bytes: int, after: int) -> list[_Cell]:
    """Return the cells of whole rows, without those on freed pages that were merged since."""
    cells: dict[int, _Cell] = {}
    covered_from = math.inf
    # No page belongs to two rows, so far more content than the file has means a loop.
    unread = 4 * len(content)
    for cell in sorted(_cells(content, page_bytes), reverse=True):
        last, size, _ = cell
        # A merged row has the key of the last short one that it replaced.
        is_new = after < last < covered_from or last in cells
        if is_new and size <= min(unread, LARGEST_BYTES):
            unread -= size
            if (row := _row(content, page_bytes, *cell)) and row.first < covered_from:
                cells[last], covered_from = cell, row.first
    return sorted(cells.values())


def _row(content: mmap.mmap, page_bytes: int, last: int, size: int, offset: int) -> ChunkRow | None:
    try:
        _, *fields = _fields(_record(content, page_bytes, size, offset))
        if len(fields) == len(ChunkRow._fields) - 2:  # Version 1 has no checksum.
            fields.insert(-1, None)
        row = ChunkRow(last, *fields)
    except _NONSENSE:
        return None
    return row if row.is_whole() else None


def _page_bytes(head: bytes) -> int:
    return max(512, int.from_bytes(head[16:18], "big"))


def _cells(content: mmap.mmap, page_bytes: int) -> Iterator[_Cell]:
    for page in range(page_bytes, len(content), page_bytes):
        if content[page] == _TABLE_LEAF:
            with contextlib.suppress(*_NONSENSE):
                (count,) = struct.unpack_from(">H", content, page + 3)
                for cell in struct.unpack(
                    f">{count}H", content[page + 8 : page + page_bytes][: 2 * count]
                ):
                    size, offset = _varint(content, page + cell)
                    key, offset = _varint(content, offset)
                    yield key, size, offset


def _record(content: mmap.mmap, page_bytes: int, size: int, offset: int) -> bytes:
    """Gather a record from its leaf and its overflow pages, by the rules of SQLite's format."""
    if size <= page_bytes - 35:
        return content[offset : offset + size]
    least = (page_bytes - 12) * 32 // 255 - 23
    local = least + (size - least) % (page_bytes - 4)
    local = local if local <= page_bytes - 35 else least
    parts, link = [content[offset : offset + local]], offset + local
    for _ in range(local, size, page_bytes - 4):
        link = (struct.unpack_from(">I", content, link)[0] - 1) * page_bytes
        if not 0 < link < len(content):
            break
        parts.append(content[link + 4 : link + page_bytes])
    return b"".join(parts)[:size]


def _fields(record: bytes) -> list[Any]:
    start, offset = _varint(record, 0)
    fields: list[Any] = []
    types_end = start
    while offset < types_end and len(fields) <= len(ChunkRow._fields):
        code, offset = _varint(record, offset)
        if code in _CONSTANTS:
            fields.append(_CONSTANTS[code])
            continue
        size = 8 if code == _FLOAT else _INTEGER_BYTES.get(code, (code - _FIRST_BLOB) // 2)
        raw, start = record[start : start + size], start + size
        # Without the end of its data, a row still tells what is lost.
        if len(raw) != size and offset < types_end:
            raise ValueError("the record is cut short")
        if code >= _FIRST_BLOB:
            fields.append(raw.decode() if code % 2 else raw)
        elif code == _FLOAT:
            fields.append(struct.unpack(">d", raw)[0])
        else:
            fields.append(int.from_bytes(raw, "big", signed=True))
    return fields


def _varint(content: bytes | mmap.mmap, offset: int) -> tuple[int, int]:
    number = 0
    for end in range(offset, offset + 8):
        number = number << 7 | content[end] & 0x7F
        if content[end] < 0x80:
            return number, end + 1
    raise ValueError("the number is larger than any in a recording")
