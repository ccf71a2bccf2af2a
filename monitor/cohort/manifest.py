"""The table that says whose each recording is."""

import dataclasses
import glob
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from acquisition.errors import UserError
from acquisition.files.tabular import timestamps
from acquisition.files.text import TextFile, TextRow, read_table
from monitor.cohort.clinical import Clinical, Columns
from monitor.recording.edit_log import SUFFIX as EDITS_SUFFIX

MOST_ROWS = 10_000
# Every pair of groups, and of conditions, is compared.
MOST_LEVELS = 12
ONE_GROUP = "all"

_REQUIRED = ("file", "subject", "group")
_OPTIONAL = ("condition", "stretch", "start", "end", "labels", "channel", "rate_hz")
_SYNONYMS = {
    **dict.fromkeys(["files", "filename", "file_name", "path", "file_path"], "file"),
    **dict.fromkeys(["subjects", "subject_id", "participant", "participant_id"], "subject"),
    **dict.fromkeys(["patient", "patient_id"], "subject"),
    **dict.fromkeys(["groups", "group_name"], "group"),
    **dict.fromkeys(["start_s", "from", "from_s"], "start"),
    **dict.fromkeys(["end_s", "to", "to_s"], "end"),
    "conditions": "condition",
}
_TIME = r"\d[\d:.,]*(?: ?(?:s|min|h))?"
_RANGE = re.compile(rf"({_TIME})\s*(?:-|–|to)\s*({_TIME})")
_UNITS_S = {"": 1, "s": 1, "min": 60, "h": 3600}


@dataclass(frozen=True, slots=True)
class Entry:
    """One recording, or one part of it, and whose it is.

    - `path`: where the file is.
    - `subject`, `group`, `condition`: their names. The condition is empty if there are none.
    - `labels`: a table of its labelled stretches, if the row names one.
    - `channel`: the one to analyse; empty to choose by name.
    - `rate_hz`: its samples a second, if the row gives that.
    - `clinical`: the row's covariates and outcome.
    """

    place: str
    """The manifest and the line, for messages."""
    file: str
    """As the manifest names it."""
    path: Path
    subject: str
    group: str
    condition: str
    label: str
    """The labelled stretches to take, if any."""
    span: tuple[float, float] | None
    """The start and end to take, in seconds."""
    labels: Path | None
    channel: str
    rate_hz: float | None
    clinical: Clinical


@dataclass(frozen=True, slots=True)
class Manifest:
    """A cohort as its table states it.

    - `path`: the table's file.
    - `entries`: one for each recording or part of one, with wildcards expanded.
    - `groups`: their names, in the order of their first rows.
    - `covariates`: the titles of the columns that are covariates.
    - `assumptions`, `warnings`: sentences on what was guessed, and on what may be missing.
    """

    path: Path
    entries: tuple[Entry, ...]
    groups: tuple[str, ...]
    covariates: tuple[str, ...]
    follow_up: str
    """The title of the column of follow-up times. Empty if there is none."""
    assumptions: tuple[str, ...]
    words: Mapping[str, str]
    """For each covariate of two kinds of text, the one that counts as 1."""
    warnings: tuple[str, ...]


def read_manifest(
    path: str | PathLike[str],
    *,
    folder: str | PathLike[str] | None = None,
    covariates: Sequence[str] | None = None,
) -> Manifest:
    """Return the cohort that a table describes, or raise `UserError`. No recording is opened yet.

    - `path`: a CSV file with the columns file, subject and group.
    - `folder`: where the recordings are; None for the table's own folder.
    - `covariates`: the columns to use as covariates; None for every further one that suits.
    """
    path = Path(path)
    if path.is_dir():
        raise UserError(
            f"{path} is a folder; name a CSV file with the columns file,subject,group, "
            "in which a row such as  controls/*.edf,,control  takes many files"
        )
    base = path.parent if folder is None else Path(folder)
    if not base.is_dir() and folder is not None:
        raise UserError(f"{base}: no such folder")
    rows, assumptions, warnings = _rows(path, base)
    columns = Columns(rows, (*_REQUIRED, *_OPTIONAL), covariates)
    entries = list(islice((e for r in rows for e in _entries(r, base, columns)), MOST_ROWS + 1))
    if len(entries) > MOST_ROWS:
        raise UserError(f"{path} names over {MOST_ROWS:,} recordings; split it")
    entries = list(_with_subjects(entries))
    for field in ("subject", "group", "condition"):
        entries = spelled_alike(entries, field)
    _check(entries)
    entries = [dataclasses.replace(each, group=each.group or ONE_GROUP) for each in entries]
    return Manifest(
        path=path,
        entries=tuple(entries),
        groups=tuple(dict.fromkeys(each.group for each in entries)),
        covariates=columns.names,
        follow_up=columns.follow_up,
        assumptions=(*assumptions, *columns.assumptions),
        words=columns.words,
        warnings=warnings,
    )


