"""Kernels are compiled by child processes. The tests' cache lacks one small kernel."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from acquisition.source import Kind
from kernels import cache
from monitor.engine.compiling import prepare_kinds

SCRIPT = """
import json, sys
from acquisition.source import Kind
from kernels.leads.fusion import fuse
from monitor.engine.compiling import prepare_kinds

sys.executable = sys.argv[1]
told = []
prepare_kinds([Kind.ECG, Kind.ECG], lambda *progress: told.append(progress))
print(json.dumps([told, len(fuse.stats.cache_hits), len(fuse.signatures)]))
"""
EVERY_USE = """
import sys
from acquisition.simulator import SimulatedPatient
from monitor.analysis.results import analyze
from monitor.engine.compiling import prepare
import gc, numba

def signatures():
    found = (x for x in gc.get_objects() if isinstance(x, numba.core.dispatcher.Dispatcher))
    ours = (x for x in found if x.__module__.startswith("kernels"))
    return {(x.__name__, each) for x in ours for each in x.signatures}

patient = SimulatedPatient("ectopy", duration_s=400)
prepare(patient.info.channels)
before = signatures()
for series in analyze(patient).series.values():
    evidence = series.evidence
    dict(evidence.hrv), evidence.bands
print(len(before), [name for name, _ in signatures() - before])
"""


def run(script, *words, **environment):
    root = str(Path(cache.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": root} | environment
    return subprocess.check_output([sys.executable, "-c", script, *words], env=environment)


@pytest.fixture
def without_the_vote(tmp_path):
    prepare_kinds([Kind.ECG, Kind.ECG])
    (tmp_path / "kernels").mkdir()
    for folder in cache._root().iterdir():
        if not folder.name.startswith("leads-"):
            (tmp_path / "kernels" / folder.name).symlink_to(folder)
    return {"NUMBA_CACHE_DIR": str(tmp_path)}


def test_a_child_compiles_what_is_lacking_and_the_next_run_says_nothing(without_the_vote):
    first, second = (json.loads(run(SCRIPT, sys.executable, **without_the_vote)) for _ in "12")
    assert first == [[["the leads' vote", 0, 1], ["", 1, 1]], 1, 1]
    assert second == [[], 1, 1]


def test_a_script_is_told_why_it_waits(without_the_vote, capfd):
    script = SCRIPT.replace(", lambda *progress: told.append(progress)", "")
    run(script, sys.executable, **without_the_vote)
    assert capfd.readouterr().err == "compiling the leads' vote: 0 of 1 parts done\n"


def test_if_no_child_can_start_the_process_compiles_for_itself(without_the_vote):
    told, loaded, compiled = json.loads(run(SCRIPT, "no-such-program", **without_the_vote))
    assert (told[-1], loaded, compiled) == (["", 1, 1], 0, 1)


def test_an_analysis_needs_no_kernel_that_was_not_prepared():
    count, lacking = run(EVERY_USE).decode().split(maxsplit=1)
    assert (int(count) > 10, lacking.strip()) == (True, "[]")
