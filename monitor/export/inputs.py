"""The files that a recording is read from, which no export may replace."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from acquisition.files.formats.wfdb_record import SUFFIXES


def files_of(path: Path) -> list[Path]:
    """Return a recording's files, from the path that opens it. Some of them may not exist."""
    if path.is_dir():
        return list(path.glob("*.[cC][sS][vV]"))  # A wristband's session.
    header = path.with_suffix(".hea") if path.is_file() else Path(f"{path}.hea")
    if not header.is_file() or path.suffix.lower() in (".bedside", ".edf", ".bdf", ".csv", ".txt"):
        return [path]
    segments = [each for name in _named(header) if (each := Path(f"{name}.hea")).is_file()]
    signals = [name for each in (header, *segments) for name in _named(each)]
    return [path, header, *map(header.with_suffix, SUFFIXES), *segments, *signals]


def _named(header: Path) -> Iterator[Path]:
    """After its first, each line of a WFDB header begins with a signal file or a segment."""
    lines = (line.split() for line in header.read_text("latin-1").splitlines())
    for words in [words for words in lines if words and not words[0].startswith("#")][1:]:
        with contextlib.suppress(ValueError):
            yield header.with_name(words[0])
