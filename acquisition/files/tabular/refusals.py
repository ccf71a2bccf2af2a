"""Tables of numbers that would read without a fault, and yet not as what they are."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from acquisition.errors import UserError
from acquisition.files.names import kind_of, words
from acquisition.files.tabular.layout import Column, TextTable
from acquisition.kinds import Form, Kind
from acquisition.options import ReadOptions

_OUR_EXPORTS = (["series", "time s", "value", "unit"], ["series", "window", "time s", "lag"])
_SUBJECT = re.compile(
    r"(subj(ect)?|participant|patient|person|volunteer|animal) ?(id|no|nr|number|code|name)?"
    r"|[ps]?id|name"
)
_BREATH = re.compile(r"\b((inter)?breath\w*|resp\w*|ttot)\b")
_TIMING = re.compile(r"\b(intervals?|ibis?|periods?|durations?|times?|peaks?|onsets?|ttot)\b")
_HEART = re.compile(r"\b(r ?ri?|nni?|heart\w*|(inter)?beats?|qrs)\b")


def refuse_results(table: TextTable) -> None:
    """Refuse a table that we wrote, which mixes series and holds verdicts beside the values."""
    if [words(cell) for cell in table.header[:4]] in _OUR_EXPORTS:
        raise UserError(
            f"{table.text.label} holds results from 'bedside export', not a recording; open the "
            "file that they came from, or export that as WFDB (NAME.hea), which reads back"
        )


def is_subject(column: Column) -> bool:
    """Whether a column says whose each row is."""
    repeats = 0 < len(set(column.cells)) <= len(column.cells) / 2
    return repeats and _SUBJECT.fullmatch(words(column.name)) is not None


def refuse_several_subjects(table: TextTable, measured: Column) -> None:
    """Refuse rows of more than one subject, which would run together as one series."""
    for column in filter(is_subject, table.columns):
        first = column.cells[0]
        reader = table.reader([column, measured], {column.place: partial(_differs, first)})
        for rows in reader.batches(table.first_line):
            if len(others := np.flatnonzero(rows.values[:, 0] == 1)):
                raise UserError(
                    f"{table.text.at(int(rows.lines[others[0]]))}: '{column.name}' is no longer "
                    f"'{first[:40]}'; save each subject's rows as a file of their own"
                )


def times_breaths(column: Column) -> bool:
    """Whether a column is titled as the intervals or the times of breaths."""
    name = words(column.name)
    timing = column.unit in ("ms", "s") or _TIMING.search(name)
    return bool(timing and _BREATH.search(name) and not _HEART.search(name))


def refuse_breaths(table: TextTable, column: Column, options: ReadOptions) -> None:
    """Refuse a list of breaths, which would pass for a slow heart."""
    if times_breaths(column) and options.signal != Kind.RR:
        raise UserError(
            f"{table.text.label}: '{column.name}' lists breaths; pass --signal breath_interval, "
            "or --signal rr if they are heartbeats"
        )


def refuse_intervals_as_samples(
    table: TextTable, columns: Sequence[Column], options: ReadOptions
) -> None:
    """Refuse to look for the waves of `--signal` in what is titled as intervals."""
    listed = all(kind_of(c.name).form is Form.INTERVALS or times_breaths(c) for c in columns)
    if listed and options.signal:
        raise UserError(
            f"{table.text.label}: '{columns[0].name}' holds intervals, and {options.signal} is "
            "analysed only from its samples; open those, or drop --signal"
        )


def _differs(first: str, cell: str) -> float:
    return float(cell not in ("", first))
