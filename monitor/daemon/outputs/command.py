"""A program that is run for each alarm, without a shell."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping

from monitor.daemon.config import CommandConfig
from monitor.daemon.outputs import RejectedError, UnreachableError

FIELDS = ("bed", "patient", "id", "rule", "message", "priority", "change", "at")
PLACEHOLDER = re.compile(r"\{(\{[a-z_]+\})\}|(?<!\$)\{([a-z_]+)\}")
"""{{word}}, which stands for {word} itself, or a field."""
TRY_AGAIN = 75
"""The exit status that keeps an alarm in the outbox: EX_TEMPFAIL of sysexits.h."""


class Program:
    """It gets the message on standard input. What it prints is dropped, as it may be secret."""

    threads = 64

    def __init__(self, config: CommandConfig, environment: Mapping[str, str]) -> None:
        self.name, self._config, self._environment = config.name, config, environment

    def deliver(self, bed: str, text: str) -> None:
        config, message = self._config, json.loads(text)
        values = {field: str(message.get(field, "")).replace("\0", " ") for field in FIELDS}
        program, *rest = config.words
        arguments = [PLACEHOLDER.sub(lambda m: m[1] or values[m[2]], word) for word in rest]
        try:
            process = subprocess.Popen(
                [program, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=config.folder,
                env={**self._environment, **{f"BEDSIDE_{k.upper()}": v for k, v in values.items()}},
                start_new_session=True,
            )
        except OSError as error:
            raise UnreachableError(f"cannot run {program}: {error.strerror}") from None
        with process:
            try:
                process.communicate(f"{text}\n".encode(), config.timeout_s)
            except subprocess.TimeoutExpired:
                _kill(process)
                raise RejectedError(f"it ran for over {config.timeout_s:g} s") from None
        if status := process.returncode:
            kind = UnreachableError if status == TRY_AGAIN else RejectedError
            raise kind(f"exit status {status}")


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End the program, and what it has started."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
