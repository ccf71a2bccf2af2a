"""What must outlive the daemon, in SQLite. A disk that fails or hangs never holds an alarm up."""

import contextlib
import logging
import sqlite3
import threading
import time
from pathlib import Path

from acquisition.errors import UserError

FORMAT_VERSION = 1
_RETRY_S = 1.0
_CLOSING_S = 10.0

_log = logging.getLogger(__name__)


class StateStore:
    """Text under a section and a key, saved by a thread of its own. One daemon holds it at a time.

    Changes that are made within one `with store.transaction:` are saved together, or none is.
    """

    def __init__(self, path: Path) -> None:
        self.problem = ""
        self._database, self._loaded = _open(path)
        self.transaction = threading.RLock()
        self._changed = threading.Condition(self.transaction)
        self._unsaved: dict[tuple[str, str], str | None] = {}
        self._change_count = self._saved_count = 0
        self._closing = False
        self._thread = threading.Thread(target=self._save, name="store", daemon=True)
        self._thread.start()

    def take_loaded(self, section: str) -> dict[str, str]:
        """Return what a section held at the start. It is given once."""
        return self._loaded.pop(section, {})

    def untaken(self) -> dict[str, int]:
        """Return the size of each section that has not been taken."""
        return {section: len(values) for section, values in self._loaded.items()}

    def put(self, section: str, key: str, value: str | None) -> None:
        """Set a value, or with None delete it."""
        with self._changed:
            self._unsaved[section, key] = value
            self._change_count += 1
            self._changed.notify_all()

    def wait_until_saved(self, most_s: float) -> None:
        """Wait for the changes so far to be on disk, but not for a disk that is slow or broken."""
        with self._changed:
            count = self._change_count
            self._changed.wait_for(lambda: self._saved_count >= count or self.problem, most_s)

    def close(self) -> None:
        """Save the rest."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(_CLOSING_S)

    def _save(self) -> None:
        with contextlib.closing(self._database):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._unsaved or self._closing)
                    changes, self._unsaved = self._unsaved, {}
                    count, is_last = self._change_count, self._closing
                problem = self._write(changes)
                with self._changed:
                    if problem:
                        self._unsaved = changes | self._unsaved
                    self.problem, self._saved_count = problem, count
                    self._changed.notify_all()
                if is_last:
                    return
                if problem:
                    time.sleep(_RETRY_S)

    def _write(self, changes: dict[tuple[str, str], str | None]) -> str:
        try:
            with self._database as database:
                for place, value in changes.items():
                    if value is None:
                        database.execute("DELETE FROM state WHERE section = ? AND key = ?", place)
                    else:
                        database.execute("REPLACE INTO state VALUES (?, ?, ?)", (*place, value))
        except sqlite3.Error as error:
            problem = f"the outbox cannot be saved ({error}); alarms are held in memory"
            if problem != self.problem:
                _log.error("%s", problem)
            return problem
        return ""


def _open(path: Path) -> tuple[sqlite3.Connection, dict[str, dict[str, str]]]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return _load(path)
    except OSError as error:
        cause = error.strerror
    except sqlite3.Error as error:
        code, cause = error.sqlite_errorcode & 0xFF, str(error)
        if code == sqlite3.SQLITE_BUSY:
            raise UserError(
                f"another daemon is using {path.parent}; stop it, or give this one another 'name'"
            ) from None
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            # Beds must not go unwatched for the sake of old messages.
            aside = path.rename(path.with_suffix(f".damaged-{time.time_ns()}"))
            _log.error("%s is damaged, and is kept as %s; its alarms are lost", path, aside.name)
            return _open(path)
    raise UserError(
        f"cannot keep the outbox in {path.parent}: {cause}; set 'state' to another place"
    )


def _load(path: Path) -> tuple[sqlite3.Connection, dict[str, dict[str, str]]]:
    database = sqlite3.connect(path, timeout=1.0, check_same_thread=False)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise UserError(f"{path} is of version {version}, from a later release; upgrade")
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            f"PRAGMA user_version = {FORMAT_VERSION};"
            "CREATE TABLE IF NOT EXISTS state (section, key, value, PRIMARY KEY (section, key))"
        )
        loaded: dict[str, dict[str, str]] = {}
        for section, key, value in database.execute("SELECT * FROM state ORDER BY section, key"):
            loaded.setdefault(section, {})[key] = value
    except BaseException:
        database.close()
        raise
    return database, loaded
