"""The daemon's log, which goes to standard error."""

import logging
import os

from monitor.model.text import printable


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))  # Nobody's text can forge a line.


def log_to_stderr() -> None:
    """Log our own messages, a line each. systemd's journal adds the time itself."""
    start = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(f"{start}%(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    for name in ("monitor", "acquisition", "__main__"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO)
