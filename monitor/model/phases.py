"""Marks and phases: which marks begin a phase, what each phase covers, and edits to them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from acquisition.source import Mark, MarkRole, SourceInfo, Stretch
from monitor.model.edits import Action, Edit

T = TypeVar("T")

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


def mark_edit(was: Mark | None, mark: Mark | None) -> Edit:
    """Return the edit that puts `mark` in the place of `was`. None adds or removes one."""
    either = mark or was
    assert either is not None
    return Edit(Action.MARK, "", either.time, was=was, mark=mark)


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
