"""Writing one file of a recording. Each change is one transaction, so a kill leaves it whole."""

import contextlib
import os
import random
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from acquisition.errors import UserError
from monitor.recording import plain
from monitor.recording.chunk import Chunk, encode
from monitor.recording.header import (
    APPLICATION_ID,
    CONTINUED,
    FORMAT_VERSION,
    MOST_MERGED,
    SCHEMA,
    Header,
)
from monitor.recording.merging import merge
from monitor.recording.names import companion
from monitor.recording.rows import COLUMNS, ChunkRow
from monitor.support import disk, private
from monitor.support.database import address, error_code, is_busy

CHUNK_S = 60.0
"""Short chunks are merged when they add up to this: one long chunk deflates much better."""
_MOST_SHORT_BYTES = 1 << 20
_WAIT_FOR_READERS_S = 5.0
_INSERT = f"INSERT OR REPLACE INTO chunks ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)"
# The row keeps its size, so it is changed in place. SQLite would otherwise move the end of a long
# header to the end of the file, where a copy that is cut short loses it, and with it everything.
_ROOM = len(CONTINUED)
_SET_ENDING = f"UPDATE header SET ending = ?1, room = zeroblob({_ROOM} - length(?1))"


class PartWriter:
    """A new file, open for writing. It is used by one thread at a time."""

    def __init__(self, path: Path, header: Header, number: int = 0, start_s: float = 0.0) -> None:
        """Make the file, or raise `OSError` or `sqlite3.Error`. Chunks count on from `number`."""
        self.path, self.header, self.number = path, header, number
        self._merged_number, self._merged_s, self._short_bytes = number, start_s, 0
        # Beds that start together must not all merge in the same second.
        self._merge_at_s = start_s + CHUNK_S * random.uniform(0.5, 1.5)
        self._database, self._files = _new_file(path, header)
        self._checked = (0, 0)
        """The file's size and time of change when it was last found to be ours."""
        self._short: list[tuple[Chunk, int]] = []
        """The chunks that wait to be merged, each with its checksum."""
        self._written: set[int] = set()
        """A checksum of each row's data. Another recording's rows look whole too."""

    @property
    def is_merged(self) -> bool:
        """Whether no short chunk waits to be merged."""
        return self.number == self._merged_number

    def is_in_place(self) -> bool:
        """Return whether its names still lead to it. SQLite writes on happily to a deleted file."""
        is_there = all(disk.identity(name) == identity for name, identity in self._files.items())
        return is_there and not self._is_overwritten()

    def _is_overwritten(self) -> bool:
        """Return whether it is the same file with other contents, as after `cp` onto it."""
        path, identity = next(iter(self._files.items()))
        try:
            status = path.stat()
            stamp = status.st_size, status.st_mtime_ns
            if stamp == self._checked or (status.st_dev, status.st_ino) != identity:
                return False
            with contextlib.closing(sqlite3.connect(address(path, "immutable=1"), uri=True)) as own:
                own.execute("PRAGMA writable_schema = ON")  # It may be shorter than it says.
                found = own.execute("SELECT json FROM header").fetchall()
        except OSError:
            return False
        except sqlite3.Error as error:
            return error_code(error) not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR)
        if found != [(plain.dumps(self.header),)] or stamp[0] < self._checked[0]:
            return True
        self._checked = stamp
        return False

    def move_to(self, path: Path) -> None:
        """Go on in a new file, with the rows that can still be read. If that fails, stay."""
        database, files = _new_file(path, self.header, self._readable_rows())
        with contextlib.closing(self._database) as old, contextlib.suppress(sqlite3.Error, OSError):
            if self._is_overwritten():  # Closing would fold our log into what is there now.
                os.truncate(companion(self.path, "wal"), 0)
            else:
                old.execute(_SET_ENDING, (CONTINUED,))
                # A file that was moved left its log behind.
                old.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            for name, identity in list(self._files.items())[1:]:
                if disk.identity(name) == identity:
                    name.unlink()
        self.path, self._database, self._files, self._checked = path, database, files, (0, 0)

    def append(self, chunk: Chunk) -> None:
        """Save the next chunk. If that fails, the file is as it was."""
        number = self.number + 1
        is_long = self.is_merged and chunk.end_s - self._merged_s >= CHUNK_S / 2
        checksum, size = self._insert(chunk, number, number, thorough=is_long)
        self.number, self._short_bytes = number, self._short_bytes + size
        if not is_long:
            self._short.append((chunk, checksum))
        is_due = (
            chunk.end_s >= self._merge_at_s
            or number - self._merged_number >= MOST_MERGED
            or self._short_bytes >= _MOST_SHORT_BYTES
        )
        if is_due and not is_long:
            self._merge_short()
        if is_due or is_long:
            self._merged_number, self._merged_s, self._short_bytes = number, chunk.end_s, 0
            self._merge_at_s = chunk.end_s + CHUNK_S

    def finish(self, ending: str) -> None:
        """Say how the file ends."""
        if not self.is_merged:
            self._merge_short()
            self._merged_number = self.number
        self._database.execute(_SET_ENDING, (ending,))

    def close(self) -> None:
        """Fold the write-ahead log into the file. If that cannot be, both stay, and are whole."""
        deadline = time.monotonic() + _WAIT_FOR_READERS_S
        with contextlib.closing(self._database):
            while self.is_in_place():
                try:
                    self._database.execute("PRAGMA journal_mode = MEMORY").fetchall()
                    return
                except sqlite3.Error as error:
                    if not is_busy(error) or time.monotonic() > deadline:
                        return
                    time.sleep(0.002)

    def _readable_rows(self) -> Iterator[ChunkRow]:
        with contextlib.suppress(sqlite3.Error):
            rows = map(ChunkRow._make, self._database.execute(f"SELECT {COLUMNS} FROM chunks"))
            for row in filter(ChunkRow.is_whole, rows):
                if isinstance(row.data, bytes) and zlib.crc32(row.data) in self._written:
                    yield row

    def _merge_short(self) -> None:
        """Merging only saves space. On a full disk, the chunks stay short."""
        database, short, self._short = self._database, self._short, []
        with contextlib.suppress(*plain.MALFORMED, sqlite3.Error), database:
            merged = merge([chunk for chunk, _ in short], self.header.info)
            database.execute("BEGIN IMMEDIATE")
            database.execute("DELETE FROM chunks WHERE last > ?", (self._merged_number,))
            checksum, _ = self._insert(merged, self._merged_number + 1, self.number, thorough=True)
            database.commit()
            self._written -= {each for _, each in short} - {checksum}

    def _insert(self, chunk: Chunk, first: int, last: int, *, thorough: bool) -> tuple[int, int]:
        """Return the checksum and the size of the row's data."""
        data = encode(chunk, self.header.info.channels, thorough=thorough)
        alarms = plain.dumps(chunk.alarms) if chunk.alarms else None
        row = ChunkRow(last, first, chunk.end_s, alarms, None, data)
        self._database.execute(_INSERT, (*row[:4], row.checksum(), data))
        self._written.add(checksum := zlib.crc32(data))
        return checksum, len(data)


