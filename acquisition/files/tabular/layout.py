"""Where a delimited table starts, and what its columns are."""

import contextlib
import enum
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from acquisition.errors import UserError
from acquisition.files.names import is_known, kind_of, split_title
from acquisition.files.streams import Floats
from acquisition.files.tabular import preamble, timestamps
from acquisition.files.tabular.dialect import (
    SPACES,
    Dialect,
    is_comment,
    is_missing,
    is_number,
    listed,
    sniff,
    unit_after,
    with_marks,
)
from acquisition.files.tabular.rows import RowReader, bounded
from acquisition.files.text import HEAD_LINES, TextFile
from acquisition.source import Kind
from acquisition.units import is_unit, seconds_in, standard_unit

MOST_COLUMNS = 512


class Content(enum.Enum):
    """What a cell, or most of a column, holds."""

    NUMBER = enum.auto()
    STAMP = enum.auto()
    TEXT = enum.auto()
    NOTHING = enum.auto()


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """A column, with its cells in the first rows."""

    place: int
    name: str
    unit: str
    content: Content
    cells: Sequence[str]
    first_values: Floats
    """Those of the cells that are numbers."""


@dataclass(frozen=True, slots=True)
class TextTable:
    """A delimited table."""

    text: TextFile
    dialect: Dialect
    first_line: int
    header: Sequence[str]
    columns: Sequence[Column]

    @property
    def preamble(self) -> Sequence[str]:
        """The lines above the data."""
        return self.text.head[: self.first_line - 1]

    def holding(self, content: Content) -> list[Column]:
        """Return the columns of one content."""
        return [column for column in self.columns if column.content is content]

    def reader(
        self, columns: Sequence[Column], converters: Mapping[int, Callable[[str], float]]
    ) -> RowReader:
        """Start a pass over some of the columns."""
        places = [column.place for column in columns]
        return RowReader(
            self.text, self.dialect, len(self.columns), places, converters, self.header
        )


def find_table(text: TextFile) -> TextTable:
    """Find the first row of data, and the header above it if there is one."""
    dialect = sniff(text.head)
    rows = {n: cells for n, line in enumerate(text.head, 1) if (cells := dialect.split(line))}
    if widest := next((n for n, cells in rows.items() if len(cells) > MOST_COLUMNS), None):
        raise UserError(f"{text.at(widest)}: over {MOST_COLUMNS} columns; save one sample a line")
    contents = {number: [_content(cell) for cell in cells] for number, cells in rows.items()}
    first_line = _first_line(rows, contents)
    if first_line is None:
        raise UserError(
            f"{text.label}: no rows of numbers in the first {min(len(text.head), HEAD_LINES)} "
            "lines; export the samples or intervals as a table, one to a line"
        )
    data = [n for n in rows if n >= first_line and not _is_comment(rows[n])]
    if len(data) == 1 and len(rows[first_line]) > 5:
        raise UserError(f"{text.at(first_line)}: all values are in one line; save one a line")
    dialect = with_marks(dialect.delimiter, (rows[number] for number in data))
    width = Counter(len(rows[number]) for number in data).most_common(1)[0][0]
    above = [cells for number, cells in rows.items() if number < first_line]
    header, titles = _titles(above, width, dialect)
    if header and len(header) < width and dialect.delimiter == ",":
        raise UserError(
            f"{text.at(first_line)}: {width} cells under a header of {len(header)}; if the "
            "numbers have decimal commas, save the file with semicolons between the cells"
        )
    if not header and dialect.delimiter != SPACES:
        # A last column may be empty in most rows, but its delimiter is in all of them.
        padded = min(text.head[number - 1].count(dialect.delimiter or "\n") + 1 for number in data)
        width = max(width, min(padded, max(len(rows[number]) for number in data)))
    titles += [("", "")] * (width - len(titles))
    lines = [text.head[n - 1] for n in rows if n < first_line][: -1 if header else None]
    columns = []
    for place, (name, unit) in enumerate(preamble.described(lines, titles)):
        filled = [n for n in data if place < len(rows[n]) and not is_missing(rows[n][place])]
        cells = [rows[number][place] for number in filled]
        content = _commonest([contents[number][place] for number in filled])
        if content is Content.NUMBER:
            unit = unit or unit_after(cells[0])
        elif content is Content.NOTHING and _names_a_signal(name):
            content = Content.NUMBER
        values = _numbers(cells if content is Content.NUMBER else [], dialect)
        columns.append(Column(place, name or f"column {place + 1}", unit, content, cells, values))
    return TextTable(text, dialect, first_line, above[-1] if above else (), columns)


