"""Text files as people save them: any common encoding, line ending, delimiter and title."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from acquisition.errors import UserError
from acquisition.files.containers import find_text
from acquisition.files.tabular.dialect import DELIMITERS, Dialect, is_comment, with_marks
from acquisition.text.encoding import find_encoding

HEAD_LINES = 400
"""The lines from which a file's format is worked out. A title must leave room for data."""

_HEAD_BYTES = 1 << 18
_CHUNK_CHARACTERS = 1_800_000
_LONGEST_LINE = 1_000_000
_LARGEST_TABLE_BYTES = 16 << 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_NOT_TEXT = (
    (b"SQLite format 3\0", "an SQLite database; export its samples as CSV"),
    (b"PK\x03\x04", "a zip archive, or a workbook but not .xlsx; unpack it, or save as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted workbook; save the sheet as CSV or .xlsx"),
    (b"\x1f\x8b", "compressed twice, or inside an archive; unpack it first"),
    (b"MATLAB", "a MATLAB file where text is expected; unpack it, or save it as CSV"),
    (b"%PDF", "a PDF; export the data as CSV or EDF"),
    (b"{\\rtf", "rich text; save it as plain text"),
)


class TextFile:
    """A text file, which is read afresh on each pass."""

    def __init__(self, label: str, size: int, opener: Callable[[], IO[bytes]]) -> None:
        self.label, self.size, self._opener = label, size, opener
        self.unended_line = 0
        """The last line's number if it has no line break, once a pass has come to it."""
        with opener() as file:
            start = file.read(_HEAD_BYTES)
            # The start must not end inside a character. Four bytes keep UTF-16 and 32 in step.
            while start[-1:] > b"\x7f" and _HEAD_BYTES <= len(start) < min(size, _HEAD_BYTES + 400):
                start += file.read(4) or b"\n"
        for signature, cause in _NOT_TEXT:
            if start.startswith(signature):
                raise UserError(f"{label} is {cause}")
        is_cut = len(start) % 2 and 0 in start[-2:]  # UTF-16 that ends inside a character.
        self._encoding = find_encoding(start[: len(start) - is_cut], label, is_table=True)
        # Zeros at the end are what a power cut leaves behind.
        text = start.decode(self._encoding, "replace").rstrip("\0\x1a")
        lines = re.split(r"\r\n|\r|\n", text, maxsplit=HEAD_LINES)
        self.head = lines[:-1] if len(lines) > HEAD_LINES or size > len(start) else lines
        for number, line in enumerate(self.head or lines, 1):
            if control := _CONTROL.search(line):
                raise UserError(
                    f"{self.at(number)}: binary data (byte {ord(control[0]):#04x}) of no format "
                    "we know; unpack it, put its WFDB .hea beside it, or export it as CSV or EDF"
                )
        if not text.strip():
            raise UserError(f"{label} is empty")

    @classmethod
    def open(cls, path: Path) -> "TextFile":
        """Open a file on disk, which may be in gzip, or be a workbook of one sheet."""
        try:
            return cls(*find_text(path))
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}") from error

    def at(self, line: int) -> str:
        """Name a place, for a message."""
        return f"{self.label}, line {line}"

    def passages(self, first_line: int = 1) -> Iterator[tuple[int, int, str]]:
        """Yield runs of whole lines as text, each after its first line's number and their count."""
        with io.TextIOWrapper(self._opener(), self._encoding, "replace") as file:
            number = 1
            while True:
                text = file.read(_CHUNK_CHARACTERS) if number >= first_line else ""
                text += (rest := file.readline(_LONGEST_LINE))
                if not text:
                    return
                count = int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
                if not text.endswith("\n"):
                    if len(rest) == _LONGEST_LINE:
                        raise UserError(
                            f"{self.at(number + count)}: over a million characters in one line; "
                            "save one sample a line"
                        )
                    self.unended_line, count = number + count, count + 1
                if number >= first_line:
                    yield number, count, text
                number += count

    def chunks(self, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Yield runs of lines, each with the number of its first."""
        for number, count, text in self.passages(first_line):
            yield number, text.split("\n")[:count]

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Yield each line with its number."""
        for number, lines in self.chunks(first_line):
            yield from enumerate(lines, number)


@dataclass(frozen=True, slots=True)
class TextRow:
    """A row of a user's table."""

    place: str
    """The file and the line, for messages."""
    cells: Mapping[str, str]
    """Every column, by its title in lower case with `_` between words. Cells are stripped."""
    dialect: Dialect
    titles: Mapping[str, str]
    """Each column's title before a synonym was put in its place."""

    def number(self, column: str) -> float:
        """Return a cell's number, or NaN if it is empty or marked as missing."""
        try:
            return self.dialect.number(self.cells[column])
        except ValueError as error:
            raise UserError(f"{self.place}, column '{column}': {error}") from None


def read_table(
    path: Path,
    required: Sequence[str],
    synonyms: Mapping[str, str] | None = None,
    *,
    example: str = "",
) -> list[TextRow]:
    """Read a small table whose header is the first line that has all the required titles.

    `synonyms` maps other titles to ours. Blank rows and rows that start with `#` are skipped.
    `example` is the header to suggest, if the required titles are not enough.
    """
    text = TextFile.open(path)
    if text.size > _LARGEST_TABLE_BYTES:
        raise UserError(f"{path} is too large for a table, over {_LARGEST_TABLE_BYTES >> 20} MB")
    header = _find_header(text, required, synonyms or {})
    if header is None:
        example = example or ",".join(required)
        raise UserError(f"{text.label}: no header found; add a line such as {example}")
    header_line, delimiter, titles, written = header
    lines = (line + "\n" for _, line in text.lines(header_line + 1))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    found = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            place = text.at(header_line + reader.line_num)
            if not any(cells) or is_comment(cells):
                continue
            if any(cells[len(titles) :]):
                raise UserError(
                    f"{place}: more cells than the header's {len(titles)}; "
                    f"put quotes round a cell that holds {delimiter!r}"
                )
            found.append((place, cells + [""] * len(titles)))
    except csv.Error as error:
        raise UserError(f"{text.at(header_line + reader.line_num)}: {error}") from None
    dialect = with_marks(delimiter, (cells for _, cells in found))
    own = dict(zip(titles, written, strict=True))
    return [
        TextRow(place, {t: cell for t, cell in zip(titles, cells, strict=False) if t}, dialect, own)
        for place, cells in found
    ]


def _find_header(
    text: TextFile, required: Sequence[str], synonyms: Mapping[str, str]
) -> tuple[int, str, list[str], list[str]] | None:
    for number, line in enumerate(text.head, 1):
        for delimiter in reversed(DELIMITERS):
            cells = Dialect(delimiter).split(line)
            written = ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]
            titles = [synonyms.get(title, title) for title in written]
            if set(required) <= set(titles):
                if twice := next((t for t in titles if t and titles.count(t) > 1), None):
                    raise UserError(f"{text.at(number)}: two columns are '{twice}'; rename one")
                return number, delimiter, titles, written
    return None