def check_levels(names: Sequence[str], what: str) -> None:
    """Refuse more groups or conditions than can be compared."""
    if len(names) > MOST_LEVELS:
        raise UserError(
            f"there are {len(names):,} {what}s ({', '.join(names[:3])}, …), and at most "
            f"{MOST_LEVELS} can be compared; merge some, or split the manifest"
        )


def _rows(path: Path, base: Path) -> tuple[list[TextRow], list[str], tuple[str, ...]]:
    table, rows, assumptions = read_table(path, _REQUIRED, _SYNONYMS), [], []
    if len(table) > MOST_ROWS:
        raise UserError(f"{path} has over {MOST_ROWS:,} rows; split it")
    for row in table:
        file, subject, group = (row.cells[title].casefold() for title in _REQUIRED)
        if (file, subject, group) == _REQUIRED:
            continue  # The header again, where two tables were pasted together.
        if file and (subject or group or _may_be_a_file(row.cells["file"], base)):
            rows.append(row)
        else:
            assumptions.append(f"{row.place} names no recording, and was left out.")
    warnings = tuple(_commented_out(path, base))
    if not rows:
        raise UserError(". ".join((f"{path} names no recordings under its header", *warnings)))
    return rows, assumptions, warnings


def _commented_out(path: Path, base: Path) -> Iterator[str]:
    """Warn of comments that name recordings: a row may start with a subject called "#1"."""

    def names_a_recording(line: str) -> bool:
        cells = [cell.strip('"# ') for cell in re.split(r"[,;\t|]", line)]
        files = (_files(_native(cell, base), base)[0] for cell in cells if cell)
        places = (base / f"{file}{suffix}" for file in files for suffix in ("", ".hea"))
        return len(cells) > 1 and any(map(os.path.lexists, places))

    comments = (each for each in TextFile.open(path).lines() if re.match(r'[\s"]*#', each[1]))
    if found := [str(n) for n, line in islice(comments, MOST_ROWS) if names_a_recording(line)]:
        listed = ", ".join(found[:10]) + f" and {len(found) - 10:,} more" * (len(found) > 10)
        yield (
            "Recordings were left out because their rows start with #, like a comment: "
            f"{path.name}, line{'s' * (len(found) > 1)} {listed}. "
            "If # is part of a name, put another column first."
        )


def _may_be_a_file(cell: str, base: Path) -> bool:
    """Tell a file's name from a footer or a row of totals."""
    places = (base / cell, base / f"{cell}.hea")
    return bool(re.search(r"[./\\]\w|\*", cell)) or any(map(os.path.lexists, places))


def _entries(row: TextRow, base: Path, columns: Columns) -> Iterator[Entry]:
    cells = {title: " ".join(row.cells.get(title, "").split()) for title in _REQUIRED + _OPTIONAL}
    span = _span(row, cells)
    label = "" if span else cells["stretch"]
    rate_hz = row.number("rate_hz") if cells["rate_hz"] else math.nan
    labels = base / _native(row.cells["labels"], base) if cells["labels"] else None
    clinical = columns.read(row)
    for file in _files(_native(row.cells["file"], base), base):
        yield Entry(
            place=row.place,
            file=file,
            path=base / file,
            subject=cells["subject"],
            group=cells["group"],
            condition=cells["condition"] or label,
            label=label,
            span=span,
            labels=labels,
            channel=cells["channel"],
            rate_hz=None if math.isnan(rate_hz) else rate_hz,
            clinical=clinical,
        )