def _numbers(cells: Sequence[str], dialect: Dialect) -> Floats:
    numbers = []
    for cell in cells:
        with contextlib.suppress(ValueError):
            numbers.append(dialect.number(cell))
    values = bounded(np.array(numbers))
    return values[~np.isnan(values)]


def _content(cell: str) -> Content:
    if is_missing(cell):
        return Content.NOTHING
    if is_number(cell) or listed(cell):
        return Content.NUMBER
    return Content.STAMP if timestamps.is_stamp(cell) else Content.TEXT


def _commonest(contents: Sequence[Content]) -> Content:
    counts = Counter(filter(lambda content: content is not Content.NOTHING, contents))
    return max(Content, key=counts.__getitem__) if counts else Content.NOTHING


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("%", "//")) or is_comment(cells)


def _first_line(rows: Mapping[int, list[str]], contents: Mapping[int, list[Content]]) -> int | None:
    """Return the first line that has the shape of the later ones."""
    values = (Content.NUMBER, Content.STAMP)
    valued = [n for n in rows if set(contents[n]) & set(values) and not _is_comment(rows[n])]
    later = [contents[number] for number in valued[len(valued) // 2 :]]
    shape = [_commonest(column) for column in zip_longest(*later, fillvalue=Content.NOTHING)]
    least = min(map(len, later[:-1] or later), default=0)

    def fits(number: int) -> bool:
        pairs = [pair for pair in zip(contents[number], shape, strict=False) if pair[1] in values]
        return (
            len(contents[number]) >= min(least, 2)
            and any(found is usual for found, usual in pairs)
            and all(found in (usual, Content.NOTHING) for found, usual in pairs)
        )

    fitting = [number for number in valued if fits(number)]
    if not fitting:
        return None
    # A title can be a bare number, such as a subject's. A header below it shows that it is one.
    named = (n for n in rows if n not in valued and any(map(_names_a_signal, rows[n])))
    header_line = next((number for number in named if not _is_comment(rows[number])), 0)
    if len(fitting) > 1 and fitting[0] < header_line < fitting[1]:
        return fitting[1]
    first = fitting[0]
    # pandas titles unnamed columns by their numbers.
    if len(fitting) > 1 and rows[first] == ["", *map(str, range(max(1, len(shape) - 1)))]:
        return fitting[1]
    # Rows of NaN, NA or a spreadsheet's errors keep their place.
    while set(contents.get(first - 1, ())) == {Content.NOTHING} and re.search(
        r"[nN#]", "".join(rows[first - 1])
    ):
        first -= 1
    # A damaged first row is a fault to report, and must not pass for the header.
    header = contents.get(first - 2, [])
    under_header = len(header) >= max(2, least) and set(header) == {Content.TEXT}
    return first - 1 if under_header and first - 1 in valued else first


def _titles(
    above: Sequence[list[str]], width: int, dialect: Dialect
) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the header's cells, and each column's name and unit."""
    above = [cells for cells in above if re.search(r"\w", "".join(cells))]
    if not above or (is_number(above[-1][0]) or timestamps.is_stamp(above[-1][0])):
        return [], []
    if width == 1 and preamble.is_property((dialect.delimiter or ",").join(above[-1])):
        return [], []
    header, units = above[-1], []
    if len(above) > 1 and len(above[-2]) >= max(width, len(header)) and _are_units(header):
        header, units = above[-2], header
    header = [header[0].lstrip("#%/ "), *header[1:]]
    if dialect.delimiter == SPACES:
        header = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", " ".join(header))
    # A line with too few cells, or with a colon or many words, is a title.
    if dialect.delimiter == SPACES and len(header) != width:
        return [], []
    if len(header) < width and (len(header) == 1 or not all(map(_is_title, header))):
        return [], []
    # In `Subject: Thor`, what follows the colon is no signal's name.
    if width == 1 and not (_is_title(header[0]) or is_known(re.split("[:=]", header[0][:200])[0])):
        return [], []
    titles = [split_title(cell[:200]) for cell in header]
    for place, unit in enumerate(units[: len(titles)]):
        if not is_missing(unit := unit.strip("()[]")):
            titles[place] = (titles[place][0], standard_unit(unit))
    return header, titles


def _names_a_signal(cell: str) -> bool:
    return kind_of(cell[:200]) is not Kind.OTHER


def _is_title(cell: str) -> bool:
    return len(cell.split()) <= 3 and not re.search(r"[:=]", cell)


def _are_units(cells: Sequence[str]) -> bool:
    named = any(kind_of(cell) not in (Kind.OTHER, Kind.ECG) for cell in cells)
    has_unit = any(is_unit(cell) or seconds_in(cell.strip("()[]")) for cell in cells)
    return not named and has_unit and all(len(cell) <= 14 for cell in cells)
