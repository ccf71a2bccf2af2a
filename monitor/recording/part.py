"""Reading one file of a recording, which may be growing, left by a kill, or damaged.

A connection lasts for one query, so that a reader never keeps the writer from closing.
"""

import contextlib
import functools
import shutil
import sqlite3
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from acquisition.errors import UserError
from monitor.recording import plain, salvage
from monitor.recording.chunk import LARGEST_BYTES
from monitor.recording.header import (
    APPLICATION_ID,
    CLOSED,
    CONTINUED,
    FORMAT_VERSION,
    SCHEMA,
    VERSION_1_SCHEMA,
    VERSION_2_SCHEMA,
    Header,
)
from monitor.recording.names import companion
from monitor.recording.rows import COLUMNS, ChunkRow
from monitor.support.database import UNREADABLE, address, error_code

_SQLITE = b"SQLite format 3\0"
_JOURNAL_BYTE, _WRITE_AHEAD = 18, b"\x02"
_BYTES_AT_ONCE = 1 << 20
_NO_FAULT_OF_THE_FILE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)


def is_database(path: Path) -> bool:
    """Return whether a file is an SQLite database, or the start of one."""
    try:
        if not path.is_file():
            return False
        # Closing a file drops all of this process's locks on it, those of a recorder included.
        if companion(path, "wal").exists():
            return True
        with path.open("rb") as file:
            return file.read(len(_SQLITE)) == _SQLITE
    except OSError:
        return False


class PartReader:
    """One file. It is never written to."""

    def __init__(self, path: Path) -> None:
        self.path = self._readable = path
        self.is_cut_short = False
        self._columns = COLUMNS
        try:
            try:
                text, crc32 = self._read_header()
            except sqlite3.OperationalError:
                if not companion(path, "wal").exists():
                    raise
                self._use_a_copy()
                text, crc32 = self._read_header()
            self.header = plain.loads(Header, text)
            self.is_header_altered = zlib.crc32(str.encode(text)) != crc32
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
        except (*UNREADABLE, *plain.MALFORMED, OSError) as error:
            raise UserError(
                f"{path}: the recording's header cannot be read ({error!s:.80}); use another copy"
            ) from None

    def ending(self) -> str | None:
        """Return how the file ends; None while it is written, or if its writer was killed."""
        with contextlib.suppress(*UNREADABLE, IndexError):
            ending = self._query("SELECT CAST(ending AS BLOB) FROM header")[0][0]
            return (CONTINUED if ending == CONTINUED.encode() else CLOSED) if ending else None
        return None

    @functools.cached_property
    def is_damaged(self) -> bool:
        """Whether rows may be lost. A damaged page can hide some without causing any error."""
        try:
            is_sound = self._query("PRAGMA quick_check(1)") == [("ok",)]
            return not is_sound or not all(map(ChunkRow.is_whole, self._listed(0, False)))
        except UNREADABLE as error:
            return error_code(error) not in _NO_FAULT_OF_THE_FILE

    def lacks_log(self) -> bool:
        """Return whether it was left open with a write-ahead log, which is not beside it."""
        if companion(self.path, "wal").exists() or self.ending():
            return False
        with contextlib.suppress(OSError), self.path.open("rb") as file:
            return file.read(_JOURNAL_BYTE + 1)[_JOURNAL_BYTE:] == _WRITE_AHEAD
        return False

    def rows(self, after: int = 0, *, with_data: bool = True) -> Iterator[ChunkRow]:
        """Yield the rows that can be read, from the one that holds the chunk after this number."""
        has_log = companion(self._readable, "wal").exists
        if not (self.is_cut_short or (self.is_damaged and not has_log())):
            with contextlib.suppress(*UNREADABLE, OSError):
                for row in filter(ChunkRow.is_whole, self._listed(after, with_data)):
                    yield row
                    after = row.last
                return
        if has_log():
            raise UserError(
                f"{self.path} is busy or damaged; try again, "
                "or copy it without its -wal file to read what is whole"
            )
        yield from salvage.rows(self._readable, after)

    def _listed(self, after: int, with_data: bool) -> Iterator[ChunkRow]:
        columns = self._columns if with_data else self._columns.replace("data", "x''")
        query = f"SELECT {columns} FROM chunks WHERE last > ? ORDER BY last"
        while rows := [ChunkRow(*row) for row in self._query(query, after) if row[0] > after]:
            yield from rows
            after = rows[-1].last

    def _read_header(self) -> Any:
        if self._query("PRAGMA application_id")[0][0] != APPLICATION_ID:
            raise UserError("it is an SQLite database, but not a recording; name a .bedside file")
        version = self._query("PRAGMA user_version")[0][0]
        if version > FORMAT_VERSION:
            raise UserError(
                f"the recording has format version {version}, and this software reads up to "
                f"{FORMAT_VERSION}; install a newer bedside-monitor"
            )
        # A view or a computed column under one of our names could run without end.
        kinds = self._query(
            "SELECT sql FROM sqlite_master WHERE lower(name) IN ('header','chunks')"
        )
        if (tables := {sql for (sql,) in kinds}) == set(VERSION_1_SCHEMA):
            self._columns = COLUMNS.replace("crc32", "NULL")
        elif tables not in (set(SCHEMA), set(VERSION_2_SCHEMA)):
            raise ValueError("its tables are not those of a recording")
        if not companion(self._readable, "wal").exists():
            self.is_cut_short = salvage.is_cut_short(self._readable)
        return self._query("SELECT json, crc32 FROM header")[0]

    def _query(self, query: str, *parameters: object) -> list[Any]:
        """Return a query's first rows, as many as make a handy amount."""
        # Without a log there is no writer, and "immutable" keeps SQLite from making a log.
        mode = "mode=ro" if companion(self._readable, "wal").exists() else "immutable=1"
        uri = address(self._readable.absolute(), mode)
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LARGEST_BYTES)
            # This lets SQLite open a file that is shorter than it says. Nothing can be written.
            database.execute("PRAGMA writable_schema = ON")
            database.execute("PRAGMA cell_size_check = ON")
            rows, size = [], 0
            with contextlib.closing(database.execute(query, parameters)) as cursor:
                for row in cursor:
                    rows.append(row)
                    size += 100 + sum(len(each) for each in row if isinstance(each, str | bytes))
                    if size > _BYTES_AT_ONCE:
                        break
            return rows

    def _use_a_copy(self) -> None:
        """SQLite needs an index beside a log, and cannot make one in a read-only folder."""
        folder = Path(tempfile.mkdtemp(prefix="bedside-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._readable = folder / "copy"
        shutil.copyfile(self.path, self._readable)
        shutil.copyfile(companion(self.path, "wal"), companion(self._readable, "wal"))