def _native(file: str, base: Path) -> str:
    """Return a path as this system writes it."""
    if os.path.lexists(base / file):
        return file
    return os.path.expanduser(file.replace("\\", "/"))  # noqa: PTH111 - it never raises.


def _files(pattern: str, base: Path) -> list[str]:
    """Expand wildcards. A pattern that matches nothing stays, to be listed as a missing file."""
    if os.path.lexists(base / pattern) or "\0" in pattern:
        return [pattern]
    found = islice(glob.iglob(pattern, root_dir=base), MOST_ROWS + 1)  # noqa: PTH207
    return sorted(file for file in found if not file.endswith(EDITS_SUFFIX)) or [pattern]


def _span(row: TextRow, cells: Mapping[str, str]) -> tuple[float, float] | None:
    start, end = cells["start"], cells["end"]
    if (start or end) and cells["stretch"]:
        raise UserError(f"{row.place}: give either a stretch, or a start and an end")
    if found := _RANGE.fullmatch(cells["stretch"]):
        start, end = found.groups()
        if (unit := re.search(r"[a-z]+", end)) and not re.search(r"[a-z:]", start):
            start += unit[0]  # As in "5-10 min".
    if not (start or end):
        return None
    start_s, end_s = _time_s(row, start or "0"), _time_s(row, end) if end else math.inf
    if not 0 <= start_s < end_s:
        raise UserError(f"{row.place}: a stretch needs a start and a later end")
    return start_s, end_s


def _time_s(row: TextRow, text: str) -> float:
    digits = text.rstrip("sminh ")
    try:
        if timestamps.has_time(text) and not timestamps.has_date(text):
            return timestamps.TimestampParser().seconds(text)
        return row.dialect.number(digits) * _UNITS_S[text[len(digits) :].strip()]
    except (KeyError, ValueError):
        raise UserError(
            f"{row.place}: '{text}' is not a time since the start, such as 90, 1:30 or 2:15:00"
        ) from None


def _with_subjects(entries: list[Entry]) -> Iterator[Entry]:
    """Name a subject that has no name after its file, with as much of the path as differs."""
    folders = [Path(each.file).parent.parts for each in entries if not each.subject]
    shared = len(os.path.commonprefix(folders))  # noqa: RUF071 - these are not strings.
    for entry in entries:
        name = "/".join([*Path(entry.file).parent.parts[shared:], Path(entry.file).stem])
        yield dataclasses.replace(entry, subject=entry.subject or name)


def spelled_alike(entries: list[Entry], field: str) -> list[Entry]:
    """Give names that differ in case alone their first spelling."""
    first: dict[str, Any] = {getattr(e, field).casefold(): getattr(e, field) for e in entries[::-1]}
    return [dataclasses.replace(e, **{field: first[getattr(e, field).casefold()]}) for e in entries]


def _check(entries: list[Entry]) -> None:
    for field in ("group", "condition"):
        names = list(dict.fromkeys(getattr(each, field) for each in entries))
        if "" in names and len(names) > 1:
            place = next(each.place for each in entries if not getattr(each, field))
            raise UserError(f"{place}: the {field} is empty; fill it in on every row")
        check_levels(names, field)
    firsts: dict[str, Entry] = {}
    followed: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        if (first := firsts.setdefault(entry.subject, entry)).group != entry.group:
            raise UserError(
                f"{entry.place}: subject '{entry.subject}' is in the groups '{first.group}' and "
                f"'{entry.group}'; give different people different names, and put states of one "
                "person in a column 'condition'"
            )
        if entry.clinical.outcome is not None:
            first = followed.setdefault((entry.subject, entry.condition), entry)
            if first.clinical.outcome != entry.clinical.outcome:
                raise UserError(
                    f"{entry.place}: subject '{entry.subject}' has another follow-up time or "
                    f"event at {first.place}; give each subject one"
                )
