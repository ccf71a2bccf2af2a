"""Who watches a bed, and the frames that are sent while anyone does."""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from monitor.daemon.bed_run import BedRun
from monitor.daemon.protocol import Watch
from monitor.daemon.recent import RecentPast, rows_of, signal_pieces
from monitor.model.settings import Settings
from monitor.model.snapshot import Snapshot
from monitor.model.update import Update
from monitor.recording.state import NOT_RECORDED
from monitor.ward.frames import LEASE_S, VALUE, Frame, SeriesPiece, array_text

# Whole frames take milliseconds to make, in which other beds wait for their turn.
_WHOLE_EVERY_S = 0.4
_MOST_VIEWERS = 64


class Viewers:
    """All who watch one bed get the same frames."""

    def __init__(self) -> None:
        self.until: dict[str, float] = {}
        """When each viewer's request ends, by `time.monotonic`."""
        self._strips: dict[str, str] = {}
        self._wants_whole = False
        self._whole_at = 0.0
        self._number = 0
        self._settings: Settings | None = None

    def take(self, request: Watch) -> None:
        """Begin, prolong or end a viewer's watch."""
        if request.stop:
            if request.viewer in self.until:  # The next turn drops it, and tidies up.
                self.until[request.viewer] = 0.0
            return
        self._drop(request.viewer)
        if len(self.until) >= _MOST_VIEWERS:  # The frames go on for it, as they do for the others.
            self._drop(next(iter(self.until)))
        self.until[request.viewer] = time.monotonic() + LEASE_S
        self._wants_whole |= request.whole
        if request.strip:
            self._strips[request.viewer] = request.strip

    def frames(self, run: BedRun, patient: str, now: float) -> Iterator[Frame]:
        """Yield what is due after a turn. With the last viewer gone, nothing is."""
        for viewer in [viewer for viewer, until in self.until.items() if until < now]:
            self._drop(viewer)
        if (past := run.past) is None:
            return
        if not self.until:
            self.forget(run)
            return
        snapshot, unsent, past.unsent = run.bed.snapshot(), past.unsent, []
        self._number += 1
        frame = self._frame(run, patient, snapshot, unsent or ())
        if self._strips:
            asked = self._strips.pop(next(iter(self._strips)))
            frame = dataclasses.replace(frame, strip=past.strip(asked))
        if unsent is not None:
            yield frame
        if unsent is None or (self._wants_whole and now >= self._whole_at):
            self._wants_whole, self._whole_at = False, now + _WHOLE_EVERY_S
            yield _whole(frame, run, past, snapshot)

    def forget(self, run: BedRun) -> None:
        """Stop collecting news for frames."""
        if run.past:
            run.past.unsent = None

    def _drop(self, viewer: str) -> None:
        self.until.pop(viewer, None)
        self._strips.pop(viewer, None)

    def _frame(
        self, run: BedRun, patient: str, snapshot: Snapshot, updates: Sequence[Update]
    ) -> Frame:
        recording = run.bed.recorder.state if run.bed.recorder else NOT_RECORDED
        before, self._settings = self._settings, snapshot.settings
        series = (
            SeriesPiece(
                s.name,
                s.unit,
                s.settled_s,
                s.irregular,
                array_text(rows_of(updates, s.name), VALUE),
            )
            for s in snapshot.series
        )
        return Frame(
            run=run.token,
            number=self._number,
            sent_s=time.monotonic(),
            time=snapshot.time,
            patient=patient,
            recording=recording.path.name if recording.path else None,
            recording_problem=recording.problem or run.recording_problem,
            channels=snapshot.channels,
            figures=snapshot.figures,
            alarms=snapshot.alarms,
            paused_until_s=snapshot.paused_until_s,
            signals=signal_pieces(updates),
            series=tuple(series),
            allow_limit_changes=run.allow_limit_changes,
            settings=None if snapshot.settings is before else snapshot.settings,
            **_log_of(updates),  # type: ignore[arg-type]
        )


def _whole(frame: Frame, run: BedRun, past: RecentPast, snapshot: Snapshot) -> Frame:
    series = []
    for piece in frame.series:
        rows, since_s = past.values(piece.name)
        series.append(dataclasses.replace(piece, values=array_text(rows, VALUE), since_s=since_s))
    started_at = datetime.fromtimestamp(run.unix_s(0.0), UTC)
    return dataclasses.replace(
        frame,
        signals=past.signals(),
        series=tuple(series),
        settings=snapshot.settings,
        info=dataclasses.replace(run.info, started_at=started_at, profiles=()),
        **_log_of(past.entries()),  # type: ignore[arg-type]
    )


def _log_of(updates: Sequence[Update]) -> dict[str, tuple[object, ...]]:
    return {
        "marks": tuple(each for update in updates for each in update.marks),
        "alarm_log": tuple(each for update in updates for each in update.alarms),
        "limit_log": tuple(each for update in updates for each in update.limits),
        "notices": tuple(each for update in updates for each in update.notices),
    }
