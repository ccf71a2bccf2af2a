"""Record a live run, without ever holding it up."""

import contextlib
import itertools
import logging
import math
import os
import sqlite3
import threading
import uuid
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from acquisition.errors import UserError
from acquisition.source import Intervals, Samples, SourceInfo, Tick
from acquisition.timing.clock import HostClock
from acquisition.timing.slicing import part_of
from acquisition.timing.timeline import ChannelClocks
from monitor.model.alarm import AlarmEvent, Change
from monitor.model.inputs import ChangeSettings, Input, Restore
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.recording import names, plain
from monitor.recording.chunk import Chunk, check
from monitor.recording.header import CLOSED, CONTINUED, Header
from monitor.recording.merging import Merger
from monitor.recording.names import default_path
from monitor.recording.outage import without_samples
from monitor.recording.part_writer import CHUNK_S, PartWriter, refuse_if_open
from monitor.recording.pool import shared_pool
from monitor.recording.state import RecordingState
from monitor.support.database import error_code
from monitor.support.version import __version__

__all__ = ["Recorder", "default_path"]

RETRY_S = 10.0
"""How much signal is held while saving fails. An outage that is shorter loses nothing."""
STALL_S = 10.0
"""A disk that has not answered for this long is reported."""
LOSS_SHOWN_S = 30.0
"""The loss of the file is reported for this long, although a new one takes over at once."""
# Samples are given up when the disk has hung for this long, or this many of them wait for it.
_HUNG_S = 120.0
_MOST_WAITING = 64_000_000
_LARGEST_CHUNK = 1 << 19
_FLOAT = np.dtype(np.float64)

_log = logging.getLogger(__name__)
_awake_s = HostClock().awake_s


