"""A feed, analysed and recorded in a thread of its own, so that no display can hold it up."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import UserError
from acquisition.source import Feed, Mark, Notice
from monitor.engine.core import Engine
from monitor.model.inputs import Acknowledge, ChangeSettings, Input, Pause
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.recording.awake import keep_awake
from monitor.recording.writer import Recorder, default_path
from monitor.sessions.bed import Bed, warm_up
from monitor.sessions.history import History
from monitor.sessions.view import View
from monitor.support.disk import low_disk_problem

_RETRY_S = 1.0
# With nothing new but the time, a view is made only this often.
_IDLE_VIEW_S = 0.1
_DISK_EVERY_S = 10.0


@dataclass(frozen=True, slots=True)
class _NewPatient:
    label: str


class LiveSession:
    """Monitors one patient at a time, in a thread of its own, from the moment that it is made.

    - `open_feed`: returns the feed. It is called again for each new patient.
    - `settings`: lags, windows, preset and alarm rules.
    - `label`: the patient's label, which is stored and becomes part of the file's name.
    - `record`: whether to keep a recording.
    - `path`: the recording's file; by default a new one in the recordings folder.
    - `overwrite`: whether an existing file at `path` may be replaced.
    - `period_s`: the seconds between two looks at the feed.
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
    ) -> None:
        self._open_feed, self._record, self._period_s = open_feed, record, period_s
        self._folder = path.parent if path else None
        self._requests: queue.SimpleQueue[Input | _NewPatient] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._admit(settings, label, path, overwrite)
        self._thread = threading.Thread(target=self._run, name="live session", daemon=True)
        self._thread.start()

    def view(self) -> View:
        """Return the newest view."""
        return self._view

    def submit(self, item: Mark | Acknowledge | Pause | ChangeSettings) -> None:
        """Hand the engine an `item`, which is recorded too. This does not wait for it."""
        self._requests.put(item)

    def new_patient(self, label: str = "") -> None:
        """Close the recording, and start afresh under this `label`.

        No window, baseline or latched alarm carries over.
        """
        self._requests.put(_NewPatient(label))

    def close(self) -> None:
        """Stop, and close the recording."""
        self._stop.set()
        self._thread.join()

    def _admit(self, settings: Settings, label: str, path: Path | None, overwrite: bool) -> None:
        with contextlib.ExitStack() as undo:
            feed = self._open_feed()
            undo.callback(feed.close)
            engine = Engine(feed.info, settings)
            warm_up([channel.kind for channel in engine.channels], settings)
            recorder = None
            if self._record:
                path = path or default_path(label, self._folder)
                recorder = Recorder(path, feed.info, settings, label=label, overwrite=overwrite)
            undo.pop_all()
        self._feed: Feed | None = feed
        self._disk_at = 0.0
        self._bed, self._history = Bed(engine, recorder), History(feed.info, engine.channels, label)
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
        if began - self._view.made_at > _IDLE_VIEW_S or any(map(_has_news, updates)):
            self._show([])

    def _serve_requests(self) -> None:
        while not self._requests.empty():
            request = self._requests.get()
            if isinstance(request, _NewPatient):
                self._change_patient(request.label)
            elif self._feed:
                self._show(self._bed.push([request]))

    def _change_patient(self, label: str) -> None:
        self._discharge()
        told = ""
        while not self._stop.is_set():
            try:
                self._admit(self._bed.engine.settings, label, None, overwrite=False)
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
        self._view: View = self._history.view(bed.snapshot(), recording)


def _has_news(update: Update) -> bool:
    has_signal = any(news.waveform or len(news.events) for news in update.channels)
    return has_signal or bool(update.alarms or update.marks or update.notices)
