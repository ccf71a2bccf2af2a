"""Files and folders that last only as long as the work on them.

`tempfile` does not serve on Windows. It tries other names for hours in a folder that it may not
write to, and a file that is moved out of one of its folders keeps that folder's narrow rights.
"""

import contextlib
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from monitor.support import private

_STOPS = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


def nameless_file(folder: Path) -> IO[bytes]:
    """Open a private file on a folder's disk. The system deletes it, however the process ends."""
    path, until_closed = folder / f".scratch-{secrets.token_hex(8)}", getattr(os, "O_TEMPORARY", 0)
    file = open(path, "x+b", opener=lambda p, flags: private.opener(p, flags | until_closed))  # noqa: SIM115
    if not until_closed:
        path.unlink()
    return file


@contextlib.contextmanager
def draft_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a new folder with its parent's rights. It goes afterwards, or on a signal to stop."""
    folder = parent / f"{prefix}{secrets.token_hex(8)}"

    def stop(number: int, _: object) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    with contextlib.ExitStack() as afterwards:
        for number in _STOPS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) is signal.SIG_DFL:
                afterwards.callback(signal.signal, number, signal.signal(number, stop))
        afterwards.callback(shutil.rmtree, folder, ignore_errors=True)
        folder.mkdir()
        yield folder
