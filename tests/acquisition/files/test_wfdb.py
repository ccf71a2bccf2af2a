import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files import open_file
from acquisition.files.formats import wfdb_record
from acquisition.source import Stretch
from tests.acquisition.files.binaries import BEATS, COUNTS, write_annotations, write_record
from tests.acquisition.files.reading import drain, read

ECG = (COUNTS[:, 0] - 10) / 200


@pytest.mark.parametrize("format_", ["212", "16", "24", "516"])
def test_a_record_streams_with_its_channels_abreast(tmp_path, monkeypatch, format_):
    monkeypatch.setattr(wfdb_record, "BLOCK_VALUES", 1000)
    source = open_file(write_record(tmp_path, format_=format_))
    got = drain(source)
    np.testing.assert_array_equal(got.values("II"), ECG)
    np.testing.assert_array_equal(got.values("II"), got.channel().scale.physical(COUNTS[:, 0]))
    assert [block.channel for block in got.blocks] == ["II", "PLETH"] * 7
    assert got.info.end_s == 3001 / 250
    np.testing.assert_array_equal(drain(source).values("II"), ECG)


def test_an_invalid_sample_is_missing(tmp_path):
    counts = COUNTS.copy()
    counts[7, 0] = -2048
    values = read(write_record(tmp_path, counts=counts)).values()
    assert np.flatnonzero(np.isnan(values)).tolist() == [7]


def test_a_truncated_signal_file_yields_what_is_whole(tmp_path):
    header = write_record(tmp_path)
    signal = header.with_suffix(".dat")
    signal.write_bytes(signal.read_bytes()[: 3 * 1000 + 2])
    got = read(header)
    np.testing.assert_array_equal(got.values(), ECG[:1000])
    assert "cut short: 4 s of 12.004 s" in got.said


def test_a_header_need_not_give_the_length(tmp_path):
    header = write_record(tmp_path)
    header.write_text(header.read_text().replace(" 3001", "", 1))
    np.testing.assert_array_equal(read(header).values(), ECG)


def test_segments_are_joined_and_an_empty_one_is_a_gap(tmp_path):
    write_record(tmp_path, "one")
    write_record(tmp_path, "two", "16")
    (tmp_path / "all.hea").write_text("all/3 2 250 6502\none 3001\n~ 500\ntwo 3001\n")
    got = read(tmp_path / "all")
    np.testing.assert_array_equal(got.values(), np.r_[ECG, ECG])
    assert (got.gaps(), got.info.end_s) == ([2], 6502 / 250)


def test_rhythms_are_stretches_and_the_detector_is_the_default(tmp_path):
    header = write_record(tmp_path)
    write_annotations(tmp_path)
    got = read(header)
    assert got.info.stretches == (Stretch(0.2, 3.2, "N"), Stretch(3.2, 12.004, "AFIB"))
    assert got.channel().rate_hz == 250
    assert "--annotated-beats" in got.said


@pytest.mark.parametrize("way", ["flag", "no signals", "signal file missing"])
def test_annotated_beats_are_labelled_intervals_at_their_own_times(tmp_path, way):
    header = write_record(tmp_path)
    write_annotations(tmp_path, "ecg")
    if way == "no signals":
        header.write_text("rec 0 250\n")
    elif way == "signal file missing":
        header.with_suffix(".dat").unlink()
    got = read(header, annotated_beats=way == "flag")
    np.testing.assert_allclose(got.times(), BEATS[1:] / 250)
    assert got.normal().tolist() == [True, False, False, True, True]


def test_a_record_with_neither_signal_nor_beats_is_refused(tmp_path):
    header = write_record(tmp_path)
    header.with_suffix(".dat").unlink()
    with pytest.raises(UserError, match=r"rec\.dat is missing"):
        read(header)


def test_damaged_annotations_do_not_keep_the_signal_from_opening(tmp_path):
    header = write_record(tmp_path)
    header.with_suffix(".atr").write_bytes(b"\xff\xff\xff")
    assert "rec.atr" in read(header).said


def test_a_definition_on_which_wfdb_would_hang_is_refused(tmp_path):
    path = write_record(tmp_path).with_suffix(".atr")
    write_annotations(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"resolution", b"revolution"))
    with pytest.raises(UserError, match="not a definition"):
        read(path)


def test_a_text_file_beside_a_record_is_read_as_itself(tmp_path, read_text):
    write_record(tmp_path)
    assert read_text([800, 790], "rec.txt").values().tolist() == [800, 790]


def test_another_rate_rescales_the_whole_time_line(tmp_path):
    header = write_record(tmp_path)
    write_annotations(tmp_path)
    got = read(header, rate_hz=500)
    assert [channel.rate_hz for channel in got.info.channels] == [500, 500]
    assert (got.info.end_s, got.marks[1].time, got.info.stretches[1].start_s) == (6.002, 1.6, 1.6)


@pytest.mark.parametrize("path", ["s3://bucket/rec", "https://example.invalid/rec.hea"])
def test_an_address_never_reaches_wfdb(monkeypatch, path):
    monkeypatch.setattr("wfdb.rdheader", lambda *_: pytest.fail("wfdb was called"))
    with pytest.raises(UserError, match="is an address"):
        open_file(path)


def test_a_path_that_fsspec_would_follow_never_reaches_wfdb(monkeypatch, tmp_path):
    monkeypatch.setattr("wfdb.rdheader", lambda *_: pytest.fail("wfdb was called"))
    header = tmp_path / "zip::memory" / "rec.hea"
    with pytest.raises(UserError, match="'::'"):
        wfdb_record.read_record(header, header, None)
