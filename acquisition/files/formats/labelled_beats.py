"""Labelled intervals as WFDB's ann2rr prints them, such as slpdb's .rr files."""

import re

import numpy as np

from acquisition.files.intervals import NORMAL_LABELS, interval_source, settle_unit
from acquisition.files.streams import FileSource
from acquisition.files.tabular import timestamps
from acquisition.files.tabular.dialect import sniff
from acquisition.files.tabular.rows import RowReader
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import SourceInfo
from acquisition.units import SECONDS_IN

_TIME, _LABEL, _APART = r"\d+(?::\d\d){1,2}[.,]\d+", r"(?:\[0\]|[A-Za-z/?])", r'[\s,;|"]+'
_ROW = re.compile(
    rf'[\s"]*{_TIME}{_APART}{_LABEL}{_APART}\d[-+\d.,eE]*?{_APART}{_LABEL}{_APART}{_TIME}\W*'
)
_NO_BEAT = -1.0
# The times and the intervals are each printed to a millisecond.
_ROUNDING_S = 0.0025


def matches(text: TextFile) -> bool:
    """Whether the rows are start, label, interval, label, end."""
    return _first_line(text) > 0


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the intervals, at the record's own times."""
    first_line = _first_line(text)
    clock = timestamps.TimestampParser()
    converters = {1: _label, 3: _label, 4: clock.seconds}
    reader = RowReader(text, sniff(text.head[first_line - 1 :]), 5, [1, 2, 3, 4], converters)
    rows = reader.everything(first_line).values
    said = reader.left_out()
    if rows[0, 0] == _NO_BEAT:
        rows = rows[1:]
        said.append("Row 1 is the time before the first beat, and not an interval.")
    before, values, after, ends_s = rows.T
    unit, _ = settle_unit(values, "", text.label, options)
    lost_s = np.diff(ends_s, prepend=0.0) - values * SECONDS_IN[unit]
    source = interval_source(
        SourceInfo((), format="labelled RR (ann2rr)"),
        values,
        unit,
        normal=(before == 1) & (after == 1),
        lost_s=np.where(lost_s > _ROUNDING_S, lost_s, np.nan),
    )
    return source.assuming(*said)


def _first_line(text: TextFile) -> int:
    return next((n for n, line in enumerate(text.head[:20], 1) if _ROW.fullmatch(line[:200])), 0)


def _label(cell: str) -> float:
    return _NO_BEAT if cell == "[0]" else float(cell in NORMAL_LABELS)
