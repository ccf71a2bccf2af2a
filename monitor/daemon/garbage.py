"""Collect a worker's garbage a little at a time, so that no alarm waits for it.

Python collects when the number of objects has grown. In a steady ward it does not grow: old objects
die as new ones are made. The new ones then pile up unscanned, until one collection scans them all.
"""

import gc

# Old cycles die only with a bed's run or its rules. Finding them means scanning every bed.
FULL_EVERY_S = 3600.0


class Collector:
    """Takes over from Python's own schedule, and never scans the objects that exist already."""

    def __init__(self, now: float) -> None:
        self._full_at = now + FULL_EVERY_S
        gc.freeze()
        gc.disable()

    def collect(self, now: float) -> None:
        """Scan what was made since the last call, and now and then all the rest."""
        if now < self._full_at:
            gc.collect(0)
        else:
            self._full_at = now + FULL_EVERY_S
            gc.collect()

    def close(self) -> None:
        """Hand back to Python."""
        gc.enable()
