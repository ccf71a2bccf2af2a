"""Marks and phases: which marks begin a phase, what each phase covers, and edits to them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from acquisition.errors import UserError
from acquisition.source import Mark, MarkRole, SourceInfo, Stretch
from monitor.model.edits import Action, Edit

T = TypeVar("T")

LONGEST_TEXT = 200

# A mark's time is stored exactly, but reading part of a file may round it.
_SAME_TIME_S = 1e-6


def with_roles(items: Iterable[T], info: SourceInfo) -> Iterator[T | Mark]:
    """Yield a log's `items`, with a role for each mark that states none.

    Such a mark begins a phase, unless the source has labelled stretches or has stated a phase.
    """
    role = MarkRole.NOTE if info.stretches else MarkRole.PHASE
    for item in items:
        if not isinstance(item, Mark):
            yield item
        elif item.role is MarkRole.UNSTATED:
            yield replace(item, role=role)
        else:
            role = MarkRole.NOTE if item.role is MarkRole.PHASE else role
            yield item


def is_phase(item: object) -> bool:
    """Return whether an `item` is a mark that is stated to begin or end a phase."""
    return isinstance(item, Mark) and item.role is MarkRole.PHASE


def mark_edit(was: Mark | None, mark: Mark | None) -> Edit:
    """Return the edit that puts `mark` in the place of `was`. None adds or removes one."""
    either = mark or was
    assert either is not None
    return Edit(Action.MARK, "", either.time, was=was, mark=mark)


def checked_mark(
    mark: Mark, was: Mark | None, marks: Sequence[Mark], start_s: float, end_s: float
) -> Mark:
    """Return a `mark` that may take the place of `was` among `marks`, or raise `UserError`.

    The recording runs from `start_s` to `end_s` seconds.
    """
    if not (start_s <= mark.time <= end_s or (was and was.time == mark.time)):
        raise UserError(f"give a time within the recording, from {start_s:g} s to {end_s:g} s")
    if len(mark.text) > LONGEST_TEXT:
        raise UserError(f"the text has {len(mark.text):,} characters; the most is {LONGEST_TEXT}")
    if not mark.text and mark.role is not MarkRole.PHASE:
        raise UserError("a mark needs a text")
    for other in marks if mark.role is MarkRole.PHASE else ():
        if other.role is MarkRole.PHASE and other.time == mark.time and other != was:
            raise UserError(f"the {described(other)} is at that time; change that instead")
    return mark


def described(mark: Mark) -> str:
    """Return what a `mark` is, such as "phase 'tilt'"."""
    if mark.role is MarkRole.PHASE:
        return f"phase '{mark.text}'" if mark.text else "end of a phase"
    return f"mark '{mark.text}'"


def described_edit(edit: Edit) -> str:
    """Return what an `edit` of marks does, in words."""
    was, mark = (
        each and f"{described(each)} at {each.time:.3f} s" for each in (edit.was, edit.mark)
    )
    return f"{was} becomes {mark}" if was and mark else f"add {mark}" if mark else f"delete {was}"


def edited_marks(
    marks: Sequence[Mark], edits: Iterable[Edit], info: SourceInfo
) -> tuple[Mark, ...]:
    """Return a source's `marks` after those of the `edits` that are about marks."""
    changes = [edit for edit in edits if edit.action is Action.MARK]
    if not changes:
        return tuple(marks)
    found = list(with_roles(marks, info))
    for edit in changes:
        if edit.was and (old := next((m for m in found if _is_same(m, edit.was)), None)):
            found.remove(old)
        if edit.mark:
            found.append(edit.mark)
    return tuple(sorted(found, key=lambda mark: mark.time))


def phases(marks: Sequence[Mark], info: SourceInfo, end_s: float) -> list[Stretch]:
    """Return the phases in order of time, up to `end_s`. Without any, the source's own stretches.

    A phase lasts for its mark's duration or, with none, until the next phase's mark.
    """
    starts = [mark for mark in with_roles(marks, info) if mark.role is MarkRole.PHASE]
    if not starts:
        return list(info.stretches)
    starts.sort(key=lambda mark: mark.time)
    found = []
    for mark, next_s in zip(starts, [*(mark.time for mark in starts[1:]), end_s], strict=True):
        until_s = mark.time + mark.duration_s if mark.duration_s else min(next_s, end_s)
        is_outside = mark.time > end_s or (mark.time < info.start_s and until_s <= info.start_s)
        if mark.text and not is_outside:
            found.append(Stretch(max(mark.time, info.start_s), until_s, mark.text))
    return found


def _is_same(one: Mark, other: Mark) -> bool:
    """Reading from a time on cuts the start off a mark that lasts, so its end is compared too."""
    ends_s = one.time + one.duration_s, other.time + other.duration_s
    apart_s = min(abs(one.time - other.time), abs(ends_s[0] - ends_s[1]))
    return one.text == other.text and apart_s <= _SAME_TIME_S
