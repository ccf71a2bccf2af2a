from datetime import datetime

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files.formats import edf
from acquisition.source import Kind, Mark, Stretch
from tests.acquisition.files.binaries import WAVE, write_edf
from tests.acquisition.files.reading import read


@pytest.fixture(params=[500, 1 << 19], autouse=True)
def block_size(request, monkeypatch):
    monkeypatch.setattr(edf, "BLOCK_VALUES", request.param)


@pytest.mark.parametrize(("bdf", "step"), [(False, 5 / 2**16), (True, 5 / 2**24)])
def test_signals_and_annotations_are_read_whatever_the_files_name(tmp_path, bdf, step):
    got = read(write_edf(tmp_path / "night.rec", bdf=bdf))
    np.testing.assert_allclose(got.values(), WAVE, atol=step)
    assert got.analysed == {"ECG II": Kind.ECG, "Temp skin": Kind.TEMPERATURE}
    assert [(c.unit, c.rate_hz) for c in got.info.channels] == [("mV", 200), ("°C", 1)]
    assert got.channel().rails == (-2, 3)
    assert got.marks == [Mark(1.5, "lights off"), Mark(2, "tête", 3)]
    assert got.info.stretches == (Stretch(2, 5, "tête"),)
    assert (got.info.started_at, got.info.end_s) == (datetime(2025, 3, 4, 22, 30), 10)


def discontinuous(path, onsets):
    content = write_edf(path).read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in onsets.items():
        content = content.replace(b"+%d\x14\x14\0\0" % old, b"+%02d\x14\x14\0" % new)
    path.write_bytes(content)
    return path


def test_a_pause_in_a_discontinuous_file_is_a_gap(tmp_path):
    got = read(discontinuous(tmp_path / "a.edf", {7: 37, 8: 38, 9: 50}))
    assert got.gaps() == got.gaps("Temp skin") == [30, 11]
    assert got.times("Temp skin").tolist() == [0, 1, 2, 3, 4, 5, 6, 37, 38, 50]
    assert got.info.end_s == 51


def test_records_that_overlap_are_refused(tmp_path):
    with pytest.raises(UserError, match="data record 9 starts at 8 s"):
        read(discontinuous(tmp_path / "a.edf", {7: 37}))


def test_a_truncated_file_yields_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-100])
    got = read(path)
    assert len(got.values()) == 1800
    assert "9 of its 10 data records" in got.said


def test_a_file_that_was_never_closed_is_read_to_its_end(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"-1      " + content[244:])
    assert len(read(path).values()) == 2000


@pytest.mark.parametrize(
    ("size", "message"), [(100, "byte 100"), (600, "byte 600"), (1100, "first data record")]
)
def test_a_file_cut_before_any_data_is_refused_with_the_place(tmp_path, size, message):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(UserError, match=rf"a\.edf.*{message}"):
        read(path)
