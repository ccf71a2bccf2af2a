"""Any file through the engine, with pause, speed, seek and edits.

A first pass, on its own thread, copies the file's inputs to a log, analyses them at full speed
and leaves checkpoints.
The session's own thread takes up the nearest checkpoint, and plays the log from there.
"""

from monitor.sessions.replay.session import ReplaySession

__all__ = ["ReplaySession"]
