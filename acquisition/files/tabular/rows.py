"""Rows of numbers out of lines of text, with a word on each line that is left out."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files.streams import Floats
from acquisition.files.tabular import clean_rows, last_row
from acquisition.files.tabular.dialect import SPACES, Dialect, is_comment
from acquisition.files.text import TextFile

_MOST_FOOTER_LINES = 20
# So few are read line by line in less time than it takes to load Arrow.
_FEW_CHARACTERS = 1 << 13
_PARSERS = 2
_SUMMARY = re.compile(r'[ "]*(total|sum|mean|average|median|sd|min|max)\b', re.IGNORECASE)
_MOST_ROWS_AT_ONCE = 10_000_000
# No measurement is this large, and its square is still a float.
_LARGEST = 1e30


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """A run of rows, and the line that each came from."""

    values: Floats
    lines: NDArray[np.intp]


@dataclass(slots=True)
class RowReader:
    """One pass over the rows of a table. Text is a footer after the last row, else a fault."""

    text: TextFile
    dialect: Dialect
    width: int
    columns: Sequence[int]
    converters: Mapping[int, Callable[[str], float]] = field(default_factory=dict)
    """For the columns that are not plain numbers."""
    header: Sequence[str] = ()
    """Cells that are skipped where they come again, as in files that were joined."""
    _faults: list[tuple[int, str]] = field(init=False, default_factory=list)
    _blanks: list[int] = field(init=False, default_factory=list)
    """Where each run of blank lines that follows a row begins."""
    _row_count: int = field(init=False, default=0)
    _last_row: int = field(init=False, default=0)

    def batches(self, first_line: int) -> Iterator[Rows]:
        """Yield the rows from a line to the end of the file."""
        with ThreadPoolExecutor(_PARSERS) as pool:
            passages = self.text.passages(first_line)
            coming = ((each, pool.submit(self._clean, *each[1:])) for each in passages)
            # The first is not kept waiting, since it may be all that is wanted.
            waiting = deque(islice(coming, 1))
            while waiting:
                passage, clean = waiting.popleft()
                rows = self._rows(*passage, clean.result())
                if len(rows.lines):
                    yield rows
                waiting.extend(islice(coming, _PARSERS + 1 - len(waiting)))

    def everything(self, first_line: int) -> Rows:
        """Return all the rows at once."""
        batches, count = [], 0
        # With no threads, each of which would keep the memory that it had used.
        for passage in self.text.passages(first_line):
            if len((rows := self._rows(*passage, self._clean(*passage[1:]))).lines):
                batches.append(rows)
            count += len(rows.lines)
            if count > _MOST_ROWS_AT_ONCE:
                raise UserError(
                    f"{self.text.label} has over {_MOST_ROWS_AT_ONCE:,} beats; "
                    "split it, or pass --rate if it is a waveform"
                )
        if not batches:
            raise self._refusal() if self._faults else UserError(f"{self.text.label} has no data")
        return _joined(batches)

    def parse(self, number: int, lines: list[str]) -> Rows:
        """Return the rows in a run of lines, of which the first has this number."""
        is_unended = number + len(lines) - 1 == self.text.unended_line
        text = "\n".join(lines) + ("" if is_unended else "\n")
        return self._rows(number, len(lines), text, self._clean(len(lines), text))

    def left_out(self) -> list[str]:
        """After the pass, say what was left out: the end, and blank lines among the rows."""
        said = [
            f"The end of the file was left out from line {number}: {cause}."
            for number, cause in self._faults[:1]
        ]
        blanks = [number for number in self._blanks if number < self._last_row]
        # One after every row is only double spacing.
        if 0 < len(blanks) < self._row_count - 1:
            said.append(
                f"Blank lines among the values were skipped ({len(blanks):,}, first at line "
                f"{blanks[0]}); write NaN where a value is missing."
            )
        return said

    def _cut_cell(self, lines: list[str]) -> str | None:
        *above, cells = map(self.dialect.split, lines[-last_row.ROWS_COMPARED - 1 :])
        place = len(cells) - 1
        if place not in self.columns or lines[-1].endswith(self.dialect.delimiter or "\n"):
            return None
        column = [row[place] for row in above if len(row) > place]
        return cells[place] if last_row.is_cut(cells[place], column, self.dialect) else None

    def _note_blanks(self, number: int, lines: list[str], rows: Rows) -> None:
        filled = np.append(self._last_row, rows.lines)
        for line in (filled[np.diff(filled, append=number + len(lines)) > 1] + 1).tolist():
            if line >= max(number, 2) and not self.dialect.split(lines[line - number]):
                self._blanks.append(line)
        self._row_count, self._last_row = self._row_count + len(rows.lines), int(filled[-1])

    def _is_blank(self, text: str) -> bool:
        return not text.lstrip(" \t\n" + self.dialect.delimiter)

    def _clean(self, count: int, text: str) -> Floats | None:
        """Return the values of so many lines, if they are many and each is a plain row."""
        if len(text) < _FEW_CHARACTERS or not text.endswith("\n") or self._is_blank(text):
            return None
        if any(map(_SUMMARY.match, text[-_FEW_CHARACTERS:].split("\n")[-_MOST_FOOTER_LINES:])):
            return None
        values = clean_rows.parse(text, self.dialect, self.width, self.columns, self.converters)
        return bounded(values) if values is not None and len(values) == count else None

    def _rows(self, number: int, count: int, text: str, clean: Floats | None) -> Rows:
        """Return a passage's rows. One that is not clean is halved, to corner its odd lines."""
        if clean is not None and not self._faults:
            self._row_count, self._last_row = self._row_count + count, number + count - 1
            return Rows(clean, np.arange(number, number + count))
        if self._is_blank(text):
            if self._last_row == number - 1 > 0:
                self._blanks.append(number)
            return Rows(np.empty((0, len(self.columns))), np.empty(0, np.intp))
        middle = text.find("\n", len(text) // 2, -1) + 1
        if middle >= _FEW_CHARACTERS:
            half = text.count("\n", 0, middle)
            parts = (number, half, text[:middle]), (number + half, count - half, text[middle:])
            return _joined([self._rows(*part, self._clean(*part[1:])) for part in parts])
        lines = text.split("\n")[:count]
        last = number + count - 1
        cut = self._cut_cell(lines) if last == self.text.unended_line else None
        lines = lines[:-1] if cut else lines
        rows = self._parse_by_line(number, lines)
        if cut:
            self._faults.append((last, f"it stops at '{cut}', which looks cut short"))
        self._note_blanks(number, lines, rows)
        return Rows(bounded(rows.values), rows.lines)

    def _parse_by_line(self, first: int, lines: list[str]) -> Rows:
        converters = [self.converters.get(column, self._number) for column in self.columns]
        header = [cell.lower() for cell in self.header]
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            cells = self.dialect.split(line)
            if not cells or is_comment(cells):
                continue
            try:
                rows.append(self._row(line, cells, converters))
            except ValueError as error:
                if [cell.lower() for cell in cells] != header:
                    self._faults.append((number, str(error)))
                if len(self._faults) <= _MOST_FOOTER_LINES:
                    continue
            if self._faults:
                raise self._refusal()
            numbers.append(number)
        values = np.array(rows, dtype=np.float64).reshape(len(rows), len(self.columns))
        return Rows(values, np.array(numbers, dtype=np.intp))

    def _row(
        self, line: str, cells: list[str], converters: Sequence[Callable[[str], float]]
    ) -> list[float]:
        if _SUMMARY.match(line):
            raise ValueError(f"'{cells[0][:40]}' sums up other rows")
        if len(cells) > self.width:
            raise ValueError(f"{len(cells)} cells where the table has {self.width}")
        needed = max(self.columns) + 1
        if len(cells) < needed:
            # Empty cells are missing values, but missing delimiters mean a row that was cut.
            if self.dialect.delimiter == SPACES or line.count(self.dialect.delimiter) < needed - 1:
                raise ValueError(f"the row stops after {len(cells)} of {self.width} cells")
            cells = cells + [""] * needed
        return [
            convert(cells[column]) if cells[column] else math.nan
            for column, convert in zip(self.columns, converters, strict=True)
        ]

    def _number(self, cell: str) -> float:
        if not self.dialect.thousands and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        return self.dialect.number(cell)

    def _refusal(self) -> UserError:
        number, cause = self._faults[0]
        return UserError(f"{self.text.at(number)}: {cause}; correct the line or delete it")


def bounded(values: Floats) -> Floats:
    """Return the values with NaN for those that no instrument gives, such as infinity."""
    if values.min(initial=0) > -_LARGEST and values.max(initial=0) < _LARGEST:
        return values
    return np.where(np.abs(values) > _LARGEST, np.nan, values)


def _joined(batches: Sequence[Rows]) -> Rows:
    return Rows(
        np.concatenate([rows.values for rows in batches]),
        np.concatenate([rows.lines for rows in batches]),
    )
