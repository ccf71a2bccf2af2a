"""A study's planned phases, read from TOML, and how far a session has come through them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from acquisition.source import Mark, MarkRole
from acquisition.text.toml import TomlTable, is_one_line, read_toml_text
from monitor.model.phases import LONGEST_TEXT
from monitor.model.settings import LONGEST_WINDOW_S
from monitor.model.text import clock

VERSION = 1
MOST_PHASES = 200


@dataclass(frozen=True, slots=True)
class PlannedPhase:
    """A phase's `name`, its planned `duration_s` if any, and a `note` for whoever runs it."""

    name: str
    duration_s: float | None = None
    note: str = ""


@dataclass(frozen=True, slots=True)
class Progress:
    """Where a session stands at one moment.

    - `running`: the mark that began the present phase; None between phases.
    - `elapsed_s`: how long that has run. `planned`: its entry in the protocol, if it has one.
    - `coming`: the protocol's phases that have not begun. `step`: the place of the first of them.
    """

    running: Mark | None
    elapsed_s: float
    planned: PlannedPhase | None
    coming: tuple[PlannedPhase, ...]
    step: int

    @property
    def is_due(self) -> bool:
        """Whether the present phase has had its planned time."""
        planned_s = self.planned.duration_s if self.planned else None
        return planned_s is not None and self.elapsed_s >= planned_s

    @property
    def timer(self) -> str:
        """The time in the present phase, as "1:05 of 5:00". It is empty between phases."""
        planned_s = self.planned.duration_s if self.planned else None
        times_s = (self.elapsed_s, planned_s) if self.running else ()
        return " of ".join(short_clock(each) for each in times_s if each is not None)

    def next_mark(self, time: float) -> Mark | None:
        """Return the mark at `time` seconds to begin the next planned phase, or end the last."""
        if self.coming:
            return Mark(time, self.coming[0].name, role=MarkRole.PHASE, step=self.step)
        return Mark(time, "", role=MarkRole.PHASE) if self.running else None


def short_clock(seconds: float) -> str:
    """Return m:ss, or from an hour on h:mm:ss."""
    return clock(seconds) if seconds >= 3600 else clock(seconds)[2:].removeprefix("0")


def read_protocol(path: str | PathLike[str]) -> str:
    """Return the text of the protocol at `path`, for `Settings.protocol`, or raise `UserError`."""
    text = read_toml_text(Path(path))
    parse_protocol(text, str(path))
    return text


@functools.lru_cache(maxsize=8)
def parse_protocol(text: str, place: str = "the protocol") -> tuple[PlannedPhase, ...]:
    """Return the phases that TOML `text` plans. A refusal names the `place` that it came from."""
    file = TomlTable.parse(text, place)
    file.check_version(VERSION)
    file.allow("version", "name", "phase")
    file.text("name", "")
    tables = file.tables("phase")
    if not tables:
        file.refuse("phase", 'is missing; add [[phase]] with name = "rest", once for each phase')
    if len(tables) > MOST_PHASES:
        file.refuse("phase", f"comes {len(tables):,} times; the most is {MOST_PHASES}")
    return tuple(map(_phase, tables))


def progress(marks: Sequence[Mark], protocol: str | None, now_s: float) -> Progress:
    """Return where a session with these `marks` and this `protocol` stands at `now_s` seconds."""
    plan = parse_protocol(protocol) if protocol else ()
    begun = [mark for mark in marks if mark.role is MarkRole.PHASE and mark.time <= now_s]
    step = max((mark.step + 1 for mark in begun if mark.step is not None), default=0)
    last = max(reversed(begun), key=lambda mark: mark.time, default=None)
    if last is None or not last.text or 0 < last.duration_s <= now_s - last.time:
        return Progress(None, 0.0, None, plan[step:], step)
    planned = plan[last.step] if last.step is not None and 0 <= last.step < len(plan) else None
    return Progress(last, now_s - last.time, planned, plan[step:], step)


def _phase(table: TomlTable) -> PlannedPhase:
    table.allow("name", "duration_s", "note")
    name, note = table.text("name").strip(), " ".join(table.text("note", "").split())
    if not (0 < len(name) <= LONGEST_TEXT and is_one_line(name)):
        table.refuse("name", f"must be one line of 1 to {LONGEST_TEXT} characters")
    return PlannedPhase(
        name, table.number("duration_s", None, least=1, most=LONGEST_WINDOW_S), note
    )
