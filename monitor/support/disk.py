"""Whether the disk that holds a recording is running out."""

import shutil
from pathlib import Path

# About twelve days of ECG and PPG for one bed, and half an hour for five hundred.
LEAST_FREE_BYTES = 1e9


def low_disk_problem(folder: Path, least_free_bytes: float = LEAST_FREE_BYTES) -> str:
    """Return how little is free, or "" if there is enough. Other failures are the recorder's."""
    try:
        free_bytes = shutil.disk_usage(folder).free
    except OSError:
        return ""
    return f"{free_bytes / 1e6:,.0f} MB are free" if free_bytes < least_free_bytes else ""
