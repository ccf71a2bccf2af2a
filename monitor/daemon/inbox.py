"""Local commands, passed as files. Anyone who can write to the folder can send them.

The daemon's own user and root use a socket instead, which works on a full disk too.
"""

import contextlib
import json
import logging
import os
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import UserError
from monitor.daemon import command_socket
from monitor.daemon.messages import parse_command
from monitor.daemon.protocol import BedCommand
from monitor.daemon.state_file import another_daemon
from monitor.support import private
from monitor.support.disk import FULL_OR_FAILED

RELOAD = "reload"
TAKEN_WITHIN_S = 5.0
ANSWERED_WITHIN_S = 30.0
_EVERY_S = 0.2

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Request:
    """A command, or `RELOAD`. `answer` is told why it is refused, or "" if it is not."""

    what: BedCommand | str
    answer: Callable[[str], None] = lambda _: None


def send(state_folder: Path, name: str, bed: str = "", /, **fields: object) -> None:
    """Hand a running daemon a command, and raise `UserError` unless it accepts it."""
    payload = json.dumps(fields)
    if name != RELOAD:
        parse_command(name, payload.encode())
    request = json.dumps([name, bed, payload])
    try:
        refusal = command_socket.ask(state_folder, request, ANSWERED_WITHIN_S)
        if refusal is None:
            refusal = _ask_by_file(state_folder, request)
    except TimeoutError:
        raise UserError("the daemon took the command but has not answered; see its log") from None
    except OSError as error:
        raise UserError(
            f"cannot leave a command in {state_folder}: {error.strerror}; "
            "see that the daemon runs, and send the command as its user"
        ) from None
    if refusal:
        raise UserError(refusal)


def _ask_by_file(state_folder: Path, request: str) -> str:
    path = state_folder / "inbox" / f"{time.time_ns()}-{os.getpid()}.json"
    absent = UserError(f"no daemon is running with its state in {state_folder}; start it first")
    if not path.parent.is_dir():
        raise absent
    _write_whole(path, request)
    if not _wait(lambda: not path.exists(), TAKEN_WITHIN_S):
        with contextlib.suppress(FileNotFoundError):
            path.unlink()
            raise absent
    answer = path.with_suffix(".answer")
    if not _wait(answer.exists, ANSWERED_WITHIN_S):
        raise TimeoutError
    refusal = answer.read_text("utf-8")
    answer.unlink()
    return refusal


class Inbox:
    """Watches the folder and the socket. `is_alone` says that no other daemon has this state."""

    def __init__(
        self, state_folder: Path, on_request: Callable[[Request], None], *, is_alone: bool = True
    ) -> None:
        self._folder, self._on_request = state_folder / "inbox", on_request
        self._socket: command_socket.Server | None = None
        try:
            self._socket = command_socket.Server(state_folder, self._ask)
        except OSError as error:
            if not is_alone and command_socket.is_taken(error):
                raise another_daemon(state_folder) from None
            _log.warning("commands will fail while the disk is full: %s", error.strerror)
        try:
            private.make_folder(self._folder)
            for stale in self._folder.iterdir():  # Left by an earlier run, and out of date.
                stale.unlink()
        except OSError as error:
            if error.errno not in FULL_OR_FAILED:
                self._close_socket()
                raise
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="inbox", daemon=True).start()

    def close(self) -> None:
        """Take no more."""
        self._closed.set()
        self._close_socket()

    def _close_socket(self) -> None:
        if self._socket:
            self._socket.close()

    def _watch(self) -> None:
        while not self._closed.wait(_EVERY_S):
            with contextlib.suppress(OSError, queue.Empty):
                if not self._folder.is_dir():
                    private.make_folder(self._folder)
                for path in sorted(self._folder.glob("*.json")):
                    raw = path.read_bytes()
                    path.unlink()
                    _write_whole(path.with_suffix(".answer"), self._ask(raw))

    def _ask(self, raw: bytes) -> str:
        try:
            name, bed, payload = map(str, json.loads(raw))
            what = (
                name if name == RELOAD else BedCommand(bed, parse_command(name, payload.encode()))
            )
        except (ValueError, TypeError, RecursionError) as error:
            _log.warning("ignored a local command: %s", error)
            return f"the daemon cannot read the command: {error}"
        answers = queue.SimpleQueue[str]()
        self._on_request(Request(what, answers.put))
        return answers.get(timeout=ANSWERED_WITHIN_S)


def _write_whole(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    try:
        draft.write_text(text, "utf-8")
        draft.chmod(0o644)  # The other side may be another user. The folder decides who gets in.
        draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()
