"""An engine on its way through a log. A copy of one is a checkpoint."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from acquisition.source import SourceInfo
from monitor.engine.core import Engine
from monitor.model.edits import Edit
from monitor.model.inputs import ChangeSettings, Input
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.sessions.history import History
from monitor.sessions.view import View


@dataclass(frozen=True, slots=True)
class ReplayPlan:
    """How a file is analysed."""

    recorded: Settings
    adjust: Callable[[Settings], Settings]
    edits: tuple[Edit, ...]

    @property
    def settings(self) -> Settings:
        """Those at the start."""
        return self.adjust(self.recorded)

    def adjusted(self, item: Input) -> Input:
        """Return a recorded input as it is to be replayed."""
        if isinstance(item, ChangeSettings):
            return ChangeSettings(self.adjust(item.settings))
        return item


class ReplayEngine:
    """The engine and its traces. Trends, marks and alarms are kept once, by the first pass."""

    def __init__(self, info: SourceInfo, label: str, plan: ReplayPlan) -> None:
        self.engine = Engine(info, plan.settings, plan.edits)
        self.problem = ""
        self._history = History(info, self.engine.channels, label)

    def push(self, item: Input | None) -> Update:
        """Take an input, or None at the end. One that the engine fails on is passed over."""
        try:
            update = self.engine.flush() if item is None else self.engine.push(item)
        except Exception as error:
            self.problem = self.problem or f"Analysis failed at {self.engine.time:.0f} s: {error}"
            return Update(self.engine.time)
        series = tuple(replace(news, steps=()) for news in update.series)
        recent = Update(update.time, update.channels, series, notices=update.notices)
        self._history.add(recent, self.engine.settings)
        return update

    def view(self, now_s: float) -> View:
        """Return the state at the playhead, which moves on between beats and through gaps."""
        return self._history.view(replace(self.engine.snapshot(), time=now_s))
