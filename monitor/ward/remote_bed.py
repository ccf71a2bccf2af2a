"""One bed of a ward as a session, which the bedside's own screen can show."""

import contextlib
import json
import math
import queue
import secrets
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from acquisition.errors import UserError
from acquisition.source import Mark, MarkRole
from monitor.model.edits import Edit
from monitor.model.inputs import Acknowledge, ChangeSettings, FreezeBaseline, Pause
from monitor.model.settings import Settings
from monitor.model.snapshot import Baseline
from monitor.recording import plain
from monitor.sessions.compilation import Compilation
from monitor.sessions.view import UserInput, View
from monitor.ward.broker import Connection
from monitor.ward.client import WardClient
from monitor.ward.frames import LEASE_S, Frame, FrameReader, NewerFrameError, limits_refusal
from monitor.ward.mirror import Mirror
from monitor.ward.topics import MESSAGE_VERSION

ANSWER_S = 3.0
"""A daemon that has sent nothing for this long is said not to answer."""
_ASK_AGAIN_S = 0.5
# Frames come once a round of the daemon. The pen takes about as long to draw each.
_DRAWN_IN_S = 0.16
_MOST_WAITING = 2000
# The two computers' clocks may run apart by this share.
_DRIFT = 2e-4
_SILENT = (
    "Its daemon does not answer. It may be stopped, or be of an earlier release, or the broker's "
    "access rules may keep it or this user from the waveforms. 'bedside daemon --acl' prints a "
    "daemon's rules."
)


class StripAnswer(NamedTuple):
    """The strip of the alarm with this `alarm_id`. The `view` is None if it is no longer kept."""

    alarm_id: str
    view: View | None
    is_final: bool


