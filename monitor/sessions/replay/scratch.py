"""Objects kept on disk for as long as a replay runs."""

import pickle
import tempfile
import threading
import weakref
from pathlib import Path
from typing import IO, Any, NamedTuple

from monitor.support import folders
from monitor.support.scratch import nameless_file


class Slot(NamedTuple):
    """Where an object lies in the scratch file."""

    offset: int
    size: int


class ScratchFile:
    """A private file that the system deletes with the process. Only its own pickles are loaded."""

    def __init__(self) -> None:
        self._file, self._size, self._lock = _temporary_file(), 0, threading.Lock()
        self.close = weakref.finalize(self, self._file.close)

    def put(self, thing: object) -> Slot:
        """Keep a copy of an object."""
        data = pickle.dumps(thing, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            slot = Slot(self._size, len(data))
            self._file.seek(slot.offset)
            self._file.write(data)
            self._size += slot.size
        return slot

    def get(self, slot: Slot) -> Any:
        """Return a new copy of an object."""
        with self._lock:
            self._file.seek(slot.offset)
            data = self._file.read(slot.size)
        return pickle.loads(data)


def _temporary_file() -> IO[bytes]:
    """Prefer the cache folder: the system's temporary folder is often in memory."""
    try:
        folders.cache_folder().mkdir(parents=True, exist_ok=True)
        return nameless_file(folders.cache_folder())
    except OSError:
        return nameless_file(Path(tempfile.gettempdir()))
