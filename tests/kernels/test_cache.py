"""The cache of compiled kernels, tried on a tiny kernel in a package of its own."""

import json
import os
import random
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kernels import cache
from tests.limits import full_disk

SOURCE = """
from kernels.jit import kernel, on_first_compile

@kernel
def double(x):
    return 2 * x

if __name__ == "__main__":
    import json, sys
    on_first_compile(lambda text: print(text, file=sys.stderr))
    print(json.dumps([double(x) for x in json.loads(sys.argv[1])] + [len(double.stats.cache_hits)]))
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "double.py").write_text(SOURCE)
    return tmp_path / "tiny" / "double.py"


def files(source):
    return [path for path in (source.parents[1] / "cache").rglob("*") if path.is_file()]


def doubled(source):
    """Return what a fresh copy of the kernel makes of 21, and whether it came from the cache."""
    double = runpy.run_path(str(source), run_name="tests")["double"]
    return double(21), bool(double.stats.cache_hits)


def start(source, values, **options):
    return subprocess.Popen(
        [sys.executable, source, json.dumps(values)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(Path(cache.__file__).parents[1])},
        **options,
    )


def test_a_damaged_file_is_compiled_again_and_mended(source):
    assert [doubled(source), doubled(source)] == [(42, False), (42, True)]
    [path], chance = files(source), random.Random(0)
    for trial in range(16):
        content = bytearray(path.read_bytes())
        place = chance.randrange(len(content)) if trial else 0
        content[place] ^= 1 << chance.randrange(8)
        path.write_bytes(content if trial % 4 else content[:place])
        assert [doubled(source), doubled(source)] == [(42, False), (42, True)]
    assert files(source) == [path]


def test_it_follows_the_sources_content_and_not_their_place(source, tmp_path):
    doubled(source)
    moved = shutil.copytree(source.parent, tmp_path / "moved" / "tiny") / source.name
    assert doubled(moved) == (42, True)
    changed = shutil.copytree(source.parent, tmp_path / "changed" / "tiny") / source.name
    changed.with_name("called.py").write_text("LIMIT = 1\n")
    assert doubled(changed) == (42, False)


def test_processes_that_compile_at_once_each_keep_their_own_signature(source):
    for process in [start(source, values) for values in ([1, 1.25], [1.25, 1])]:
        assert sorted(json.loads(process.communicate()[0])[:2]) == [2, 2.5]
    assert json.loads(start(source, [1, 1.25]).communicate()[0]) == [2, 2.5, 2]
    assert len(files(source)) == 2


def test_on_a_full_disk_it_compiles_says_so_and_leaves_nothing(source):
    out, err = start(source, [21], preexec_fn=full_disk).communicate()
    assert (json.loads(out), files(source)) == ([42, 0], [])
    assert b"as every run must" in err
