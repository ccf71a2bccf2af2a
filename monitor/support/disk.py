"""Whether the disk that holds a recording has room."""

import errno
import os
import secrets
import shutil
from pathlib import Path

# About twelve days of ECG and PPG for one bed, and half an hour for five hundred.
LEAST_FREE_BYTES = 1e9
FULL_OR_FAILED = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
"""The errors that are the disk's fault, and no mistake of the user's."""


def low_disk_problem(folder: Path, least_free_bytes: float = LEAST_FREE_BYTES) -> str:
    """Return how little is free, or "" if there is enough. Other failures are the recorder's."""
    try:
        free_bytes = shutil.disk_usage(folder).free
    except OSError:
        return ""
    return f"{free_bytes / 1e6:,.0f} MB are free" if free_bytes < least_free_bytes else ""


def try_writing(folder: Path) -> None:
    """Raise `OSError` unless a folder takes a file of 1 MB.

    On Windows, `tempfile` would try other names for hours in a folder that it may not write to.
    """
    trial = folder / f".trial-{secrets.token_hex(8)}"
    try:
        trial.write_bytes(bytes(1 << 20))
    finally:
        trial.unlink(missing_ok=True)


def identity(path: Path | str) -> tuple[int, int] | None:
    """Return what tells a file from a later one of its name; None if there is none."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_dev, status.st_ino
