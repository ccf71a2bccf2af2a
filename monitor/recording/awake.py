"""Hold off system sleep, where the system lets us. Sleep that comes anyway becomes a gap."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired

# Each holds its lock while `cat` runs, and `cat` ends when our pipe closes, even on SIGKILL.
_CAFFEINATE = ("caffeinate", "-i", "-s", "cat")
_INHIBIT = (
    "systemd-inhibit",
    "--what=sleep",
    "--who=bedside-monitor",
    "--why=A recording is running",
    "cat",
)
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x00000001
_WAIT_S = 2.0


@contextlib.contextmanager
def keep_awake() -> Iterator[None]:
    """Keep the computer from sleeping while the block runs. The screen may still turn off."""
    with contextlib.ExitStack() as undo:
        if sys.platform == "win32":
            set_state = ctypes.windll.kernel32.SetThreadExecutionState
            set_state(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
            undo.callback(set_state, ctypes.c_uint(_ES_CONTINUOUS))
        else:
            command = _CAFFEINATE if sys.platform == "darwin" else _INHIBIT
            with contextlib.suppress(OSError):
                # With no terminal it cannot ask for a password, and Ctrl+C does not reach it.
                holder = Popen(
                    command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, start_new_session=True
                )
                undo.callback(_stop, holder)
        yield


def _stop(holder: Popen[bytes]) -> None:
    try:
        holder.communicate(timeout=_WAIT_S)
    except TimeoutExpired:
        holder.kill()
        holder.wait()
