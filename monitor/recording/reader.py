"""Read a recording, in one file or in daily parts."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from acquisition.source import Block, SourceInfo
from monitor.detectors.events import Events
from monitor.model.alarm import AlarmEvent
from monitor.model.inputs import Input
from monitor.recording import names, plain
from monitor.recording.chunk import Chunk
from monitor.recording.cursor import Cursor
from monitor.recording.header import CLOSED, CONTINUED
from monitor.recording.part import PartReader, is_database
from monitor.recording.rows import ChunkRow


def is_recording(path: Path) -> bool:
    """Return whether a path is for `Recording` to open: a database, or a folder of recordings."""
    return is_database(path) or bool(_recordings_in(path))


class Recording:
    """A recording as a source. It keeps no file open, so there is nothing to close.

    - `path`: any of its daily parts, or their folder. Either opens them all.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        named = PartReader(_file_of(Path(path)))
        self._parts, self._unreadable = [named], dict[Path, str]()
        self._find_parts()
        self._header = header = self._parts[0].header
        self.path = names.first_part(named.path) if named.header.part > 1 else named.path
        """The name of the first part."""
        self.id = header.id
        """The same in all its parts, and in no other recording."""
        self.label = header.label
        """The patient's label, as it was given."""
        self.settings = header.settings
        """Those at the start. Changes are in the log."""
        self.version = header.software
        """The version of the software that recorded it."""
        self.info = self._describe()
        """Its channels, its start and end in seconds, and sentences on any damage."""

    @property
    def closed(self) -> bool:
        """Whether its writer closed it. If not, it is still growing, or the writer was killed."""
        return self._parts[-1].ending() == CLOSED

    @property
    def lacks_log(self) -> bool:
        """Whether it was not closed, and the `-wal` file that holds its end is missing."""
        return self._parts[-1].lacks_log()

    def inputs(self) -> Iterator[Input]:
        """Yield the engine's log as far as it has been written."""
        for item in self.follow():
            if item is None:
                return
            yield item

    def blocks(self) -> Iterator[Block]:
        """Yield the source's own blocks, without what people and the host added."""
        return (item for item in self.inputs() if isinstance(item, Block))

    def follow(self) -> Iterator[Input | None]:
        """Yield the log, and None whenever there is no more yet. End once it is closed."""
        cursor, part = Cursor(self._header, self.info), self._parts[0]
        while True:
            # The ending is read first, so that no row can be added unseen before it.
            ending = part.ending()
            yield from cursor.read(part)
            if ending == CONTINUED and part is self._parts[-1]:
                self._find_parts()
            if part is not self._parts[-1]:
                yield from cursor.read(part)
                part = self._parts[self._parts.index(part) + 1]
                continue
            yield from cursor.damage_at_end()
            if ending == CLOSED or part.is_cut_short:
                return
            yield None

    def events(self) -> dict[str, Events]:
        """Return the beats, pulses, breaths and readings that were found live, by channel."""
        found: dict[str, list[Events]] = {}
        for chunk in self._chunks():
            for name, events in chunk.events.items():
                found.setdefault(name, []).append(events)
        return {name: Events.join(parts) for name, parts in found.items()}

    def alarms(self) -> tuple[AlarmEvent, ...]:
        """Return every change to an alarm, in the order in which they were announced."""
        log: list[AlarmEvent] = []
        for row in self._rows(with_data=False):
            with contextlib.suppress(*plain.MALFORMED):
                log += row.alarm_events()
        return tuple(log)

    def _rows(self, *, with_data: bool) -> Iterator[ChunkRow]:
        """Yield rows that do not overlap."""
        number = 0
        for part in self._parts:
            for row in part.rows(number, with_data=with_data):
                if row.first > number:
                    number = row.last
                    yield row

    def _chunks(self) -> Iterator[Chunk]:
        for row in self._rows(with_data=True):
            with contextlib.suppress(*plain.MALFORMED):
                yield row.chunk(self._header.info)

    def _find_parts(self) -> None:
        known = self._parts[0]
        parts = {part.header.part: part for part in self._parts}
        for path in set(names.parts_beside(known.path)) - {part.path for part in self._parts}:
            try:
                part = PartReader(path)
            except UserError as error:
                self._unreadable[path] = str(error)
                continue
            if (part.header.id, part.header.info) == (known.header.id, known.header.info):
                parts.setdefault(part.header.part, part)
        self._parts = [parts[number] for number in sorted(parts)]

    def _describe(self) -> SourceInfo:
        info = self._header.info
        start_s = end_s = info.start_s
        if self._header.part > 1 and (chunk := next(self._chunks(), None)):
            start_s = min((place.position_s for place in chunk.before), default=start_s)
        for part in reversed(self._parts):
            if ends_s := [row.end_s for row in part.rows(with_data=False)]:
                end_s = float(max(ends_s))
                break
        return replace(
            info,
            name=self.path.name,
            format="bedside recording",
            start_s=start_s,
            end_s=max(start_s, end_s),
            assumptions=(*info.assumptions, *self._flaws(end_s)),
        )

    def _flaws(self, end_s: float) -> Iterator[str]:
        yield from self._unreadable.values()
        number = 0
        for part in self._parts:
            if part.header.part > number + 1:
                yield f"The recording lacks one or more days before {part.path.name}."
            if part.is_header_altered:
                yield (
                    f"The header of {part.path.name} was edited or is damaged; "
                    "check the rates, scales and units."
                )
            if part.is_cut_short:
                yield f"{part.path.name} is cut short; what is whole was read."
            elif part.is_damaged:
                yield (
                    f"{part.path.name} is damaged, and may have lost samples and alarms; "
                    "what is whole was read."
                )
            number = part.header.part
        last = self._parts[-1]
        if (ending := last.ending()) == CONTINUED:
            yield f"The recording went on after {last.path.name}, in a part that is missing."
        elif last.lacks_log():
            yield (
                f"{last.path.name} was not closed, and holds up to {end_s:.0f} s. Its last "
                f"minutes may be in {last.path.name}-wal, which is not beside it; "
                "copy the two files together."
            )
        elif ending is None and not last.is_cut_short:
            yield (
                f"{last.path.name} is still being recorded, or was not closed; "
                f"it holds up to {end_s:.0f} s."
            )


def _recordings_in(folder: Path) -> list[Path]:
    """Return one file of each recording in a folder."""
    try:
        files = sorted(folder.glob(f"*{names.SUFFIX}")) if folder.is_dir() else []
    except OSError:
        return []
    return list({names.first_part(path): path for path in files}.values())


def _file_of(path: Path) -> Path:
    if found := _recordings_in(path):
        if len(found) > 1:
            raise UserError(
                f"{path} holds {len(found)} recordings; name one, such as {found[-1].name}"
            )
        path = found[0]
    if not is_database(path):
        cause = "is not a recording" if path.exists() else "does not exist"
        raise UserError(f"{path} {cause}; name a {names.SUFFIX} file")
    return path
