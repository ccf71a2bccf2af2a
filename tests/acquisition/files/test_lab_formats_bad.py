"""Cut, empty, oversized and fuzzed files of the laboratories' formats."""

import gzip
import json
import random
import re
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import pytest

from acquisition.errors import UserError
from acquisition.source import Gap
from tests import needs
from tests.acquisition.files import lab_files as lab
from tests.acquisition.files.reading import read
from tests.acquisition.files.test_bad_files import ROUNDS, damaged

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BIDS_NAME = "sub-01_physio.tsv.gz"
PYTHON_WORDS = re.compile(r"Error|Traceback|NoneType|index|struct\b|unpack_from|codec|literal|\n")
CAPPED = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
import bioread, fitdecode, openpyxl, scipy.io
from acquisition.errors import UserError
from acquisition.files import open_file
for path in sys.argv[1:]:
    start, said = time.process_time(), "read"
    try:
        open_file(path)
    except UserError as error:
        said = str(error)
    peak_mb = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1000
    print(json.dumps([said, time.process_time() - start, peak_mb]))
"""


def real_acq():
    return needs.data("field") / "biopac_nojournal-5.0.1.acq"


def write_acq(path):
    path.write_bytes(real_acq().read_bytes())
    return path


WRITERS = {
    "a.acq": write_acq,
    "packed.acq": lambda path: lab.compressed_acq(real_acq(), path),
    "a.fit": lab.write_fit,
    BIDS_NAME: lab.write_bids,
    "a.xlsx": lab.write_workbook,
    "a.mat": lab.write_matlab,
    "packed.mat": lambda path: lab.write_matlab(path, compressed=True),
    "a.ecg": lab.write_ishne,
    "a.csv.gz": lab.write_gzip,
    "a.vital": lab.write_vital,
}


def outcome(path):
    """Return the refusal, which must be one line of ours, or else the source, read to its end."""
    try:
        got = read(path)
    except UserError as error:
        said = str(error).replace(str(path.parent), "")
        assert path.name.partition(".")[0] in said
        assert not PYTHON_WORDS.search(said)
        return said
    assert 0 <= got.info.end_s < float("inf")
    assert all(0 <= gap.seconds < float("inf") for gap in got.blocks if isinstance(gap, Gap))
    return got


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_or_empty_file_never_passes_for_a_whole_one(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    content = path.read_bytes()
    assert not isinstance(outcome(path), str)
    for size in (0, 16, 40, 130, *(len(content) * tenths // 10 for tenths in (3, 6, 9))):
        if size < len(content):
            path.write_bytes(content[:size])
            got = outcome(path)
            assert isinstance(got, str) or (name in ("a.ecg", "a.vital") and "cut" in got.said)
            assert size or "is empty" in got


@pytest.mark.parametrize("name", WRITERS)
def test_fuzzed(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    chance, content = random.Random(name), path.read_bytes()
    for _ in range(ROUNDS // (10 if name.endswith("acq") else 2)):
        path.write_bytes(damaged(content, chance, len(content) // 8))
        outcome(path)


def test_fuzzed_vital_packets_give_no_traceback_and_keep_no_memory(tmp_path):
    path, chance, content = tmp_path / "a.vital", random.Random(19), lab.vital_bytes()
    held, opened = [], 0
    tracemalloc.start()
    try:
        for _ in range(4 * ROUNDS):
            changed = bytearray(damaged(content, chance, 200) if chance.random() < 0.3 else content)
            for _ in range(chance.choice([1, 3]) if changed else 0):
                at = chance.randrange(min(len(changed), chance.choice([250, len(changed)])))
                changed[at] = chance.choice([0, 1, 0x7F, 0xFF, chance.randrange(256)])
            path.write_bytes(gzip.compress(changed, 1))
            opened += not isinstance(outcome(path), str)
            held.append(tracemalloc.get_traced_memory()[0])
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert opened > ROUNDS
    assert min(held[-ROUNDS:]) - min(held[ROUNDS : 2 * ROUNDS]) < 200_000


def gzip_of_a_gigabyte(path, start, filler):
    path.write_bytes(
        gzip.compress(start) + gzip.compress(filler * (1_000_000 // len(filler))) * 1000
    )


def grown(path, size):
    with path.open("r+b") as file:
        file.truncate(size)


def huge_files(folder):
    """Yield each file with what its refusal must say."""
    for name, start, filler in [
        ("rr.csv.gz", b"RR\n", b"800\n"),
        (lab.write_bids(folder / BIDS_NAME).name, b"", b"0\t0\t0\n"),
        ("a.vital", lab.vital_bytes(), lab.wave(1, 0, [0])),
    ]:
        gzip_of_a_gigabyte(folder / name, start, filler)
        yield folder / name, "times its size"
    (folder / "blank.gz").write_bytes(gzip.compress(b"800\n" * 50 + b"\n" * 30_000_000))
    yield folder / "blank.gz", "times its size"
    yield lab.write_vital(folder / "b.vital", [lab.packet(7, b"")] * 300_000), "hold no data"
    yield lab.write_vital(folder / "c.vital", [b"\x01\xff\xff\xff\xff"]), "cut short"

    for name, part, megabytes, message in [
        ("a.xlsx", "xl/worksheets/sheet1.xml", 120, "times its size"),
        ("b.xlsx", "xl/sharedStrings.xml", 40, "32 MB of text"),
        ("a.zip", "BVP.csv", 120, "times its size"),
    ]:
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml" if name.endswith("xlsx") else "info.txt", "")
            archive.writestr(part, bytes(megabytes << 20))
        yield folder / name, message
    with (
        zipfile.ZipFile(lab.write_workbook(folder / "c.xlsx")) as right,
        zipfile.ZipFile(folder / "d.xlsx", "w") as wrong,
    ):
        for name in right.namelist():
            wrong.writestr(name, right.read(name).replace(b'<row r="61"', b'<row r="2000000000"'))
    yield folder / "d.xlsx", "rows"

    content = lab.write_matlab(folder / "a.mat").read_bytes()
    packed = zlib.compress(struct.pack("<2I", 14, 4_000_000_000) + content[136:] + bytes(1 << 20))
    (folder / "b.mat").write_bytes(content[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    yield folder / "b.mat", "times its size"
    grown(folder / "a.mat", 1 << 30)
    yield folder / "a.mat", "512 MB"
    grown(lab.write_fit(folder / "a.fit"), 1 << 30)
    yield folder / "a.fit", "32 MB"
    lab.write_bids(folder / "sub-02_physio.tsv.gz")
    grown(folder / "sub-02_physio.json", 1 << 30)
    yield folder / "sub-02_physio.tsv.gz", "1 MB"
    grown(lab.write_ishne(folder / "a.ecg"), 1 << 31)
    yield folder / "a.ecg", "^read$"

    for name, message in [("a.acq", "cut short"), ("packed.acq", "times its size")]:
        reader, *_ = lab.acq_parts(WRITERS[name](folder / name))
        content, header = bytearray((folder / name).read_bytes()), reader.channel_headers[0]
        lab.set_field(content, header, header.offset, "lBufLength", 2_000_000_000)
        (folder / name).write_bytes(content)
        yield folder / name, message


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and needs sparse files")
def test_what_is_or_claims_to_be_huge_is_refused_quickly_in_little_memory(tmp_path):
    files = dict(huge_files(tmp_path))
    command = [sys.executable, "-c", CAPPED, *files]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    assert (done.returncode, done.stderr) == (0, "")
    for (path, message), line in zip(files.items(), done.stdout.splitlines(), strict=True):
        said, cpu_s, peak_mb = json.loads(line)
        assert re.search(message, said), path.name
        assert cpu_s < 5, path.name
        assert peak_mb < 250, path.name
