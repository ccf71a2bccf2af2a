"""What the start screen offers from earlier runs: recent recordings, and a rules file."""

import contextlib
import dataclasses
import itertools
import os
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt, Signal

from monitor.alarms.rules import default_rules_text, read_rules
from monitor.dashboard.dialogs import ask_path
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.widgets import Choice, plain_tip
from monitor.model.settings import Settings
from monitor.model.text import printable
from monitor.recording.names import SUFFIX, first_part
from monitor.support.folders import recordings_folder

MOST_RECENT = 10
_ASK = "ask"


def remember_file(preferences: Preferences, path: Path) -> None:
    """Put a file that was opened or recorded among the recent ones, with the time."""
    others = (line for line in _remembered(preferences) if line[1] != path.absolute())
    lines = [(datetime.now().timestamp(), path.absolute()), *others][:MOST_RECENT]
    preferences.keep(recent="\n".join(f"{at:.0f} {each}" for at, each in lines))


def recent_files(preferences: Preferences) -> list[Path]:
    """Return the files last recorded or opened that are still there, the newest first."""
    used: dict[Path, float] = {}
    with contextlib.suppress(OSError):
        for path in recordings_folder().absolute().glob(f"*{SUFFIX}"):
            with contextlib.suppress(OSError):
                used[first_part(path)] = max(path.stat().st_mtime, used.get(first_part(path), 0))
    for at, path in _remembered(preferences):
        used[path] = max(at, used.get(path, 0))
    newest = sorted(used, key=used.__getitem__, reverse=True)
    return list(itertools.islice(filter(os.path.isfile, newest), MOST_RECENT))


def _remembered(preferences: Preferences) -> list[tuple[float, Path]]:
    lines = (line.partition(" ") for line in preferences.text("recent").splitlines())
    return [(float(at), Path(name)) for at, _, name in lines if at.isdecimal()]


class RecentChoice(Choice):
    """A list of recent recordings. Choosing one opens it."""

    file_chosen = Signal(Path)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__("Recent recordings", self._choose, narrow=True)
        self._preferences = preferences

    def refresh(self) -> None:
        """List the files as they are now."""
        files = recent_files(self._preferences)
        title = "Recent recordings…" if files else "No recent recordings"
        self.offer([(title, None), *((printable(path.name), path) for path in files)])
        for index, path in enumerate(files, 1):
            self.setItemData(index, plain_tip(str(path)), Qt.ItemDataRole.ToolTipRole)
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 700))
        self.setEnabled(bool(files))

    def _choose(self) -> None:
        if path := self.currentData():
            self.setCurrentIndex(0)
            self.file_chosen.emit(path)


class RulesChoice(Choice):
    """The command's own rules, the file that was chosen last, or another.

    That file is only offered: limits that suited one patient must not pass to the next unseen.
    """

    changed = Signal()

    def __init__(self, settings: Settings, preferences: Preferences) -> None:
        super().__init__("Alarm rules", self._choose)
        self._preferences = preferences
        is_default = settings.rules in (None, default_rules_text())
        self._own = "Default alarm rules" if is_default else "Alarm rules as given"
        self._list()

    def apply(self, settings: Settings) -> Settings:
        """Return `settings` with the chosen file's rules as they are now, or raise `UserError`."""
        if not isinstance(path := self.currentData(), Path):
            return settings
        return dataclasses.replace(settings, rules=read_rules(path, settings), limits=())

    def _list(self, *, with_file_chosen: bool = False) -> None:
        files = [Path(name) for name in filter(None, [self._preferences.text("rules")])]
        known = ((f"Rules: {printable(path.name)[:32]}", path) for path in files)
        self.offer([(self._own, None), *known, ("Choose a rules file…", _ASK)])
        self.setCurrentIndex(int(with_file_chosen))

    def _choose(self) -> None:
        if self.currentData() == _ASK:
            self.setCurrentIndex(0)
            folder = Path(self._preferences.text("rules")).parent
            start = folder if folder.is_dir() else Path.cwd()
            ask_path(self.window(), "Alarm rules", start.absolute(), self._take)
        self.changed.emit()

    def _take(self, path: Path) -> None:
        self._preferences.keep(rules=str(path))
        self._list(with_file_chosen=True)
        self.changed.emit()
