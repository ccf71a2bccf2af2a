"""A session that moves only when told to, for pictures and measurements that repeat exactly."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from acquisition.source import Block, Source
from acquisition.timing.slicing import Slicer
from monitor.engine.core import Engine
from monitor.model.edits import Edit
from monitor.model.inputs import Input
from monitor.model.settings import Settings
from monitor.sessions.history import History
from monitor.sessions.view import View


class SteppedSession:
    """The real engine and history, in the caller's thread."""

    def __init__(self, source: Source, settings: Settings, label: str = "") -> None:
        self.engine = Engine(source.info, settings)
        self.closed = False
        self._history = History(source.info, self.engine.channels, label, keeps_values=True)
        self._blocks, self._slicer = source.blocks(), Slicer[Block](source.info)
        self._overrides: dict[str, object] = {"made_at": math.inf}  # It never looks stale.
        self.push(())

    def run_to(self, time_s: float) -> "SteppedSession":
        """Take what the source gives up to a time."""
        self.push(self._due(time_s))
        return self

    def push(self, items: Iterable[Input]) -> None:
        """Hand the engine inputs, and make a new view."""
        for item in items:
            self._history.add(self.engine.push(item), self.engine.settings)
        self._view = replace(self._history.view(self.engine.snapshot()), **self._overrides)

    def override(self, **fields: object) -> None:
        """Replace fields in every view from now on."""
        self._overrides |= fields
        self.push(())

    def view(self) -> View:
        return self._view

    def submit(self, item: Input) -> None:
        self.push([item])

    def edit(self, edit: Edit) -> None:
        self._history.edit_marks(edit)
        self.push(())

    def close(self) -> None:
        self.closed = True

    def _due(self, time_s: float) -> Iterator[Block]:
        yield from self._slicer.take(time_s)
        while self._slicer.wants_more(time_s) and (block := next(self._blocks, None)):
            self._slicer.add(block)
            yield from self._slicer.take(time_s)
