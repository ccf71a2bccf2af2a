"""What the recordings and the daemon's state both need of SQLite."""

import sqlite3
from pathlib import PurePath

UNREADABLE = (sqlite3.Error, UnicodeError, MemoryError)
"""What reading a damaged database can raise."""


def address(path: PurePath, options: str) -> str:
    """Return the URI of an absolute path. SQLite takes a server's name only as part of the path."""
    uri = path.as_uri()
    return f"{uri if uri.startswith('file:///') else uri.replace('//', '////', 1)}?{options}"


def error_code(error: Exception) -> int:
    """Return an error's primary code, such as `sqlite3.SQLITE_BUSY`; 0 if it has none."""
    return error.sqlite_errorcode & 0xFF if hasattr(error, "sqlite_errorcode") else 0


def is_busy(error: Exception) -> bool:
    """Return whether the cause is a lock that another connection holds."""
    return error_code(error) == sqlite3.SQLITE_BUSY
