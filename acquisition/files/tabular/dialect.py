"""How a text table separates its cells and spells its numbers."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from acquisition.files.tabular.timestamps import is_stamp
from acquisition.units import is_unit, standard_unit

DELIMITERS = "\t;|,"
SPACES = " "
ONE_COLUMN = ""

# A spreadsheet's errors are in its user's language, as in #VALUE!, #WERT! and #NOM?.
_ERROR = r"#[^\s#]{2,16}[!?]|#n[/.]?[abdv]|err:\d{3}"
_MISSING = re.compile(rf"|--?|[?.]|\[\]|n/?a|[-+]?(nan|inf(inity)?)|null|none|{_ERROR}", re.I)
_LISTED = r"[1-9]\d{2,3}(?:\.\d+)?"
_LIST = re.compile(rf"[\[(]?{_LISTED}(?:(?:[,;|] ?| ){_LISTED})*,?[\])]?", re.ASCII)
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s?(\D{0,12})", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": "", "\u202f": "", "'": "", "’": ""})
_ENDS_IN_INTERVALS = re.compile(r"[^\t;|]{1,200},(rr|ibi)[^\t;|,]*", re.IGNORECASE)
_LONGEST_NUMBER = 64


@dataclass(frozen=True, slots=True)
class Dialect:
    """A table's delimiter, and its decimal and thousands marks where it has any."""

    delimiter: str = ","
    decimal: str = ""
    thousands: str = ""

    def remarks(self) -> list[str]:
        """Say how the marks in numbers were read, unless there are only decimal points."""
        if self.thousands:
            return [f"'{self.thousands}' in a number marks thousands."]
        return ["Commas in numbers are decimal marks."] if self.decimal == "," else []

    def split(self, line: str) -> list[str]:
        """Return a line's cells, without quotes, padding or empty cells at the end."""
        if self.delimiter == SPACES:
            cells = line.split()
        elif self.delimiter == ONE_COLUMN:
            cells = [line.rstrip(DELIMITERS)]
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        cells = list(map(bare, cells))
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float:
        """Return a cell's number, or NaN if it is marked as missing. Raises ValueError."""
        if is_missing(cell):
            return math.nan
        digits = _digits(cell)
        if digits is None:
            raise ValueError(f"'{cell[:40]}' is not a number")
        thousands = min(",.", key=digits.find) if {",", "."} <= set(digits) else self.thousands
        if thousands and _GROUPED[thousands].fullmatch(digits):
            digits = digits.replace(thousands, "")
        elif "," in digits and self.decimal != "," and _GROUPED[","].fullmatch(digits):
            raise ValueError(f"the comma in '{cell}' may mark decimals or thousands")
        try:
            return float(digits.replace(",", "."))
        except ValueError:
            raise ValueError(f"'{cell}' is not a number") from None


def bare(cell: str) -> str:
    """Return a cell without its quotes and padding."""
    return cell.strip().strip("\"' \0\x1a\ufeff")


