"""The daemon's state as an SQLite file. Neither damage nor a full disk keeps it from starting."""

import contextlib
import json
import logging
import sqlite3
import time
import zlib
from pathlib import Path
from typing import TypeAlias

from acquisition.errors import UserError
from monitor.support import private
from monitor.support.database import UNREADABLE, address, error_code, is_busy
from monitor.support.disk import FULL_OR_FAILED, identity

FORMAT_VERSION = 2
"""Version 1 lacks the column `crc32`."""

Changes: TypeAlias = dict[tuple[str, str], str | None]
"""Values by section and key. None deletes one."""

_TABLE = "state (section, key, value, crc32, PRIMARY KEY (section, key))"
_COLUMNS = ["section", "key", "value", "crc32"]
_DISK_FAULTS = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)

_log = logging.getLogger(__name__)


def another_daemon(folder: Path) -> UserError:
    """Return the refusal for a state folder that is in use."""
    return UserError(f"another daemon is using {folder}; stop it, or give this one another 'name'")


class StateFile:
    """Reads what is whole, and holds the file's lock. A damaged file is set aside."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._database: sqlite3.Connection | None = None
        self.rows: dict[tuple[str, str], str] = {}
        """What the file should hold, by section and key."""
        self._identity: tuple[int, int] | None = None
        self.has_lost = False
        self.is_current = False
        """Whether the file holds `rows` in today's form. If not, the next write has them all."""
        try:
            self._load()
        except OSError as error:
            self.close()
            if error.errno not in FULL_OR_FAILED:
                raise UserError(
                    f"cannot keep the outbox in {path.parent}: {error.strerror}; "
                    "set 'state' to another place"
                ) from None
        except BaseException:
            self.close()
            raise
        self.is_locked = self._database is not None

    def write(self, changes: Changes) -> None:
        """Make all the changes, or none and raise `OSError` or `sqlite3.Error`."""
        for place, value in changes.items():
            if value is None:
                self.rows.pop(place, None)
            else:
                self.rows[place] = value
        if self._database and identity(self._path) != self._identity:
            _log.error("%s was deleted, moved or replaced; it is written again", self._path)
            self.close()
            self.is_current = False
        if self._database is None:
            self._make_file()
            self._database = _connect(self._path)
        if not self.is_current:
            changes = {**self.rows}
        elif not changes:
            return
        with self._database as database:
            database.execute("BEGIN")
            if not self.is_current:
                if _columns(database) == _COLUMNS[:-1]:
                    database.execute("ALTER TABLE state ADD COLUMN crc32")
                database.execute(f"CREATE TABLE IF NOT EXISTS {_TABLE}")
                database.execute("DELETE FROM state")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for place, value in changes.items():
                if value is None:
                    database.execute("DELETE FROM state WHERE section = ? AND key = ?", place)
                else:
                    row = (*place, value, _checksum(*place, value))
                    database.execute("REPLACE INTO state VALUES (?, ?, ?, ?)", row)
        self.is_current = True

    def close(self) -> None:
        """Let go of the file."""
        if self._database:
            self._database.close()
        self._database = None

    def _make_file(self) -> None:
        private.make_folder(self._path.parent)
        with contextlib.suppress(FileExistsError):
            private.make_file(self._path)
        self._identity = identity(self._path)

    def _load(self) -> None:
        was_emptied = self._path.is_file() and self._path.stat().st_size == 0
        self._make_file()
        try:
            self._database = _connect(self._path)
        except UNREADABLE as error:
            if is_busy(error):
                raise another_daemon(self._path.parent) from None
            self._path.open("r+b").close()  # A lack of rights is neither damage nor a full disk.
            with contextlib.suppress(*UNREADABLE):
                uri = address(self._path, "immutable=1")
                with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
                    self._read(database)
            self.has_lost |= error_code(error) not in _DISK_FAULTS
        else:
            self._read(self._database)
        if self.has_lost:
            self._set_aside()
        elif was_emptied:
            self.has_lost = True
            _log.error("%s is empty; whatever it held is lost", self._path)

    def _read(self, database: sqlite3.Connection) -> None:
        database.text_factory = lambda text: text.decode(errors="replace")
        is_sound = False
        with contextlib.suppress(*UNREADABLE):
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                raise UserError(
                    f"{self._path} is of version {version}, from a later release; "
                    "upgrade, or move it away to start without its alarms"
                )
            columns = _columns(database)
            is_new = not version and not database.execute("SELECT 1 FROM sqlite_master").fetchall()
            is_known = is_new or (version, columns) in ((1, _COLUMNS[:-1]), (2, _COLUMNS))
            self.is_current = version == FORMAT_VERSION
            is_sound = is_known and database.execute("PRAGMA integrity_check(1)").fetchone() == (
                "ok",
            )
            if is_new:
                self.has_lost = not is_sound
                return
        # A damaged page ends a scan. What lies beyond it can be reached from the other end.
        self.has_lost = not (self._scan(database, "ASC") and is_sound)
        if self.has_lost:
            self._scan(database, "DESC")

    def _scan(self, database: sqlite3.Connection, order: str) -> bool:
        """Take the rows that are whole, and return whether all are."""
        are_whole = True
        try:
            for row in database.execute(f"SELECT * FROM state ORDER BY rowid {order}"):
                texts, checksums = row[:3], row[3:]
                is_text = [type(each) for each in texts] == [str] * 3
                if is_text and checksums in ((), (_checksum(*texts),)):
                    self.rows[texts[:2]] = texts[2]
                else:
                    are_whole = False
        except UNREADABLE:
            return False
        return are_whole

    def _set_aside(self) -> None:
        self.close()
        self.is_current = False
        aside = self._path.with_suffix(f".damaged-{time.time_ns()}")
        _log.error(
            "%s is damaged, and is kept as %s; %d entries were whole, and any others are lost",
            self._path,
            aside.name,
            len(self.rows),
        )
        self._path.rename(aside)
        with contextlib.suppress(FileNotFoundError):
            Path(f"{self._path}-wal").rename(f"{aside}-wal")
        self._make_file()
        with contextlib.suppress(sqlite3.Error):
            self._database = _connect(self._path)


def _checksum(section: str, key: str, value: str) -> int:
    return zlib.crc32(json.dumps([section, key, value]).encode())


def _columns(database: sqlite3.Connection) -> list[str]:
    return [row[1] for row in database.execute("PRAGMA table_info(state)")]


def _connect(path: Path) -> sqlite3.Connection:
    """Open and lock a file. Once it exists, that takes no room on the disk."""
    database = sqlite3.connect(path, timeout=1.0, isolation_level=None, check_same_thread=False)
    try:
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA cell_size_check = ON; BEGIN IMMEDIATE; ROLLBACK"
        )
    except BaseException:
        database.close()
        raise
    return database
