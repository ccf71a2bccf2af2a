"""What must outlive the daemon, in SQLite. A disk that fails or hangs never holds an alarm up."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from monitor.daemon.state_file import Changes, StateFile
from monitor.recording import plain

_SET_ASIDE = "set aside"
_RETRY_S = 1.0
# Even with nothing new, the file is looked for this often.
_CHECK_S = 2.0
_CLOSING_S = 10.0

_log = logging.getLogger(__name__)


class StateStore:
    """Text under a section and a key, saved by a thread of its own. One daemon holds it at a time.

    Changes that are made within one `with store.transaction:` are saved together, or none is.
    """

    def __init__(self, path: Path) -> None:
        self.problem = ""
        self._file = file = StateFile(path)
        self.has_lost = file.has_lost
        """Whether some of what was saved could not be read."""
        self.is_locked = file.is_locked
        """Whether the file kept other daemons out from the start. On a full disk it may not."""
        self._loaded: dict[str, dict[str, str]] = {}
        for (section, key), value in sorted(file.rows.items()):
            self._loaded.setdefault(section, {})[key] = value
        self._loaded.pop(_SET_ASIDE, None)
        self.transaction = threading.RLock()
        self._changed = threading.Condition(self.transaction)
        self._unsaved: Changes = {}
        self._change_count = self._saved_count = 0
        self._closing = False
        self._thread = threading.Thread(target=self._save, name="store", daemon=True)
        self._thread.start()

    def take_loaded(self, section: str, check: Callable[[str], object] = str) -> dict[str, str]:
        """Return what a section held at the start. It is given once.

        A value for which `check` raises one of `plain.MALFORMED` is set aside.
        """
        values = self._loaded.pop(section, {})
        for key, value in list(values.items()):
            try:
                check(value)
            except plain.MALFORMED:
                _log.error("the saved %r of %r cannot be read, and is set aside", key, section)
                self.has_lost = True
                with self.transaction:
                    self.put(_SET_ASIDE, f"{section}: {key}", values.pop(key))
                    self.put(section, key, None)
        return values

    def untaken_keys(self) -> Iterator[str]:
        """Yield the keys of the sections that have not been taken."""
        for values in self._loaded.values():
            yield from values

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
        with contextlib.closing(self._file):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._unsaved or self._closing, _CHECK_S)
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

    def _write(self, changes: Changes) -> str:
        try:
            self._file.write(changes)
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", error)
            problem = f"the outbox cannot be saved ({cause}); alarms are held in memory"
            if problem != self.problem:
                _log.error("%s", problem)
            return problem
        return ""
