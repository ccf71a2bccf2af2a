"""Starts, watches and stops one worker process for the supervisor."""

import contextlib
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence

from monitor.daemon.pipe import Pipe
from monitor.daemon.protocol import Assignment, WorkerAlive
from monitor.support import cores

# A worker that is silent for this long is hung. Until its first message it may be compiling.
SILENT_S = 10.0
STARTING_S = 600.0
# The least and the most delay before a restart. It doubles each time that a worker dies early.
RESTART_S = (0.5, 30.0)
_SHORT_LIFE_S = 60.0


class WorkerProcess:
    """The worker of some beds. `on_message` is given its messages, and None when it is gone."""

    def __init__(
        self,
        beds: Sequence[str],
        core: int | None,
        environment: Mapping[str, str],
        on_message: Callable[["WorkerProcess", object], None],
    ) -> None:
        self.beds = tuple(beds)
        self.is_ready = False
        self.start_at = 0.0
        """When a worker should be started, by `time.monotonic`; infinite while one runs."""
        self._core = core
        # With -P, a file in the working folder cannot pass for one of our packages.
        self._environment = {**environment, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._on_message = on_message
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe: Pipe | None = None
        self._started_at = self._deadline = math.inf
        self._restart_s = RESTART_S[0]
        self._is_hung = False

    @property
    def pid(self) -> int | None:
        """The worker's process id, if there is a worker."""
        return self._process.pid if self._process else None

    def start(self, assignments: Sequence[Assignment]) -> None:
        """Start a worker."""
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", "monitor.daemon.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
            start_new_session=True,
        )
        if self._core is not None:
            cores.confine(process.pid, self._core)
        assert process.stdin is not None
        assert process.stdout is not None
        self._started_at, self.start_at, self._is_hung = time.monotonic(), math.inf, False
        self._deadline = self._started_at + STARTING_S
        self._pipe = Pipe(process.stdout, process.stdin, lambda item: self._on_message(self, item))
        self._pipe.send(tuple(assignments))

    def send(self, message: object) -> bool:
        """Send the worker a message. Return whether there is a worker."""
        if self._pipe:
            self._pipe.send(message)
        return self._pipe is not None

    def note_alive(self, message: WorkerAlive) -> None:
        """Note that the worker's loop is running."""
        self.is_ready, self._deadline = message.is_ready, time.monotonic() + SILENT_S

    def extend_deadline(self, seconds: float) -> None:
        """Allow for time in which the supervisor itself did not run."""
        self._deadline += seconds

    def kill_if_hung(self) -> None:
        """End a worker that has been silent for too long. Its recordings survive that."""
        if self._process and time.monotonic() > self._deadline:
            self._is_hung = True
            self._process.kill()

    def ask_to_stop(self) -> None:
        """Have the worker close its recordings and end."""
        if self._pipe:
            self._pipe.close()

    def reap(self) -> str:
        """Clear up after a worker whose pipe has closed, and return what became of it."""
        process, now = self._process, time.monotonic()
        assert process is not None
        self.ask_to_stop()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.05)
        process.kill()
        is_short_lived = now - self._started_at < _SHORT_LIFE_S
        self._restart_s = min(2 * self._restart_s, RESTART_S[1]) if is_short_lived else RESTART_S[0]
        self._process = self._pipe = None
        self.is_ready, self.start_at = False, now + self._restart_s
        return "its process hung" if self._is_hung else "its process died"
