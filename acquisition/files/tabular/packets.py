"""Cells of intervals, as a strap's packets fill them: with one, with several or with none."""

import math
import re
from itertools import pairwise
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files.streams import Floats
from acquisition.files.tabular.dialect import Dialect, listed
from acquisition.files.tabular.rows import Rows, bounded
from acquisition.files.text import TextFile

# An interval is mostly near the one before, and hardly ever far below it. Decimals are anywhere.
_NEAR, _FAR_BELOW = 0.25, 0.4


class PacketCells:
    """Converts each cell to a code, since only the whole column shows what `1006,909` is."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect, self._lock = dialect, Lock()
        self._codes = {"": 0}

    def __call__(self, cell: str) -> float:
        if not listed(cell):
            self._dialect.number(cell)
        with self._lock:
            return self._codes.setdefault(cell, len(self._codes))

    def unpack(self, rows: Rows, text: TextFile) -> tuple[Floats, NDArray[np.intp] | None]:
        """Return the values for a column of codes, and each one's row if cells hold several."""
        codes = np.nan_to_num(rows.values).astype(np.intp)
        cells = list(self._codes)
        lists = list(map(listed, cells))
        is_packed = _are_packed(cells, lists, text.label)
        for code, cell in enumerate(cells):
            try:
                if not lists[code] or not (is_packed or len(lists[code]) == 1):
                    number = self._dialect.number(cell)
                    is_none = is_packed and math.isnan(number) and cell in ("", "[]")
                    lists[code] = [] if is_none else [number]
            except ValueError as error:
                for line in rows.lines[codes == code][:1]:
                    raise UserError(f"{text.at(line)}: {error}; save one interval a row") from None
        if not is_packed:
            return bounded(np.array([each[0] for each in lists])[codes]), None
        values = np.array([value for code in codes for value in lists[code]])
        counts = np.array(list(map(len, lists)))[codes]
        return bounded(values), np.repeat(np.arange(len(codes)), counts)


def _are_packed(cells: list[str], lists: list[list[float]], file: str) -> bool:
    several = [(cell, each) for cell, each in zip(cells, lists, strict=True) if len(each) > 1]
    if not several:
        return False
    near = np.mean([abs(b - a) < _NEAR * a for _, each in several for a, b in pairwise(each)])
    decimal = sum("," in cell and not each for cell, each in zip(cells, lists, strict=True))
    decimal += sum(each[1] < _FAR_BELOW * each[0] for _, each in several)
    if decimal > len(several) / 10:
        return False
    if near < 0.75 and all(re.fullmatch(r"\d+,\d+", cell) for cell, _ in several):
        raise UserError(
            f"{file}: '{several[0][0]}' may be one interval or two; "
            "save one interval a row, with decimal points"
        )
    return True
