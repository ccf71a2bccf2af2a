"""Alarms as JSON lines, in a file or on standard output."""

import os
from pathlib import Path

from monitor.daemon.outputs import UnreachableError
from monitor.support import private


class JsonLines:
    """A file is opened for each line, so that it can be rotated at any time."""

    name = "json-lines"
    threads = 1

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def deliver(self, bed: str, text: str) -> None:
        line = f"{text}\n".encode()
        try:
            if self._path:
                _append(self._path, line)
                return
            while line:  # Not through sys.stdout, whose lock would hang the exit if this hangs.
                line = line[os.write(1, line) :]
        except OSError as error:
            where = self._path or "standard output"
            raise UnreachableError(f"cannot write to {where}: {error.strerror}") from None


def _append(path: Path, line: bytes) -> None:
    private.make_folder(path.parent)
    with open(path, "a+b" if path.is_file() else "ab", opener=private.opener) as file:
        if file.readable() and file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # A full disk cut the last line short.
                line = b"\n" + line
        file.write(line)