class RemoteBed:
    """Watches a `bed` over a connection of its own. Commands go through the ward's `client`.

    The curves are computed here, once the `compilation` is done.
    """

    def __init__(self, client: WardClient, bed: str, compilation: Compilation) -> None:
        self.bed, self._no_answer = bed, f"the daemon of {bed} does not answer"
        self.strip: StripAnswer | None = None
        """The answer to `ask_for_strip`, once it has come."""
        self._client, self._compilation = client, compilation
        self._viewer, self._topic = secrets.token_hex(8), client.broker.topics.live(bed, "watch")
        self._incoming: queue.Queue[tuple[bytes, float] | UserInput | None] = queue.Queue()
        self._reader = FrameReader()
        self._mirror: Mirror | None = None
        self._shown: Settings | None = None
        self._baselines: dict[str, Baseline] = {}
        self._drawing: tuple[View, float, float] | None = None
        """The newest view, where the pen stood when that came, and when that was."""
        self._wants_whole, self._has_curves, self._is_closed = True, False, False
        self._wanted_strip = self._refusal = self._unreadable = ""
        self._asked_at, self._heard_at, self._least_delay_s = -math.inf, time.monotonic(), math.inf
        self._connection = Connection(
            client.broker,
            [client.broker.topics.live(bed, "frames")],
            self._on_message,
            on_connect=self._ask_now,
        )
        self._thread = threading.Thread(target=self._work, name="remote bed", daemon=True)
        self._thread.start()
        self._connection.start()

    @property
    def is_open(self) -> bool:
        """Whether there is a view yet."""
        return self._drawing is not None

    @property
    def problem(self) -> str:
        """Why no frames come; empty while they do, or may soon."""
        if time.monotonic() - self._heard_at > ANSWER_S:
            return self._connection.problem or self._refusal or self._unreadable or _SILENT
        return "" if self.is_open else self._refusal or self._unreadable

    @property
    def limits_refusal(self) -> str:
        """Why the bed's limits cannot be changed; empty if they can."""
        if (mirror := self._mirror) is None or self.problem:
            return self._no_answer
        return "" if mirror.frame.allow_limit_changes else limits_refusal(self.bed)

    def view(self) -> View:
        """Return the newest view, once `is_open`. Its clock moves evenly between frames."""
        assert self._drawing is not None
        view = self._drawing[0]
        return replace(view, snapshot=replace(view.snapshot, time=self._pen_s()))

    def submit(self, item: UserInput) -> None:
        """Send the daemon a command. Windows, lags and baselines change on this screen alone.

        Raise `UserError` for a mark or a limit that the bed is known not to take.
        """
        client, mirror = self._client, self._mirror
        if isinstance(item, Mark) and (mirror is None or self.problem):
            raise UserError(self._no_answer)
        if mirror is None:
            return
        if isinstance(item, Acknowledge) and (alarm_id := item.alarm_id):
            client.acknowledge(self.bed, alarm_id + f"@{mirror.frame.run}" * ("@" not in alarm_id))
        elif isinstance(item, Pause):
            client.pause(self.bed, item.seconds)
        elif isinstance(item, Mark) and not mirror.frame.recording:
            raise UserError(f"{self.bed} is not being recorded, so it takes no mark or phase")
        elif isinstance(item, Mark):
            send = client.begin_phase if item.role is MarkRole.PHASE else client.mark
            # Its text may have taken a while to type.
            send(self.bed, item.text, max(self._pen_s() - item.time, 0.0))
        elif isinstance(item, ChangeSettings) and self._has_other_windows(item.settings):
            self._incoming.put(item)
        elif isinstance(item, ChangeSettings):
            for limit in item.settings.limits:
                if limit not in mirror.settings.limits:
                    if refusal := self.limits_refusal:
                        raise UserError(refusal)
                    client.set_limit(self.bed, limit.rule, limit.amount)
        else:
            self._incoming.put(item)

    def new_patient(self, label: str = "") -> None:
        """Have the daemon close the recording, and start afresh under this `label`."""
        self._client.new_patient(self.bed, label)

    def edit(self, edit: Edit) -> None:
        """Refuse: the log of edits lies on the daemon's disk."""
        raise UserError("the ward cannot edit a recording; replay it where it is kept")

    def write_report(self) -> Future[Path]:
        """Refuse: the recording lies on the daemon's disk."""
        raise UserError("the recording is on the daemon's computer; run 'bedside analyze' there")

    def ask_for_strip(self, alarm_id: str) -> None:
        """Ask for the signals around an alarm, or with "" for none."""
        self._wanted_strip, self.strip = alarm_id, None
        self._ask_now()

    def close(self) -> None:
        """Stop watching."""
        self._is_closed = True
        self._incoming.put(None)
        self._thread.join()
        self._connection.publish(self._topic, self._request(stop=True))
        self._connection.close()

    def _has_other_windows(self, settings: Settings) -> bool:
        now = self.view().snapshot.settings
        return (settings.windows, settings.max_lag) != (now.windows, now.max_lag)

    def _pen_s(self) -> float:
        assert self._drawing is not None
        view, from_s, at = self._drawing
        left = max(1 - (time.monotonic() - at) / _DRAWN_IN_S, 0.0)
        return view.snapshot.time - left * (view.snapshot.time - from_s)

    def _ask_now(self) -> None:
        self._asked_at = -math.inf
        self._incoming.put(None)

    def _on_message(self, _topic: str, payload: bytes, is_retained: bool) -> None:
        if not is_retained and self._incoming.qsize() < _MOST_WAITING:
            self._incoming.put((payload, time.monotonic()))

    def _work(self) -> None:
        while not self._is_closed:
            with contextlib.suppress(queue.Empty):
                item = self._incoming.get(timeout=_ASK_AGAIN_S / 2)
                if isinstance(item, tuple):
                    self._read(*item)
                elif item:
                    self._obey(item)
            self._wants_whole |= not self._has_curves and self._compilation.is_done
            self._ask_if_due()

    def _ask_if_due(self) -> None:
        has_strip = self.strip is not None and self.strip.is_final
        strip = "" if has_strip else self._wanted_strip
        every_s = _ASK_AGAIN_S if self._wants_whole or strip else LEASE_S / 3
        if not self._connection.problem and time.monotonic() - self._asked_at >= every_s:
            self._asked_at = time.monotonic()
            request = self._request(whole=self._wants_whole, strip=strip)
            self._connection.send(self._topic, request, self._note_answer)

    def _request(self, **fields: object) -> str:
        return json.dumps({"version": MESSAGE_VERSION, "viewer": self._viewer, **fields})

    def _note_answer(self, refusal: str) -> None:
        self._refusal = refusal and (
            f"The broker refuses to let this user watch it ({refusal}). "
            f"Its access rules must allow writing {self._topic}."
        )

    def _obey(self, item: UserInput) -> None:
        if isinstance(item, ChangeSettings):
            self._shown, self._wants_whole, self._asked_at = item.settings, True, -math.inf
        elif isinstance(item, FreezeBaseline):
            snapshot = self.view().snapshot
            self._baselines = {n: b for n, b in self._baselines.items() if n != item.series}
            if item.frozen and (series := snapshot.series_named(item.series)) and series.windows:
                self._baselines[item.series] = Baseline(snapshot.time, series.windows[0])

    def _read(self, payload: bytes, arrived_at: float) -> None:
        try:
            if frame := self._reader.take(payload):
                self._take(frame, arrived_at)
        except (*plain.MALFORMED, UserError) as error:
            self._wants_whole, self._mirror = True, None
            is_newer = isinstance(error, NewerFrameError)
            self._unreadable = "Its daemon is of a newer release: upgrade this one." * is_newer
            self._unreadable = self._unreadable or f"Its frames cannot be read: {error}"

    def _take(self, frame: Frame, arrived_at: float) -> None:
        mirror = self._mirror
        steps = frame.number - mirror.frame.number if mirror else None
        is_same_run = mirror is not None and frame.run == mirror.frame.run
        if frame.info and (self._wants_whole or not is_same_run or steps != 0):
            mirror = self._begin(frame, mirror if is_same_run else None)
        elif mirror and is_same_run and steps == 1 and not frame.info:
            mirror.add(frame)
        else:  # After a lost frame, curves would be wrong. They stand until a whole one comes.
            self._wants_whole |= not frame.info
            return
        if (strip := frame.strip) and strip.alarm_id == self._wanted_strip:
            still = mirror.strip_view(strip) if strip.signals else None
            self.strip = StripAnswer(strip.alarm_id, still, strip.is_final)
        # A frame that was held up on its way is as old as if it had come on time.
        drift_s, self._heard_at = _DRIFT * (arrived_at - self._heard_at), arrived_at
        self._least_delay_s = min(self._least_delay_s + drift_s, arrived_at - frame.sent_s)
        view = mirror.view(": ".join(filter(None, (self.bed, frame.patient))), self._baselines)
        view = replace(view, made_at=frame.sent_s + self._least_delay_s)
        if not self._has_curves and (doing := self._compilation.progress):
            view = replace(view, notices=(*view.notices, f"No curves yet. {doing}"))
        from_s = self._pen_s() if self._drawing and steps == 1 and is_same_run else frame.time
        self._drawing, self._unreadable = (view, from_s, time.monotonic()), ""

    def _begin(self, whole: Frame, before: Mirror | None) -> Mirror:
        assert whole.info is not None
        if before:
            info = before.info
        else:
            started_at = whole.info.started_at and whole.info.started_at.astimezone()
            info = replace(whole.info, started_at=started_at)
            self._baselines, self._shown, self._least_delay_s = {}, None, math.inf
        self._has_curves = self._compilation.is_done
        self._mirror = Mirror(whole, info, self._shown, with_curves=self._has_curves)
        self._wants_whole = False
        return self._mirror
