"""Telling a last row that was cut from one that only lacks its line break."""

import re
from collections.abc import Sequence

from acquisition.files.tabular.dialect import Dialect, is_number, unit_after

ROWS_COMPARED = 50
_FEWEST_ROWS = 10
_SPREAD = 1.3
_DECIMALS = re.compile(r"[-+]?\d*(?:[.,](\d+))?")


def is_cut(cell: str, above: Sequence[str], dialect: Dialect) -> bool:
    """Whether the cell at which a file stops is only the start of one like those above it."""
    if cell in above:
        return False
    above = list(filter(is_number, above))
    if re.fullmatch(r"[-+]|[-+]?\d*\.", cell):
        return not any(other.endswith(".") for other in above)
    if len(above) < _FEWEST_ROWS:
        return False
    if all(map(unit_after, above)) and not unit_after(cell):
        return True
    return _lacks_decimals(cell, above, dialect) or _lacks_digits(cell, above, dialect)


def _lacks_decimals(cell: str, above: Sequence[str], dialect: Dialect) -> bool:
    """Only a program that pads with zeros gives every number the same decimal places."""
    places = {_decimal_places(other) for other in above}
    padded = len(places) == 1 and any(other.endswith("0") for other in above)
    return padded and not dialect.thousands and 0 <= _decimal_places(cell) < min(places)


def _lacks_digits(cell: str, above: Sequence[str], dialect: Dialect) -> bool:
    """Whether it is far below its neighbours, and would be among them with more digits."""
    try:
        values = [dialect.number(other) for other in above]
    except ValueError:
        return False
    low, high = min(values) / _SPREAD, max(values) * _SPREAD
    if not (cell.isdecimal() and 0 < float(cell) < low / 2):
        return False
    return any(low <= float(cell + "5" * lost) <= high for lost in range(1, 16))


def _decimal_places(cell: str) -> int:
    found = _DECIMALS.fullmatch(cell)
    return len(found[1] or "") if found else -1