class Recorder:
    """Keeps an engine's inputs, events and alarms in a new file, saved once a second.

    With `roll_daily`, each local midnight begins another file on the same time line.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        info: SourceInfo,
        settings: Settings,
        *,
        label: str = "",
        overwrite: bool = False,
        roll_daily: bool = False,
    ) -> None:
        self._path, self._settings = Path(path), settings
        started_at = info.started_at or datetime.now().astimezone() - timedelta(0, info.start_s)
        self._started_at = started_at if started_at.tzinfo else started_at.astimezone()
        self._info = info = replace(info, started_at=self._started_at, end_s=None)
        zone = self._started_at.tzname() or ""
        try:
            header = Header(uuid.uuid4().hex, 1, __version__, zone, label, info, settings)
            header = plain.copy(header)
        except plain.MALFORMED as error:
            raise UserError(f"cannot record {info.name or 'this source'}: {error}") from None
        self._store = _new_store(self._path, header, overwrite)
        self._saved_s = self._cut_s = info.start_s
        self._roll_s = self._next_midnight_s() if roll_daily else math.inf
        self._merger = Merger(ChannelClocks(info))
        self._waiting: deque[Chunk] = deque()
        self._waiting_size = 0
        self._problem, self._answered, self._closed = "", _awake_s(), False
        self._loss, self._loss_until, self._rescue_at = "", -math.inf, -math.inf
        # `write` takes only the first, which is never held while the disk is used.
        self._memory, self._disk = threading.Lock(), threading.Lock()
        self._pool = shared_pool()
        self._pool.add(self.save)

    @property
    def state(self) -> RecordingState:
        """The file that is being written, and why recording has stopped if it has."""
        return RecordingState(self._store.path, self.problem)

    @property
    def problem(self) -> str:
        """Why recording has stopped or lost something; empty if all is well."""
        now_s = _awake_s()
        if self._loss and now_s < self._loss_until:
            return self._loss
        is_stalled = now_s - self._answered > STALL_S and not self._closed
        return self._problem or ("the disk does not answer" if is_stalled else "")

    def write(self, item: Input, update: Update | None) -> None:
        """Keep an input, and what it brought about if it was analysed. Never waits or raises."""
        with self._memory:
            if self._closed:
                return
            try:
                self._add(item)
                if update is not None:
                    if isinstance(item, Restore):
                        self._merger.add_alarms(_carried_over(plain.copy(item), update.time))
                    self._add_results(update)
                is_long = update is not None and update.time - self._cut_s >= CHUNK_S
                if is_long or self._merger.size >= _LARGEST_CHUNK:
                    self._cut()
            except Exception as error:
                _log.warning("%s: an input was left out: %r", self._path, error)

    def write_held(self, items: list[Samples | Tick]) -> None:
        """Keep `items` that an engine holds, which will not change. Never waits or raises."""
        with self._memory:
            for item in () if self._closed else items:
                try:
                    self._add(item, must_copy=False)
                except Exception as error:
                    _log.warning("%s: an input was left out: %r", self._path, error)
            if self._merger.size >= _LARGEST_CHUNK:
                self._cut()

    def write_results(self, updates: Iterable[Update]) -> None:
        """Keep `updates` that came later than their inputs. Never waits or raises."""
        with self._memory, contextlib.suppress(*plain.MALFORMED):
            for update in () if self._closed else updates:
                self._add_results(update)

    def save(self) -> None:
        """Save all that was written, and wait for the disk. A failure shows in `state`."""
        with self._disk:
            if not self._closed:
                self._save_waiting()

    def close(self, update: Update | None = None) -> None:
        """Save the rest, with what the engine's `flush` gave, and leave one single file."""
        self._pool.remove(self.save)
        with self._disk:
            if self._closed:
                return
            with self._memory, contextlib.suppress(*plain.MALFORMED):
                self._closed = True
                if update is not None:
                    self._add_results(update)
            self._rescue_at = -math.inf
            self._save_waiting()
            try:
                if not self._waiting:
                    self._store.finish(CLOSED)
            except Exception as error:
                self._problem = _cause(error)
            self._store.close()

    def _add(self, item: Input, must_copy: bool = True) -> None:
        if type(item) is Samples and 0 < (count := len(item.values)) <= _LARGEST_CHUNK:
            values = item.values
            # A source may use its buffers again.
            if must_copy or values.dtype is not _FLOAT or values.ndim != 1:
                values = np.array(values, np.float64).reshape(count)
            self._merger.add_values(Samples, item.channel, values)
            return
        if not isinstance(item, Samples | Intervals):
            check(item)
            self._merger.add(item if isinstance(item, Tick) else plain.copy(item))
            return
        count = len(item.values)
        values = np.array(item.values, np.float64).reshape(count)
        if isinstance(item, Samples):
            item = Samples(item.channel, values)
        else:
            normal = None if item.normal is None else np.array(item.normal, np.bool_).reshape(count)
            item = Intervals(item.channel, values, normal)
        while len(item.values) > _LARGEST_CHUNK:
            self._merger.add(part_of(item, slice(_LARGEST_CHUNK)))
            self._cut()
            item = part_of(item, slice(_LARGEST_CHUNK, None))
        if count:
            self._merger.add(item)

    def _add_results(self, update: Update) -> None:
        for news in update.channels:
            if len(news.events) or news.events.quality:
                self._merger.add_events(news.channel.name, news.events)
        if update.alarms:
            self._merger.add_alarms([plain.copy(event) for event in update.alarms])

    def _cut(self) -> None:
        if not self._merger.size:
            return
        self._waiting_size += self._merger.size
        self._waiting.append(self._merger.take())
        self._cut_s = self._waiting[-1].end_s
        if self._waiting_size > _MOST_WAITING or _awake_s() - self._answered > _HUNG_S:
            self._give_up_samples()

    def _give_up_samples(self) -> None:
        self._waiting = deque([without_samples(self._waiting, self._info)])
        self._waiting_size = 0

    def _save_waiting(self) -> None:
        with self._memory:
            self._answered = _awake_s()
            self._cut()
            count = len(self._waiting)
        if _awake_s() >= self._rescue_at and not self._store.is_in_place():
            self._rescue()
        while count and self._save_next():
            count -= 1

    def _rescue(self) -> None:
        """Until a copy succeeds, saving goes on in the old file, which lasts while it is open."""
        lost = path = self._store.path
        is_taken = os.path.lexists(lost)
        if is_taken:
            path = names.unused(names.first_part(lost))
        loss = f"{lost.name} was deleted, moved or replaced"
        try:
            self._store.move_to(path)
        except Exception as error:
            loss += f", and no new file can be made: {_cause(error)}"
            until, self._rescue_at = math.inf, _awake_s() + RETRY_S
        else:
            loss += f"; what could be read of it is in a new file, {path}"
            until, self._path = _awake_s() + LOSS_SHOWN_S, path if is_taken else self._path
        if loss != self._loss or until < math.inf:
            _log.error("%s", loss)
        self._loss, self._loss_until = loss, until

    def _save_next(self) -> bool:
        with self._memory:
            if not self._waiting:
                return False
            chunk = self._waiting.popleft()
            self._waiting_size = self._waiting_size if self._waiting else 0
        try:
            # Waiting for a merge spreads a ward's new files over the minute after midnight.
            is_due = self._saved_s >= self._roll_s and self._store.is_merged
            if is_due and self._store.is_in_place():
                self._roll()
            self._store.append(chunk)
        except Exception as error:
            with self._memory:
                self._problem = _cause(error)
                self._waiting.appendleft(chunk)
                if self._waiting[-1].end_s - self._saved_s > RETRY_S:
                    self._give_up_samples()
            return False
        self._problem, self._answered, self._saved_s = "", _awake_s(), chunk.end_s
        for item in chunk.items:
            if isinstance(item, ChangeSettings):
                self._settings = item.settings
        return True

    def _roll(self) -> None:
        old = self._store
        old.finish(CONTINUED)
        header = replace(old.header, part=old.header.part + 1, settings=self._settings)
        paths = (names.part_path(self._path, number) for number in itertools.count(header.part))
        path = next(path for path in paths if not path.exists())
        self._store = PartWriter(path, header, old.number, self._saved_s)
        self._roll_s = self._next_midnight_s()
        old.close()

    def _next_midnight_s(self) -> float:
        today = (self._started_at + timedelta(seconds=self._saved_s)).astimezone().date()
        midnight = datetime.combine(today + timedelta(days=1), datetime.min.time()).astimezone()
        return (midnight - self._started_at).total_seconds()


def _carried_over(restore: Restore, time: float) -> list[AlarmEvent]:
    """The engine does not announce these again, but the stored alarms must tell all that showed."""
    return [
        AlarmEvent(time, Change.RAISED if alarm.active else Change.LATCHED, alarm)
        for alarm in restore.alarms
    ]


def _new_store(path: Path, header: Header, overwrite: bool) -> PartWriter:
    try:
        if path.is_file():
            refuse_if_open(path)
            if overwrite:
                path.unlink()
        if path.exists():
            raise UserError(f"{path} exists already; choose another name")
        return PartWriter(path, header, start_s=header.info.start_s)
    except (OSError, sqlite3.Error) as error:
        raise UserError(
            f"cannot record to {path}: {_cause(error)}; choose another place, or do not record"
        ) from None


def _cause(error: Exception) -> str:
    code = error_code(error)
    if code == sqlite3.SQLITE_FULL:
        return "the disk is full"
    if code == sqlite3.SQLITE_IOERR:
        return "the disk is full or has failed"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
