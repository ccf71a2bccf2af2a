import os
import subprocess
import sys

import pytest

from monitor.support import cores

needs_affinity = pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")


@pytest.mark.parametrize(
    ("workers", "usable", "expected"),
    [
        (2, [3, 5], [3, 5]),
        (4, [0, 1], [0, 1, 0, 1]),
        (1, [0, 1], [None]),
        (3, [0, 1], [None] * 3),
        (2, [0, 1, 2, 3], [None] * 2),
    ],
)
def test_workers_get_cores_only_if_every_core_gets_as_many(workers, usable, expected):
    assert cores.share_out(workers, usable) == expected


@needs_affinity
def test_a_confined_process_counts_only_its_own_core():
    core = cores.usable()[-1]
    code = "from monitor.support import cores; input(); print(cores.usable())"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        cores.confine(child.pid, core)
        assert child.communicate("\n")[0] == f"[{core}]\n"


@needs_affinity
def test_a_core_that_is_gone_leaves_the_process_as_it_was():
    before = cores.usable()
    cores.confine(os.getpid(), os.cpu_count() + 100)
    assert cores.usable() == before
