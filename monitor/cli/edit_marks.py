"""The edits that the flags for marks and phases ask for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from acquisition.errors import UserError
from acquisition.source import Mark, MarkRole, Source, SourceInfo
from acquisition.times import moment
from acquisition.timing.timeline import ChannelClocks
from monitor.model.edits import Edit
from monitor.model.phases import checked_mark, described, edited_marks, mark_edit, with_roles
from monitor.model.text import clock, printable

# A time that names a mark may be read off a clock that shows whole seconds.
_REACH_S = 1.0


def read_marks(source: Source, edits: Sequence[Edit]) -> tuple[tuple[Mark, ...], float]:
    """Return a `source`'s marks after these `edits`, and its end in seconds."""
    clocks, marks = ChannelClocks(source.info), []
    for block in source.blocks():
        clocks.advance(block)
        if isinstance(block, Mark):
            marks.append(block)
    return edited_marks(marks, edits, source.info), clocks.reached_s


def mark_edits(
    changes: Sequence[tuple[str, list[str]]], marks: Sequence[Mark], info: SourceInfo, end_s: float
) -> list[Edit]:
    """Return the edits that the flags ask of these `marks`, or refuse one that cannot be made."""
    edits: list[Edit] = []

    def time_s(text: str) -> float:
        return moment(text).within(info.started_at, info.start_s, end_s)

    for flag, words in changes:
        present = list(with_roles(edited_marks(marks, edits, info), info))
        try:
            was, mark = _change(flag, words, present, time_s)
            if mark:
                checked_mark(mark, was, present, info.start_s, end_s)
        except UserError as error:
            raise UserError(f"--{flag}: {error}") from None
        edits.append(mark_edit(was, mark))
    return edits


def listed(marks: Sequence[Mark], info: SourceInfo) -> Iterator[str]:
    """Yield a line for each mark and phase."""
    for mark in sorted(with_roles(marks, info), key=lambda each: each.time):
        yield f"{clock(mark.time):>9}  {mark.time:>10.3f} s  {printable(described(mark))}"
    if not marks:
        yield "no marks or phases"


def _change(
    flag: str, words: list[str], marks: list[Mark], time_s: Callable[[str], float]
) -> tuple[Mark | None, Mark | None]:
    if flag in ("mark", "phase", "rename") and not words[1].strip():
        raise UserError("the text is empty")
    if flag in ("mark", "phase", "end-phase"):
        role = MarkRole.NOTE if flag == "mark" else MarkRole.PHASE
        return None, Mark(time_s(words[0]), "".join(words[1:]).strip(), role=role)
    was = _named(words[0], marks, time_s)
    match flag:
        case "rename":
            return was, replace(was, text=words[1].strip())
        case "shift":
            return was, replace(was, time=time_s(words[1]))
        case "as-mark" | "as-phase":
            return was, replace(was, role=MarkRole.NOTE if flag == "as-mark" else MarkRole.PHASE)
    return was, None


def _named(which: str, marks: list[Mark], time_s: Callable[[str], float]) -> Mark:
    found = [mark for mark in marks if mark.text == which]
    if not found:
        try:
            at_s = time_s(which)
        except UserError:
            raise UserError(f"nothing is called {which!r}; --marks lists them") from None
        near = [mark for mark in marks if abs(mark.time - at_s) <= _REACH_S]
        found = [mark for mark in near if round(mark.time, 3) == at_s] or near
        if not found:
            raise UserError(f"there is no mark or phase at {at_s:g} s; --marks lists them")
    if len(found) > 1:
        times = ", ".join(f"{mark.time:.3f}" for mark in found[:5])
        raise UserError(f"{which!r} fits {len(found)} of them; give one of their times: {times}")
    return found[0]
