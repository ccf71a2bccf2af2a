"""A feed, analysed and recorded in a thread of its own, so that no display can hold it up."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.errors import UserError
from acquisition.source import Feed, Notice
from monitor.engine.compiling import Progress
from monitor.model.edits import Action, Edit
from monitor.model.inputs import Acknowledge, Input
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.recording.awake import keep_awake
from monitor.recording.edit_log import EditLog
from monitor.recording.writer import Recorder, default_path
from monitor.sessions.bed import Bed
from monitor.sessions.compilation import Compilation
from monitor.sessions.deferred import DeferredEngine
from monitor.sessions.history import History
from monitor.sessions.reporting import write_in_background
from monitor.sessions.view import UserInput, View
from monitor.support.disk import low_disk_problem

_RETRY_S = 1.0
# With nothing new but the time, a view is made only this often.
_IDLE_VIEW_S = 0.1
_DISK_EVERY_S = 10.0
# Kernels that are in the cache load within this time, and are worth waiting for.
_LOADING_S = 1.5
_COMPILING = (
    "This run began with alarms off, as the analysis had to be compiled for its computer. "
    "The signals are kept meanwhile, and analysed afterwards."
)


@dataclass(frozen=True, slots=True)
class _NewPatient:
    label: str


@dataclass(frozen=True, slots=True)
class _MarkEdited:
    edit: Edit
    history: History
    """That of the patient whom it is about."""


class LiveSession:
    """Monitors one patient at a time, in a thread of its own, from the moment that it is made.

    - `open_feed`: returns the feed. It is called again for each new patient.
    - `settings`: lags, windows, preset and alarm rules.
    - `label`: the patient's label, which is stored and becomes part of the file's name.
    - `record`: whether to keep a recording.
    - `path`: the recording's file; by default a new one in the recordings folder.
    - `overwrite`: whether an existing file at `path` may be replaced.
    - `period_s`: the seconds between two looks at the feed.
    - `start_at_once`: whether to take the signals while kernels compile, which a first run must.
      Views then say what they are `waiting_for`. Otherwise making the session waits for that.
    - `on_progress`: is told the title of what is being compiled, the parts done, and their number.
    """

    def __init__(
        self,
        open_feed: Callable[[], Feed],
        settings: Settings,
        *,
        label: str = "",
        record: bool = True,
        path: Path | None = None,
        overwrite: bool = False,
        period_s: float = 0.02,
        start_at_once: bool = False,
        on_progress: Progress | None = None,
    ) -> None:
        self._start_at_once, self._on_progress = start_at_once, on_progress
        self._open_feed, self._record, self._period_s = open_feed, record, period_s
        self._folder = path.parent if path else None
        self._requests: queue.SimpleQueue[Input | _NewPatient | _MarkEdited] = queue.SimpleQueue()
        self._editor = ThreadPoolExecutor(1, "edit log")
        self._stop = threading.Event()
        self._admit(settings, label, path, overwrite)
        self._thread = threading.Thread(target=self._run, name="live session", daemon=True)
        self._thread.start()

    def view(self) -> View:
        """Return the newest view."""
        return self._view

    def submit(self, item: UserInput) -> None:
        """Hand the engine an `item`, which is recorded too. This does not wait for it."""
        self._requests.put(item)

    def edit(self, edit: Edit) -> None:
        """Save an `edit` of a mark or a phase beside the recording, and then show it."""
        if edit.action is not Action.MARK:
            raise UserError("a live session's beats cannot be edited; replay its recording")
        path, history = self._view.recording.path, self._history

        def save() -> None:
            try:
                if path:
                    EditLog(path).add(edit)
            except UserError as error:
                self._requests.put(Notice(f"The mark was not changed: {error}"))
            else:
                self._requests.put(_MarkEdited(edit, history))

        self._editor.submit(save)

    def write_report(self) -> Future[Path]:
        """Write the report so far beside the recording. Return its page, to come."""
        view = self._view
        if view.recording.path is None:
            raise UserError("nothing is being recorded")
        snapshot = view.snapshot
        return write_in_background(view.recording.path, None, snapshot.settings, snapshot.time)

    def new_patient(self, label: str = "") -> None:
        """Close the recording, and start afresh under this `label`.

        No window, baseline, changed limit or latched alarm carries over.
        """
        self._requests.put(_NewPatient(label))

    def close(self) -> None:
        """Stop, and close the recording."""
        self._editor.shutdown()
        self._stop.set()
        self._thread.join()

    def _admit(self, settings: Settings, label: str, path: Path | None, overwrite: bool) -> None:
        with contextlib.ExitStack() as undo:
            feed = self._open_feed()
            undo.callback(feed.close)
            compilation = Compilation(feed.info.channels, self._on_progress)
            engine = DeferredEngine(feed.info, settings, compilation)
            if self._start_at_once:
                compilation.wait_unless_compiling(_LOADING_S)
            while not self._start_at_once and not compilation.wait(_LOADING_S):
                pass
            recorder = None
            if self._record:
                path = path or default_path(label, self._folder)
                recorder = Recorder(path, feed.info, settings, label=label, overwrite=overwrite)
            undo.pop_all()
        self._feed: Feed | None = feed
        self._disk_at = 0.0
        self._engine, self._compilation, self._told = engine, compilation, False
        self._bed = Bed(engine, recorder)
        self._history = History(feed.info, engine.channels, label, keeps_values=True)
        self._show(self._bed.push(map(Notice, engine.assumptions)))

    def _discharge(self) -> None:
        """Take the last samples, and let go of the devices and the recording."""
        if feed := self._feed:
            self._feed = None
            with contextlib.closing(feed):
                last = [*(self._bed.poll(feed) or ()), self._bed.close()]
            self._show(last)

    def _run(self) -> None:
        with keep_awake() if self._record else contextlib.nullcontext():
            try:
                while not self._stop.wait(self._period_s):
                    self._round()
                self._serve_requests()
            finally:
                self._discharge()

    def _round(self) -> None:
        began = time.monotonic()
        self._serve_requests()
        if self._feed is None:
            return  # The view grows stale, which is the truth.
        updates = self._bed.poll(self._feed)
        if updates is None or "source-failed" in self._bed.faults:
            self._show(updates or [])
            self._discharge()
            return
        if (path := self._view.recording.path) and began >= self._disk_at:
            self._disk_at = began + _DISK_EVERY_S
            updates += self._bed.set_fault("low-disk", low_disk_problem(path.parent))
        updates += self._bed.note_lateness(time.monotonic() - began)
        for update in updates:
            self._history.add(update, self._bed.engine.settings)
        if notes := self._note_compiling():
            self._show(notes)
        elif began - self._view.made_at > _IDLE_VIEW_S or any(map(_has_news, updates)):
            self._show([])

    def _note_compiling(self) -> list[Update]:
        """Record that alarms were off, as a replay may show some that nobody heard."""
        if self._compilation.progress is None or self._told == self._engine.is_waiting:
            return []
        self._told = self._engine.is_waiting
        on = f"Alarms are on from {self._engine.time:.0f} s. What came before was analysed late."
        view = self._history.view(self._bed.snapshot())
        over = (event.alarm.message for event in view.earlier_alarms)
        if unheard := ", ".join(dict.fromkeys(over)):
            on = f"Came and went while alarms were off: {unheard}. {on}"
        return self._bed.push([Notice(_COMPILING if self._told else on)])

    def _serve_requests(self) -> None:
        while not self._requests.empty():
            request = self._requests.get()
            if isinstance(request, _NewPatient):
                self._change_patient(request.label)
            elif isinstance(request, _MarkEdited):
                request.history.edit_marks(request.edit)
                self._show([])
            elif isinstance(request, Acknowledge) and self._engine.is_waiting:
                pass  # It would cover alarms that nobody has seen yet.
            elif self._feed:
                self._show(self._bed.push([request]))

    def _change_patient(self, label: str) -> None:
        self._discharge()
        told = ""
        while not self._stop.is_set():
            try:
                self._admit(
                    replace(self._bed.engine.settings, limits=()), label, None, overwrite=False
                )
                return
            except (UserError, OSError) as error:
                if str(error) != told:
                    told = str(error)
                    self._show([Update(self._bed.engine.time, notices=(f"Not started: {told}",))])
                self._stop.wait(_RETRY_S)

    def _show(self, updates: list[Update]) -> None:
        bed = self._bed
        for update in updates:
            self._history.add(update, bed.engine.settings)
        recording = bed.recorder.state if bed.recorder else None
        view = self._history.view(bed.snapshot(), recording)
        waiting_for = self._engine.waiting_for
        self._view: View = replace(view, waiting_for=waiting_for) if waiting_for else view


def _has_news(update: Update) -> bool:
    has_signal = any(news.waveform or len(news.events) for news in update.channels)
    return has_signal or bool(update.alarms or update.marks or update.notices)