def listed(cell: str) -> list[float]:
    """Return the numbers in a cell that may list intervals in ms, such as `[1006, 909]`."""
    return list(map(float, re.findall(_LISTED, cell))) if _LIST.fullmatch(cell) else []


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as `#DIV/0!`."""
    return re.fullmatch(_ERROR, cell, re.IGNORECASE) is not None


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row is a comment. `#REF!`, and `####` beside other cells, are spoilt values."""
    is_too_narrow = not cells[0].strip("#") and len(cells[0]) > 2 and any(cells[1:])
    return cells[0].startswith("#") and not is_error(cells[0]) and not is_too_narrow


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some dialect. It may have a unit after it."""
    digits = _digits(cell)
    if digits is None:
        return False
    marks = digits.count(".") + digits.count(",")
    return marks < 2 or any(pattern.fullmatch(digits) for pattern in _GROUPED.values())


def unit_after(cell: str) -> str:
    """Return the unit in a cell such as `21.9°C`."""
    found = _NUMBER.fullmatch(cell.translate(_TYPOGRAPHY))
    return standard_unit(found[2]) if found else ""


def sniff(lines: Sequence[str]) -> Dialect:
    """Work out the dialect from lines of which most of the last are data."""
    delimiter = _delimiter([line for line in lines if line.strip() and not line.startswith("#")])
    return with_marks(delimiter, map(Dialect(delimiter).split, lines))


def with_marks(delimiter: str, rows: Iterable[Sequence[str]]) -> Dialect:
    """Work out the decimal and thousands marks from rows of cells."""
    columns = [
        [digits for cell in column if is_number(cell) and (digits := _digits(cell))]
        for column in zip_longest(*rows, fillvalue="")
    ]
    for mark, other in (",.", ".,"):
        marked = [digits for column in columns for digits in column if mark in digits]
        if (
            marked
            and all(_GROUPED[mark].fullmatch(digits) for digits in marked)
            and any(_shows_thousands(column, mark, other) for column in columns)
        ):
            return Dialect(delimiter, other, mark)
    commas, points = (sum(mark in d for column in columns for d in column) for mark in ",.")
    return Dialect(delimiter, "," if commas > points else "." if points else "")


def _shows_thousands(column: Sequence[str], mark: str, other: str) -> bool:
    """Beside 938, 1,058 is a thousand and more. Beside 0,938 or 1, it is not."""
    marked = [digits for digits in column if mark in digits]
    hundreds = [digits for digits in column if re.fullmatch(rf"-?\d{{3}}([{other}]\d+)?", digits)]
    if any(other in digits or digits.count(mark) > 1 for digits in marked):
        return True
    return bool(hundreds) and any(digits.lstrip("+-").index(mark) < 2 for digits in marked)


def _digits(cell: str) -> str | None:
    found = len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell.translate(_TYPOGRAPHY))
    return found[1] if found and (not found[2] or is_unit(found[2])) else None


def _delimiter(lines: Sequence[str]) -> str:
    # What stands between quotes is one cell, whatever it holds.
    bare = [re.sub(r'"[^"]*"', '"0"', line).strip(" ") for line in lines]
    data = [line for line in bare if re.search(r"\d", line)][-100:]

    def mostly(holds: Callable[[str], object]) -> bool:
        return sum(bool(holds(line)) for line in data) * 2 > len(data)

    # Between several intervals in a last cell there may be any other mark.
    header = next((line for line in bare if _ENDS_IN_INTERVALS.fullmatch(line)), None)
    if header and mostly(lambda line: line.count(",") == header.count(",") and "\t" not in line):
        return ","
    for delimiter in DELIMITERS[:-1]:
        if sum(delimiter in line for line in data) * 2 > len(data):
            return delimiter
    if mostly(is_number):
        return "," if mostly(lambda line: "," in line) and not _one_column(bare) else ONE_COLUMN
    if mostly(lambda line: "," in line and not _has_spaced_decimals(line)):
        return ","
    if mostly(lambda line: is_stamp(line) and " " in line):
        return ONE_COLUMN
    return SPACES if mostly(lambda line: any(map(is_number, line.split()))) else ONE_COLUMN


def _has_spaced_decimals(line: str) -> bool:
    """Whether the commas are inside numbers that spaces keep apart, as in `0,004 1,25`."""
    cells = line.split()
    inside = all(is_number(cell) and cell[-1] != "," for cell in cells if "," in cell)
    return len(cells) > 1 and inside and not is_stamp(line.partition(",")[0])


def _one_column(lines: Sequence[str]) -> bool:
    """Whether lines such as `1,812` hold one number each, and not two."""
    numbers = [line for line in lines if is_number(line) and not line.endswith(",")]
    pairs = [line.split(",") for line in numbers if "," in line]
    if not pairs:
        return False
    if len(pairs) < len(numbers) - 1 or any(re.match(r"0\d", pair[1]) for pair in pairs):
        return True
    above = lines[: lines.index(numbers[0])]
    if above and re.fullmatch(r"[^,]*,[^,]+", above[-1]):
        return False
    if any("." in line for line in numbers) or any(len(pair) > 2 for pair in pairs):
        return False
    wholes = [int(pair[0]) for pair in pairs if pair[0].isdecimal()]
    # A first number that always rises is a row's number or its time.
    return len(wholes) < 3 or any(before >= after for before, after in pairwise(wholes))