def refuse_if_open(path: Path) -> None:
    """Raise `UserError` if a program is writing this database, as SQLite's own locks tell."""
    if not companion(path, "wal").exists():
        return
    try:
        with contextlib.closing(sqlite3.connect(path.absolute(), timeout=0.5)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if is_busy(error):
            raise UserError(
                f"{path} is being recorded by another monitor; stop that, or choose another name"
            ) from None


def _new_file(
    path: Path, header: Header, rows: Iterable[ChunkRow] = ()
) -> tuple[sqlite3.Connection, dict[Path, tuple[int, int] | None]]:
    """Return the open database, and the identities of its file and of those beside it."""
    private.make_folder(path.parent)
    private.make_file(path)
    try:
        _remove_companions(path)
        database = _create(path, header, rows)
    except BaseException:
        _remove_companions(path)
        path.unlink()
        raise
    files = path.absolute(), companion(path, "wal"), companion(path, "shm")
    return database, {name: disk.identity(name) for name in files}


def _remove_companions(path: Path) -> None:
    """A log left by an earlier file of this name would be taken for the new file's."""
    for ending in ("wal", "shm", "journal"):
        companion(path, ending).unlink(missing_ok=True)


def _create(path: Path, header: Header, rows: Iterable[ChunkRow]) -> sqlite3.Connection:
    database = sqlite3.connect(
        path.absolute(), timeout=1.0, isolation_level=None, check_same_thread=False
    )
    try:
        # The header goes into the file itself, before there is a write-ahead log.
        for statement in (
            "PRAGMA journal_mode = MEMORY",
            "PRAGMA synchronous = FULL",
            "PRAGMA secure_delete = OFF",
            "PRAGMA cache_size = 8",
            "BEGIN",
            f"PRAGMA application_id = {APPLICATION_ID}",
            f"PRAGMA user_version = {FORMAT_VERSION}",
            *SCHEMA,
        ):
            database.execute(statement)
        text = plain.dumps(header)
        database.execute(
            "INSERT INTO header VALUES (?, ?, NULL, ?)",
            (text, zlib.crc32(text.encode()), bytes(_ROOM)),
        )
        database.executemany(_INSERT, rows)
        database.execute("COMMIT")
        database.execute("PRAGMA journal_mode = WAL")
        # Beds that start together must not all fold their logs in at the same time.
        database.execute(f"PRAGMA wal_autocheckpoint = {random.randint(128, 256)}")
        # The first read opens the log, and takes the lock that turns a second writer away.
        database.execute("SELECT count(*) FROM header").fetchall()
    except BaseException:
        database.close()
        raise
    return database
