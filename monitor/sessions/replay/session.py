"""The controls of a replay, and the thread that obeys them."""

import functools
import math
import queue
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from acquisition.source import Channel, Mark, SourceInfo
from monitor.alarms.rules import default_rules_text
from monitor.engine.compiling import Progress, prepare
from monitor.model.edits import Action, Edit
from monitor.model.inputs import ChangeSettings
from monitor.model.phases import edited_marks
from monitor.model.settings import Settings
from monitor.recording.edit_log import EditLog
from monitor.recording.opening import edits_for, open_source
from monitor.sessions.edited import edited_channels
from monitor.sessions.replay.engine import ReplayPlan
from monitor.sessions.replay.first_pass import FirstPass, FirstPassThread
from monitor.sessions.replay.groups import Groups, groups_of
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.replay.player import Player
from monitor.sessions.replay.raw_signals import RawSignals
from monitor.sessions.replay.revision import Revision
from monitor.sessions.replay.stored import StoredResults
from monitor.sessions.reporting import write_in_background
from monitor.sessions.view import Playback, UserInput, View
from monitor.support.version import __version__

_PLAYING_S = 0.02
_PAUSED_S = 0.2
_REFUSAL_SHOWN_S = 8.0


class ReplaySession:
    """Plays any file that `open_source` opens, starting at once. No control waits for it.

    `adjust` is applied to the recorded settings and to each recorded change of them.
    For another program's file it is applied to the defaults, with the default alarm rules.
    While kernels compile, `on_progress` is told a title, the parts done and their number.
    It pauses once by itself, when it has played `seconds` of the file.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        options: ReadOptions | None = None,
        *,
        adjust: Callable[[Settings], Settings] | None = None,
        speed: float = 1.0,
        on_progress: Progress | None = None,
        seconds: float | None = None,
    ) -> None:
        self._speed = _checked(speed)
        source = open_source(path, options)
        self._path, self._options = Path(path), options
        self._marks: tuple[object, tuple[Mark, ...]] = None, ()
        self._recording, self._edit_log = source.recording, EditLog(path)
        self._label = self._recording.label if self._recording else ""
        self._is_whole = self._recording is not None and _is_whole(
            source.info, self._recording.info
        )
        plan = ReplayPlan(
            source.settings or _defaults(), adjust or _unchanged, _of_beats(source.edits)
        )
        prepare(source.info.channels, on_progress)
        self._log = InputLog(source)
        self._player = Player(FirstPass(self._log, self._label, plan))
        self._raw, self._traced = RawSignals(self._log), frozenset[str]()
        self._is_playing, self._is_closed = True, False
        self._sought_s: float | None = None
        self._pause_s = math.inf if seconds is None else source.info.start_s + seconds
        self._refusal, self._refused_at = "", -math.inf
        self._revision: Revision | None = None
        self._edited_channels = plan.edits, edited_channels(plan.edits)
        self._grouper = ThreadPoolExecutor(1, "shapes")
        self._stored: StoredResults | None = None
        self._commands: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._first_pass_thread = FirstPassThread(self._player.first_pass)
        self._view = self._new_view()
        self._thread = threading.Thread(target=self._work, name="replay", daemon=True)
        self._thread.start()

    def view(self) -> View:
        """Return the newest view. Its snapshot's time is the playhead."""
        return self._view

    def play(self) -> None:
        """Go on from the playhead, or at the end begin again."""
        self._commands.put(self._play)

    def pause(self) -> None:
        """Hold the playhead."""
        self._commands.put(lambda: setattr(self, "_is_playing", False))

    def set_speed(self, speed: float) -> None:
        """Play at this many times real time; infinity is flat out."""
        self._commands.put(lambda: setattr(self, "_speed", _checked(speed)))

    def seek(self, time_s: float) -> None:
        """Move the playhead. Ahead of the first pass, the view stays until that has come so far."""
        if not math.isnan(time_s):
            self._commands.put(lambda: setattr(self, "_sought_s", float(time_s)))

    def go_to_now(self) -> None:
        """Follow the end of a recording that is still being made, in real time."""
        self.seek(math.inf)
        self.set_speed(1.0)
        self._commands.put(lambda: setattr(self, "_is_playing", True))

    def groups(self, channel: Channel) -> Future[Groups]:
        """Group an analysed `channel`'s beats, once the file has been analysed to its end."""
        return self._grouper.submit(self._groups, channel)

    def trace(self, channels: Collection[str]) -> None:
        """Have views hold a trace of each of these `channels`, even if it is not analysed."""
        self._commands.put(functools.partial(setattr, self, "_traced", frozenset(channels)))

    def edit(self, edit: Edit) -> None:
        """Save an edit beside the file, and recompute."""
        self._commands.put(functools.partial(self._edit, edit))

    def undo(self) -> None:
        """Take back the newest edit, and recompute."""
        self._commands.put(functools.partial(self._edit, None))

    def write_report(self) -> Future[Path]:
        """Write the report beside the file, with the settings in force. Return its page to come."""
        return write_in_background(self._path, self._options, self._view.snapshot.settings)

    def submit(self, item: UserInput) -> None:
        """Recompute the whole file with other settings. The past takes no other input."""
        self._commands.put(functools.partial(self._submit, item))

    def close(self) -> None:
        """Stop. Edits that were handed in are saved first."""
        self._commands.put(lambda: setattr(self, "_is_closed", True))
        self._thread.join()
        self._first_pass_thread.close()
        self._grouper.shutdown(cancel_futures=True)
        self._log.close()

    def _groups(self, channel: Channel) -> Groups:
        while not (self._is_closed or (first_pass := self._player.first_pass).has_caught_up):
            time.sleep(_PLAYING_S)
        found = None if self._is_closed else first_pass.found_in(channel.name)
        return groups_of(self._log, channel, found) if found else Groups([], [])

    def _work(self) -> None:
        moved_at = time.monotonic()
        while not self._is_closed:
            was_running = self._is_playing and self._sought_s is None
            is_busy = self._is_playing or self._sought_s is not None
            try:
                self._obey(moved_at + (_PLAYING_S if is_busy else _PAUSED_S))
                before, moved_at = moved_at, time.monotonic()
                self._move(moved_at - before if was_running else 0.0)
                self._view = self._new_view()
            except Exception as error:
                self._is_playing, self._sought_s, moved_at = False, None, time.monotonic()
                self._refuse(f"Replay has stopped: {error}")
                self._view = replace(self._view, made_at=moved_at, playback=self._playback())

    def _obey(self, until: float) -> None:
        """Wait for a command until a time, and carry out all that have come."""
        wait_s = max(until - time.monotonic(), 0.0)
        while not self._is_closed:
            try:
                self._commands.get(timeout=wait_s)()
            except queue.Empty:
                return
            except UserError as error:
                self._refuse(str(error))
            wait_s = 0.0

    def _refuse(self, reason: str) -> None:
        self._refusal, self._refused_at = reason, time.monotonic()

    def _play(self) -> None:
        if not self._is_playing and self._sought_s is None and self._is_at_end():
            self._sought_s = self._log.info.start_s
        self._is_playing = True

    def _edit(self, edit: Edit | None) -> None:
        if edit is None:
            self._edit_log.undo()
        elif edit.action is Action.MARK or edit.channel in (
            c.name for c in self._log.info.channels
        ):
            self._edit_log.add(edit)
        else:
            raise UserError(f"there is no channel '{edit.channel}' to edit")
        self._recompute(
            replace(self._first_pass_thread.first_pass.plan, edits=_of_beats(self._edit_log.edits))
        )

    def _submit(self, item: UserInput) -> None:
        if not isinstance(item, ChangeSettings):
            raise UserError("A replay shows marks, acknowledgements and pauses as they were.")
        plan = self._first_pass_thread.first_pass.plan
        # The limits stay as they were at each moment, not as they are at the playhead.
        self._recompute(
            replace(plan, adjust=lambda old: replace(item.settings, limits=plan.adjust(old).limits))
        )

    def _recompute(self, plan: ReplayPlan) -> None:
        """Begin a new pass. If only edits are new, play on in the old one and revise its views."""
        thread, shown = self._first_pass_thread, self._player.first_pass
        if plan == thread.first_pass.plan:
            return
        with thread.held():
            is_all = shown.is_finished
            if plan == shown.plan:
                self._revision = None
                thread.begin(shown)
                return
            thread.begin(FirstPass(self._log, self._label, plan))
            if plan.adjust is shown.plan.adjust:
                self._revision = Revision(self._log.info, plan, shown.findings[:], is_all)
                self._view = self._new_view()
            elif self._sought_s is None:
                self._sought_s = self._player.position_s

    def _pass_to_play(self) -> FirstPass:
        newest, shown = self._first_pass_thread.first_pass, self._player.first_pass
        is_short = newest.reached_s < shown.reached_s or shown.is_finished
        is_revised = self._revision is not None and self._revision.plan is newest.plan
        if is_revised and is_short and not newest.has_caught_up:
            return shown
        return newest

    def _move(self, elapsed_s: float) -> None:
        first_pass = self._pass_to_play()
        # Read before the time that it has reached, which is then at least that of catching up.
        has_caught_up = first_pass.is_finished or (
            first_pass.has_caught_up and first_pass.reached_s >= self._log.end_s
        )
        time_s = self._player.position_s
        if self._sought_s is not None:
            if self._sought_s > first_pass.reached_s and not has_caught_up:
                return
            time_s, self._sought_s = self._sought_s, None
        elif self._is_playing and elapsed_s > 0:
            time_s = min(time_s + elapsed_s * self._speed, self._pause_s)
        if self._player.first_pass is not first_pass:
            self._player, self._revision = Player(first_pass), None
        is_last = self._has_no_more()
        self._player.go(min(max(time_s, self._log.info.start_s), first_pass.reached_s))
        if is_last and self._is_at_end():
            self._is_playing = False
        if self._player.position_s >= self._pause_s:
            self._is_playing, self._pause_s = False, math.inf
        if self._recording and self._shows_stored() and self._stored is None:
            self._stored = StoredResults(self._recording)

    def _has_no_more(self) -> bool:
        first_pass = self._player.first_pass
        return first_pass.is_finished or (first_pass.has_caught_up and not self._log.is_growing)

    def _is_at_end(self) -> bool:
        return self._has_no_more() and self._player.position_s >= self._player.first_pass.reached_s

    def _is_as_recorded(self) -> bool:
        first_pass = self._player.first_pass
        return self._is_whole and not self._edits_shown() and not first_pass.has_other_settings

    def _edits_shown(self) -> tuple[Edit, ...]:
        return (self._revision or self._player.first_pass).plan.edits

    def _shows_stored(self) -> bool:
        recording = self._recording
        return recording is not None and recording.version != __version__ and self._is_as_recorded()

    def _new_view(self) -> View:
        whole, view = self._player.first_pass.overview, self._player.view()
        others = self._traced - {state.channel.name for state in view.snapshot.channels}
        channels = (channel for channel in self._log.info.channels if channel.name in others)
        view = replace(
            view,
            traces=(*view.traces, *(self._raw.trace(c, view.snapshot.time) for c in channels)),
            trends=whole.trends,
            marks=self._edited(whole.marks),
            values=whole.values,
            alarm_log=whole.alarm_log,
            limit_log=whole.limit_log,
            made_at=time.monotonic(),
            playback=self._playback(),
        )
        if (edits := self._edits_shown()) is not self._edited_channels[0]:
            self._edited_channels = edits, edited_channels(edits)
        view = replace(view, edited=self._edited_channels[1])
        if self._revision:
            return self._revision.over(view)
        return self._stored.over(view) if self._stored and self._shows_stored() else view

    def _edited(self, marks: tuple[Mark, ...]) -> tuple[Mark, ...]:
        edits = edits_for(self._edit_log.edits, self._options)
        if self._marks[0] != (marks, edits):
            self._marks = (marks, edits), edited_marks(marks, edits, self._log.info)
        return self._marks[1]

    def _playback(self) -> Playback:
        info, log = self._log.info, self._log
        end_s = log.end_s if log.is_complete else max(log.end_s, info.end_s or 0.0)
        edits = len(self._edits_shown())
        edits += sum(edit.action is Action.MARK for edit in self._edit_log.edits)
        note = " ".join(filter(None, self._notes()))
        behind_s = end_s - self._player.position_s if log.has_grown and log.is_growing else None
        return Playback(info.start_s, end_s, self._is_playing, self._speed, edits, note, behind_s)

    def _notes(self) -> Iterator[str]:
        first_pass, start_s = self._first_pass_thread.first_pass, self._log.info.start_s
        if time.monotonic() - self._refused_at < _REFUSAL_SHOWN_S:
            yield self._refusal
        if self._sought_s is not None:
            goal_s = min(self._sought_s, self._log.info.end_s or math.inf)
            done = (first_pass.reached_s - start_s) / max(goal_s - start_s, 1.0)
            yield f"Analysing: {min(done, 1.0):.0%}."
        elif self._revision:
            goal_s = self._player.first_pass.reached_s
            done = min((first_pass.reached_s - start_s) / max(goal_s - start_s, 1.0), 1.0)
            yield f"Analysing alarms, rates and study figures with the edit: {done:.0%}."
        yield from (self._log.problem, first_pass.problem, self._player.problem)
        if self._recording is None:
            return
        version = self._recording.version
        if self._shows_stored():
            yield f"Events and alarms as stored by {version}; curves recomputed by {__version__}."
        elif version != __version__:
            yield f"Recorded by version {version}; all is recomputed by {__version__}."
        elif not self._is_as_recorded():
            yield "Recomputed with edits, other settings or a selection; not as it was live."


def _of_beats(edits: tuple[Edit, ...]) -> tuple[Edit, ...]:
    """Those of marks change no beat, so nothing is recomputed for them."""
    return tuple(edit for edit in edits if edit.action is not Action.MARK)


def _checked(speed: float) -> float:
    if not speed > 0:
        raise UserError(f"the speed must be above 0, not {speed:g}")
    return float(speed)


def _is_whole(selected: SourceInfo, recorded: SourceInfo) -> bool:
    """An earlier end changes nothing before it. A later start or other channels may."""
    return (selected.start_s, selected.channels) == (recorded.start_s, recorded.channels)


def _unchanged(settings: Settings) -> Settings:
    return settings


def _defaults() -> Settings:
    return Settings(rules=default_rules_text())
