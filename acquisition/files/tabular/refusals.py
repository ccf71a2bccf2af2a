"""Tables of numbers that would read without a fault, and yet not as what they are."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from acquisition.errors import UserError
from acquisition.files.names import is_foreign, kind_of, words
from acquisition.files.streams import Floats
from acquisition.files.tabular.layout import Column, Content, TextTable
from acquisition.kinds import Form, Kind
from acquisition.options import ReadOptions
from acquisition.units import is_unit

_OUR_EXPORTS = (["series", "time s", "value", "unit"], ["series", "window", "time s", "lag"])
_SUBJECT = re.compile(
    r"(subj(ect)?|participant|patient|person|volunteer|animal) ?(id|no|nr|number|code|name)?"
    r"|[ps]?id|name"
)
_BREATH = re.compile(r"\b((inter)?breath\w*|resp\w*|ttot)\b")
_TIMING = re.compile(r"\b(intervals?|ibis?|periods?|durations?|times?|peaks?|onsets?|ttot)\b")
_HEART = re.compile(r"\b(r ?ri?|nni?|heart\w*|(inter)?beats?|qrs)\b")
_OTHER_TIMING = re.compile(
    r"\b(qtc?[bf]?|pq|(pr|st|qrs) (interval|duration|width)s?|ptt|lvet|rmssd|sdnn|latency"
    r"|(stride|step|gait|reaction|tap\w*|\w*spike|\w*stimulus) (interval|time)s?"
    r"|^(pat|pep)( ms)?$)\b"
)
_RATE = re.compile(r"\b(hr|hf|bpm|rate(?! variab)|heartrate|herzfrequenz|puls|per min\w*)\b")
_RATE_UNIT = re.compile(r"[br]pm|\w* ?(/|per) ?min\w*|min ?(-1|⁻¹)|hz", re.IGNORECASE)
# No person's intervals are mostly this short in ms, and no person's rate is higher.
_FASTEST_PER_MINUTE = 250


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


def times_another_thing(column: Column) -> bool:
    """Whether a column is titled as a duration, such as QT, that is not from beat to beat."""
    name = words(column.name)
    return bool(_OTHER_TIMING.search(name) and not _HEART.search(_OTHER_TIMING.sub("", name)))


def names_heartbeats(column: Column) -> bool:
    """Whether a title says that its intervals are the heart's, or names no other owner."""
    name = words(column.name)
    rest = [word for word in _TIMING.sub("", name).split() if word != "in" and not is_unit(word)]
    said = not rest or _HEART.search(name) or re.search(r"\b(ibis?|ppi?|pulse|cardiac)\b", name)
    return kind_of(name).form is Form.INTERVALS and bool(
        said or kind_of(" ".join(rest)).form is Form.INTERVALS
    )


def refuse_other_timings(table: TextTable, column: Column, options: ReadOptions) -> None:
    """Refuse durations that would pass for a heart's intervals."""
    if times_another_thing(column) and not options.signal:
        raise UserError(
            f"{table.text.label}: '{column.name}' does not name intervals between heartbeats; "
            "pass --signal series, or --signal rr if the title misleads"
        )


def refuse_unread_intervals(table: TextTable, options: ReadOptions) -> None:
    """Refuse intervals that are not numbers, or the times beside them would be read instead."""
    if (
        options.channels
        or options.values
        or any(map(names_heartbeats, table.holding(Content.NUMBER)))
    ):
        return
    for column in filter(names_heartbeats, table.holding(Content.TEXT)):
        if all(re.match(r"\W?\d", cell) for cell in column.cells):
            raise UserError(
                f"{table.text.label}: '{column.name}' holds cells such as "
                f"'{max(column.cells, key=len)[:40]}'; save one interval a row, as a number"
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


def refuse_rates(table: TextTable, column: Column, values: Floats, options: ReadOptions) -> None:
    """Refuse heart rates. Those of 150 a minute and more would pass for intervals in ms."""
    if options.unit or not (values > 0).any():
        return
    median, file = np.median(values[values > 0]), table.text.label
    in_range = 20 <= median <= _FASTEST_PER_MINUTE and column.unit != "ms"
    if _RATE_UNIT.fullmatch(column.unit) or (in_range and _RATE.search(words(column.name))):
        raise UserError(
            f"{file}: '{column.name}' holds rates, not intervals, and a device averages its rates "
            "over several beats; export the RR intervals"
        )
    if in_range and not options.signal and kind_of(column.name).form is not Form.INTERVALS:
        raise UserError(
            f"{file}: the values (median {median:g}) are not a heart's intervals, and may be heart "
            "rates; export the RR intervals, or pass --rate for samples, or --unit ms for an "
            "animal's intervals"
        )


def refuse_foreign(table: TextTable, columns: Sequence[Column], options: ReadOptions) -> None:
    """Refuse columns without a rate that are all titled as something that is not analysed."""
    foreign = all(is_foreign(c.name) or _RATE_UNIT.fullmatch(c.unit) for c in columns)
    if foreign and not (options.signal or options.channels):
        if _RATE.search(words(columns[0].name)) or _RATE_UNIT.fullmatch(columns[0].unit):
            refuse_rates(table, columns[0], columns[0].first_values, options)
        raise UserError(
            f"{table.text.label}: '{columns[0].name}' is not a signal that is analysed; "
            "if the title misleads, pass --signal, with --rate for a waveform"
        )


def _differs(first: str, cell: str) -> float:
    return float(cell not in ("", first))
