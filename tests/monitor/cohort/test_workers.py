import os
import signal
import subprocess
import sys

import pytest

from acquisition.errors import UserError
from monitor.cohort.workers import each_result

SCRIPT = """
import sys, time
from monitor.cohort.workers import each_result

if __name__ == "__mp_main__":
    print("importing", flush=True)
    time.sleep(0.5)
else:
    try:
        list(each_result(time.sleep, [0, 300, 300], 2))
    except KeyboardInterrupt:
        sys.exit(130)
"""


def test_a_worker_that_dies_is_one_clear_error():
    tasks = ["0", "__import__('os')._exit(1)", "0"]
    with pytest.raises(UserError, match="fewer jobs"):
        list(each_result(eval, tasks, 2))


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("ending", ["ctrl-c", "killed"])
def test_workers_end_with_their_parent_and_print_no_traceback(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell's background jobs ignore Ctrl-C, and pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        assert parent.stdout.read(20).count(b"importing") == 2
        if ending == "ctrl-c":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            parent.kill()
        # The pipes close only when every worker has gone.
        _, errors = parent.communicate(timeout=120)
    assert b"Traceback" not in errors
    assert parent.returncode == (130 if ending == "ctrl-c" else -signal.SIGKILL)
