"""Open any file that can be analysed: one of our recordings, or another program's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files import ReadOptions, open_file
from acquisition.files.intervals import refuse_wrong_unit
from acquisition.files.labels import with_labels
from acquisition.selection import Stream, select
from acquisition.source import Block, Source, SourceInfo
from monitor.model.edits import Action, Edit
from monitor.model.inputs import Input
from monitor.model.phases import is_phase, with_roles
from monitor.model.settings import Settings
from monitor.recording.edit_log import EditLog
from monitor.recording.reader import Recording, is_recording


@dataclass(frozen=True, slots=True)
class OpenedSource:
    """A file as a source, with what is kept beside its samples.

    - `info`: its channels, times and assumptions.
    - `blocks`: a function that yields its samples, gaps and marks in order, from the start.
    - `edits`: the beat edits that are saved beside it.
    - `recording`: for its live events and alarms; None for another program's file.
    """

    info: SourceInfo
    blocks: Callable[[], Iterator[Block]]
    edits: tuple[Edit, ...]
    settings: Settings | None
    """Those that a recording began with; None for another program's file."""
    recording: Recording | None
    follow: Callable[[], Iterator[Input | None]]
    """Like `Recording.follow`, within the selection."""


def open_source(path: str | PathLike[str], options: ReadOptions | None = None) -> OpenedSource:
    """Return a file as a source, or raise `UserError` with the reason.

    - `path`: one of our recordings, or a file in any supported format, which its content decides.
    - `options`: which channels and times to take, and what the file does not say itself.
    """
    options = options or ReadOptions()
    if not is_recording(Path(path)):
        source, edits = open_file(path, options), EditLog(path)
        return OpenedSource(
            _noting(edits, source.info),
            source.blocks,
            edits_for(edits.edits, options),
            None,
            None,
            follow=source.blocks,
        )
    recording = Recording(path)
    if recording.lacks_log and recording.info.end_s == recording.info.start_s:
        name = recording.info.name
        raise UserError(
            f"{path} is empty: it was not closed, so its data is in {name}-wal, which is not "
            "beside it; copy the two files together"
        )
    edits = EditLog(path)
    roles = _roles(recording.info, edits, options)
    source = _selected(recording.info, lambda: roles(recording.blocks()), options)
    refuse_wrong_unit(source, options)
    log = _selected(recording.info, lambda: roles(recording.follow()), options)
    return OpenedSource(
        _noting(edits, source.info),
        source.blocks,
        edits_for(edits.edits, options),
        recording.settings,
        recording,
        log.blocks,
    )


def _roles(
    info: SourceInfo, edits: EditLog, options: ReadOptions
) -> Callable[[Iterator[object]], Iterator[object]]:
    """Return what settles the roles of a recording's marks, before a selection hides some."""
    if options.labels is not None:  # The labels that were asked for take the phases' place.
        return lambda items: filter(lambda item: not is_phase(item), items)
    if any(edit.action is Action.MARK for edit in edits.edits):
        return lambda items: with_roles(items, info)
    return iter


def edits_for(edits: tuple[Edit, ...], options: ReadOptions | None) -> tuple[Edit, ...]:
    """Return the `edits` that apply. Labels in the `options` take the place of added phases."""
    if options is None or options.labels is None:
        return edits
    return tuple(edit for edit in edits if not is_phase(edit.mark))


def _noting(edits: EditLog, info: SourceInfo) -> SourceInfo:
    return replace(info, assumptions=(*info.assumptions, edits.warning)) if edits.warning else info


def _selected(
    info: SourceInfo, items: Callable[[], Iterator[object]], options: ReadOptions
) -> Source:
    """Apply the options to a recording. Selection passes on whatever is not a block."""
    given = {"--rate": options.rate_hz, "--annotated-beats": options.annotated_beats}
    if flag := next((f for f, value in (given | {"--sheet": options.sheet}).items() if value), ""):
        raise UserError(f"{info.name} is a recording, to which {flag} does not apply; drop it")
    return select(Stream(with_labels(info, options), items), options)
