"""Labelled stretches: a `start,end,label` table, or sleep stages as WFDB's rdann prints them."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files.names import split_title
from acquisition.files.tabular import timestamps
from acquisition.files.tabular.dialect import is_error, unit_after
from acquisition.files.text import TextFile, TextRow, read_table
from acquisition.options import ReadOptions
from acquisition.source import SourceInfo, Stretch
from acquisition.units import SECONDS_IN

# Sleep is scored in epochs of this length, each labelled at its start.
_EPOCH_S = 30.0
_STAGES = {
    "W": "wake",
    "1": "stage 1",
    "2": "stage 2",
    "3": "stage 3",
    "4": "stage 4",
    "R": "REM",
    "M": "movement",
    "MT": "movement",
}
_STAGE_ROW = re.compile(r"\s*([\d:.]+)\s+(\d{1,12})\s+\S+(?:\s+-?\d+){3}(?:\s+(\S+).*)?\s*")
_TIME_TITLES = {
    "start": ("start", "onset", "from", "begin"),
    "end": ("end", "stop", "to"),
    "duration": ("duration", "length"),
}
_UNIT_ENDINGS = (
    "", "_ms", "_msec", "_milliseconds", "_s", "_sec", "_secs", "_seconds",
    "_min", "_mins", "_minutes", "_h", "_hrs", "_hours", "_mm_ss", "_h_mm_ss", "_hh_mm_ss",
)  # fmt: skip
_SYNONYMS = {
    f"{title}{time}{unit}": column
    for column, titles in _TIME_TITLES.items()
    for title in titles
    for time in ("", "_time")
    for unit in _UNIT_ENDINGS
} | dict.fromkeys(["labels", "stage", "condition"], "label")
# A protocol's last stretch often outlasts the recording by a little.
_OVERRUN_SHARE = 0.1


def is_stage_list(text: TextFile) -> bool:
    """Whether the file is a listing of annotations by rdann."""
    return any(
        re.match(r"\W*elapsed time\W+sample #\W+type", line.lower()) for line in text.head[:20]
    )


def with_labels(info: SourceInfo, options: ReadOptions) -> SourceInfo:
    """Put the stretches of `--labels` in place of a source's own, and say if they do not fit."""
    if options.labels is None:
        return info
    path = Path(options.labels)
    stretches = _read_labels(path, info.started_at, options)
    info = replace(info, stretches=tuple(stretches))
    if info.end_s is None or not stretches:
        return info
    if stretches[0].start_s >= info.end_s:
        raise UserError(
            f"{path}: every stretch starts after the recording's end at "
            f"{info.end_s:g} s; give times since its start"
        )
    last_s = max(stretch.end_s for stretch in stretches)
    empty = sum(stretch.start_s >= info.end_s for stretch in stretches)
    if not empty and last_s <= info.end_s + max(_EPOCH_S, _OVERRUN_SHARE * info.end_s):
        return info
    warning = (
        f"The stretches in {path.name} run to {last_s:g} s, but the recording ends at "
        f"{info.end_s:g} s{f', before {empty} of them' if empty else ''}; check their times."
    )
    return replace(info, assumptions=(*info.assumptions, warning))


def _read_labels(path: Path, started_at: datetime | None, options: ReadOptions) -> list[Stretch]:
    text = TextFile.open(path)
    if is_stage_list(text):
        return read_stages(text)
    rows = read_table(path, ("start", "label"), _SYNONYMS, example="start,end,label")
    if not rows:
        raise UserError(f"{path} has no rows under its header")
    second = next((column for column in ("end", "duration") if column in rows[0].cells), None)
    if second is None:
        raise UserError(f"{path} has no column 'end' or 'duration'; add one")
    columns = ("start", second)
    units = {column: split_title(rows[0].titles[column])[1] for column in columns}
    stamps = [row.cells[column] for row in rows for column in columns]
    order = timestamps.settle_order(stamps, str(path), options)
    if order is None and started_at and stamps:
        days = timestamps.readings(stamps[0])
        order = min(days, key=lambda order: abs(days[order] - started_at.date()), default=None)
    clock = timestamps.TimestampParser(order, hours_first="h" in units.values())
    stretches = []
    for row in rows:
        for cell in filter(is_error, (row.cells[column] for column in (*columns, "label"))):
            raise UserError(f"{row.place}: '{cell}' is a spreadsheet's error; correct the cell")
        start_s, end_s = (_time_s(row, column, units, clock, started_at) for column in columns)
        end_s += start_s if second == "duration" else 0.0
        if not 0 <= start_s < end_s < math.inf or not row.cells["label"]:
            raise UserError(f"{row.place}: a stretch needs a start, a later end, and a label")
        stretches.append(Stretch(start_s, end_s, row.cells["label"]))
    return sorted(stretches, key=lambda stretch: stretch.start_s)


def read_stages(text: TextFile) -> list[Stretch]:
    """Read sleep stages, placed by their sample numbers."""
    scored, rate_hz = [], 0
    for number, line in text.lines():
        row = _STAGE_ROW.fullmatch(line[:500])
        if row and timestamps.has_time(row[1]):
            scored.append((int(row[2]), _STAGES.get((row[3] or "").upper())))
            # The listing gives no rate, but any row has both a time and a sample number.
            rate_hz = round(int(row[2]) / max(timestamps.TimestampParser().seconds(row[1]), 1e-3))
        elif scored and line.strip():
            raise UserError(f"{text.at(number)}: not a sleep stage; correct the line or delete it")
    if not rate_hz:
        raise UserError(f"{text.label} lists no sleep stages")
    # WFDB cannot annotate sample 0, so the first epoch is at sample 1.
    starts = (((sample if sample > 1 else 0) / rate_hz, stage) for sample, stage in scored)
    return merged(Stretch(start_s, start_s + _EPOCH_S, stage) for start_s, stage in starts if stage)


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Put stretches in order, and join those of one label that touch."""
    joined: list[Stretch] = []
    latest: dict[str, int] = {}
    for stretch in sorted(stretches, key=lambda stretch: stretch.start_s):
        place = latest.get(stretch.label)
        if place is not None and stretch.start_s <= joined[place].end_s + 1e-6:
            end_s = max(joined[place].end_s, stretch.end_s)
            joined[place] = Stretch(joined[place].start_s, end_s, stretch.label)
        else:
            latest[stretch.label] = len(joined)
            joined.append(stretch)
    return joined


def _time_s(
    row: TextRow,
    column: str,
    units: dict[str, str],
    clock: timestamps.TimestampParser,
    started_at: datetime | None,
) -> float:
    cell = row.cells[column]
    if not timestamps.is_stamp(cell):
        number, unit = row.number(column), unit_after(cell) or units[column]
        if unit not in SECONDS_IN and (unit or set(units.values()) - {"", "s"}):
            raise UserError(
                f"{row.place}: the unit of '{column}' is not clear; title it like '{column} (s)'"
            )
        return number * SECONDS_IN[unit or "s"]
    try:
        seconds, moment = clock.seconds(cell), clock.moment(cell)
    except ValueError as error:
        raise UserError(f"{row.place}: {error}") from None
    if not timestamps.has_date(cell):
        return seconds
    if moment is None or started_at is None:
        raise UserError(f"{row.place}: the recording has no date; give times since its start")
    if not (moment.tzinfo and started_at.tzinfo):
        moment, started_at = moment.replace(tzinfo=None), started_at.replace(tzinfo=None)
    return max(0.0, (moment - started_at).total_seconds())
