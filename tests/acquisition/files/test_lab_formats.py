"""BIOPAC, FIT, BIDS, Excel, MATLAB, ISHNE and gzip, and the loose forms of WFDB and EDF."""

import gzip
import json
import re
import sys
import zipfile
from datetime import UTC, datetime, time, timedelta

import bioread
import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files.text import read_table
from acquisition.source import Guess, Kind, MarkRole, Samples, Stretch
from tests import needs
from tests.acquisition.files import lab_files as lab
from tests.acquisition.files.binaries import COUNTS, write_edf, write_record
from tests.acquisition.files.lab_files import RAMP, RR_MS
from tests.acquisition.files.reading import read
from tests.acquisition.files.samples import SAMPLES

BIDS_NAME = "sub-01_task-rest_physio.tsv.gz"


@pytest.fixture
def acq():
    return needs.data("field") / "biopac_nojournal-5.0.1.acq"


@pytest.mark.parametrize("is_compressed", [False, True])
def test_acq_streams_what_bioread_loads(acq, tmp_path, monkeypatch, is_compressed):
    for module in ("formats.biopac", "unpacking"):
        monkeypatch.setattr(f"acquisition.files.{module}.PIECE_BYTES", 1 << 15)
    path = lab.compressed_acq(acq, tmp_path / "a.acq") if is_compressed else acq
    got, loaded = read(path), bioread.read_file(str(path))
    assert loaded.is_compressed == is_compressed
    for channel in loaded.channels:
        np.testing.assert_allclose(got.values(channel.name), channel.data, atol=1e-12)
        assert got.channel(channel.name).rate_hz == channel.samples_per_second
    assert list(got.analysed.values()) == [Kind.ECG, Kind.RESPIRATION]
    assert (got.marks, got.gaps()) == ([], [])


def test_an_appended_segment_of_an_acq_follows_a_gap(acq, tmp_path):
    reader, head, samples, tail = lab.acq_parts(acq)
    marker = reader.marker_reader.all_headers[1]
    lab.set_field(tail, marker, marker.offset - len(head) - len(samples), "lSample", 40_000)
    (tmp_path / "a.acq").write_bytes(head + samples + tail)
    got = read(tmp_path / "a.acq")
    assert len(got.of(Samples)[0].values) == 20_000
    assert [got.gaps(channel.name) for channel in got.info.channels] == [[0.0]] * 3
    assert [(mark.time, mark.text) for mark in got.marks] == [(20.0, "Segment 1")]


def test_a_first_segment_before_the_markers_zero_is_no_join(acq, tmp_path):
    reader, head, samples, tail = lab.acq_parts(acq)
    marker = reader.marker_reader.all_headers[1]
    lab.set_field(tail, marker, marker.offset - len(head) - len(samples), "lSample", -34_304)
    (tmp_path / "a.acq").write_bytes(head + samples + tail)
    got = read(tmp_path / "a.acq")
    assert (got.gaps(), got.said, got.info.started_at.year) == ([], "", 2016)


def test_a_file_is_read_as_itself_beside_a_record_of_its_name(acq, tmp_path):
    write_record(tmp_path)
    (tmp_path / "rec.acq").write_bytes(acq.read_bytes())
    lab.write_matlab(tmp_path / "rec.mat")
    lab.write_gzip(tmp_path / "rec.gz")
    formats = [read(tmp_path / f"rec.{suffix}").info.format for suffix in ("acq", "mat", "gz")]
    assert formats == ["AcqKnowledge", "MATLAB", "RR list"]


def test_ishne_leads_have_their_names_scales_and_faults(tmp_path):
    counts = np.c_[RAMP, -RAMP]
    counts[5, 0] = -32768
    got = read(lab.write_ishne(tmp_path / "a.ecg", counts))
    assert got.analysed == {"ECG II": Kind.ECG}
    np.testing.assert_allclose(got.values("ECG II"), -RAMP * 0.005)
    np.testing.assert_allclose(got.values("ECG V1"), np.where(RAMP == 5, np.nan, RAMP * 0.0025))
    assert (got.info.started_at, got.info.end_s) == (datetime(2025, 3, 4, 22, 30), 5)


@pytest.mark.parametrize(("promised", "is_cut"), [(1000, False), (2000, False), (1500, True)])
def test_an_ishne_header_may_count_one_lead_or_all(tmp_path, promised, is_cut):
    got = read(lab.write_ishne(tmp_path / "a.ecg", promised=promised))
    assert (len(got.values()), "cut short" in got.said) == (1000, is_cut)


def test_fit_intervals_keep_the_watchs_clock(tmp_path):
    got = read(lab.write_fit(tmp_path / "a.fit"))
    assert (got.values().tolist(), got.gaps()) == (RR_MS, [])
    start = datetime(1989, 12, 31, tzinfo=UTC) + timedelta(seconds=1e9)
    assert abs((got.info.started_at - start).total_seconds()) < 1


def test_a_straps_dropout_and_a_stopped_timer_are_gaps_in_a_fit(tmp_path):
    ends_s = np.cumsum(RR_MS) / 1000
    beats = list(zip(ends_s, RR_MS, strict=True))
    got = read(lab.write_fit(tmp_path / "a.fit", beats[:20] + beats[35:], stop_s=8))
    kept_s = np.r_[ends_s[:20], ends_s[35:]]
    assert np.abs(np.delete(got.times() - kept_s, [18, 19])).max() < 1
    assert got.gaps()[0] == 0
    assert sum(got.gaps()) == pytest.approx(ends_s[34] - ends_s[19], abs=1)
    runs = np.cumsum([len(block.values) for block in got.blocks if hasattr(block, "values")])
    assert {9, 20} <= set(runs)


def test_a_fit_without_hrv_says_which_setting_it_needs(tmp_path):
    with pytest.raises(UserError, match="Log HRV"):
        read(lab.write_fit(tmp_path / "a.fit", []))


def test_bids_takes_its_rate_names_units_and_start_from_the_json(tmp_path):
    rows = ["1\t2\t0", "n/a\t3\t1", "4\t5\t0"]
    about = {"Description": "ECG of the scanner", "Units": "mV"}
    path = lab.write_bids(tmp_path / BIDS_NAME, rows, cardiac=about, StartTime=-0.02)
    for got in (read(path), read(next(tmp_path.glob("*.json")))):
        assert got.analysed == {"cardiac": Kind.ECG, "respiratory": Kind.RESPIRATION}
        assert (got.channel().unit, got.channel().rate_hz) == ("mV", 50)
        np.testing.assert_array_equal(got.values(), [1, np.nan, 4])
        assert [(mark.time, mark.role) for mark in got.marks] == [(0.02, MarkRole.NOTE)]


def test_a_bids_cardiac_column_with_qrs_complexes_is_an_ecg(tmp_path):
    ecg = read(needs.data("field") / "edf_nul_padding.edf").values()
    rows = list(map(str, ecg))
    path = lab.write_bids(tmp_path / BIDS_NAME, rows, Columns=["cardiac"], SamplingFrequency=360)
    got = read(path)
    assert got.analysed == {"cardiac": Kind.ECG}
    assert any(isinstance(said, Guess) for said in got.info.assumptions)
    assert read(path, signal="ppg").analysed == {"cardiac": Kind.PPG}


def test_bids_facts_are_inherited_and_the_nearest_win(tmp_path):
    folder = tmp_path / "sub-01" / "func"
    folder.mkdir(parents=True)
    path = lab.write_bids(folder / BIDS_NAME)
    own = next(folder.glob("*.json"))
    own.rename(tmp_path / "task-rest_physio.json")
    (tmp_path / "task-other_physio.json").write_text('{"SamplingFrequency": 1}')
    with pytest.raises(UserError, match=r"sub-01_task-rest_physio\.json; put that beside it"):
        read(path)
    (tmp_path / "dataset_description.json").write_text("{}")
    assert read(path).channel().rate_hz == 50
    own.write_text(json.dumps({"SamplingFrequency": 125}))
    assert read(path).channel().rate_hz == 125


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"Columns": ["cardiac"]}, "3 columns, but the JSON names 1"),
        ({"Columns": "cardiac"}, "names of its Columns"),
        ({"SamplingFrequency": "fast"}, "SamplingFrequency"),
        ({"SamplingFrequency": 0}, "SamplingFrequency"),
    ],
)
def test_a_bids_json_that_does_not_fit_is_refused(tmp_path, facts, message):
    with pytest.raises(UserError, match=message):
        read(lab.write_bids(tmp_path / BIDS_NAME, **facts))


@pytest.mark.parametrize("name", SAMPLES)
def test_gzip_round_any_text_reads_like_the_text(read_text, name):
    content = SAMPLES[name].text().encode()
    half = len(content) // 2
    plain = read_text(content, "data.csv")
    packed = read_text(gzip.compress(content[:half]) + gzip.compress(content[half:]), "data.csv.gz")
    assert (packed.info.channels, packed.info.end_s) == (plain.info.channels, plain.info.end_s)
    np.testing.assert_array_equal(packed.values(), plain.values())


def test_a_sheet_reads_like_its_csv(tmp_path):
    rows = [["Subject 4, at rest"], [], ["time (s)", "ECG (mV)"]]
    rows += [[n / 250, None if n == 3 else "#N/A" if n == 4 else n / 8] for n in range(500)]
    got = read(lab.write_workbook(tmp_path / "a.xlsx", Notes=[["By the lab"]], Data=rows))
    assert (got.channel().rate_hz, got.channel().unit) == (250, "mV")
    np.testing.assert_array_equal(got.values()[:6], [0, 0.125, 0.25, np.nan, np.nan, 0.625])
    assert "left out: Notes" in got.said


def test_a_fault_in_a_sheet_is_named_by_its_row(tmp_path):
    rows = [["RR"], *([value] for value in RR_MS), ["oops"], *([value] for value in RR_MS)]
    with pytest.raises(UserError, match="sheet 'Day 1', line 62"):
        read(lab.write_workbook(tmp_path / "a.xlsx", **{"Day 1": rows}))


def test_sheets_without_dates_are_never_pooled(tmp_path):
    sheets = {"Ann": [[value] for value in RR_MS], "Ben": [[value + 100] for value in RR_MS]}
    path = lab.write_workbook(tmp_path / "a.xlsx", **sheets)
    for wanted in (None, "Cy"):
        with pytest.raises(UserError, match="--sheet one of: Ann, Ben"):
            read(path, sheet=wanted)
    assert read(path, sheet="ben").values()[0] == read(path, sheet="2").values()[0] == 900
    with pytest.raises(UserError, match="drop --sheet"):
        read(lab.write_gzip(tmp_path / "rr.gz"), sheet="1")


def test_a_sheet_that_understates_its_size_is_read_whole(tmp_path):
    with (
        zipfile.ZipFile(lab.write_workbook(tmp_path / "a.xlsx")) as right,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as wrong,
    ):
        for name in right.namelist():
            wrong.writestr(name, right.read(name).replace(b'"A1:A61"', b'"A1:A20"'))
    assert read(tmp_path / "b.xlsx").values().tolist() == RR_MS


def test_a_workbook_serves_as_a_table_of_labels_or_a_manifest(tmp_path):
    rows = [["start", "end", "label"], [0, time(0, 0, 20), "rest, supine"], [20, "0:40", "tilt"]]
    labels = lab.write_workbook(tmp_path / "labels.xlsx", Labels=rows, Unused=[])
    got = read(lab.write_gzip(tmp_path / "rr.gz"), labels=labels)
    assert got.info.stretches == (Stretch(0, 20, "rest, supine"), Stretch(20, 40, "tilt"))
    assert [row.cells["label"] for row in read_table(labels, ["label"])] == ["rest, supine", "tilt"]
    with pytest.raises(UserError, match=r"several sheets \(Ann, Ben\)"):
        read_table(lab.write_workbook(labels, Ann=rows, Ben=rows), ["label"])


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("length", [1000, 1_100_000])
def test_matlab_arrays_short_and_long(tmp_path, is_compressed, length):
    ecg = (np.arange(length) % 4001).astype(np.int16)
    variables = {"ecg": ecg, "fs": 128.205, "peaks": RAMP[:9], "meta": {"age": 3}, "fft": RAMP * 1j}
    got = read(lab.write_matlab(tmp_path / "a.mat", is_compressed, **variables))
    assert (got.analysed, got.channel().rate_hz) == ({"ecg": Kind.ECG}, 128.205)
    np.testing.assert_array_equal(got.values(), ecg)
    assert "peaks, meta, fft" in got.said


def test_matlab_intervals_times_and_labelled_columns(tmp_path):
    path = tmp_path / "a.mat"
    assert read(lab.write_matlab(path, RR=RR_MS, Fs=500)).values().tolist() == RR_MS
    assert read(lab.write_matlab(path, t=RAMP / 200, ecg=np.sin(RAMP))).channel().rate_hz == 200
    lab.write_matlab(
        path, data=np.c_[RAMP % 7, RAMP % 9], labels=["RSP", "ECG"], isi=2, isi_units="ms"
    )
    got = read(path)
    assert (got.analysed["ECG"], got.channel().rate_hz) == (Kind.ECG, 500)
    np.testing.assert_array_equal(got.values("ECG"), RAMP % 9)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"signal": {"ecg": RAMP}}, "no plain array.*only signal"),
        ({"ecg": np.sin(RAMP)}, "--rate"),
        ({"ecg": np.sin(RAMP), "fs": 250, "srate": 500}, "fs is 250 Hz, srate is 500 Hz"),
        ({"ecg": np.sin(RAMP), "resp": np.sin(RAMP[:100]), "fs": 250}, "differ in length"),
    ],
)
def test_a_matlab_file_that_leaves_a_doubt_is_refused(tmp_path, variables, message):
    with pytest.raises(UserError, match=message):
        read(lab.write_matlab(tmp_path / "a.mat", **variables))


def test_matlab_7_3_is_named(read_text):
    with pytest.raises(UserError, match="-v7"):
        read_text(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + bytes(400), "a.mat")


@pytest.mark.parametrize(
    ("library", "write"),
    [("openpyxl", lab.write_workbook), ("fitdecode", lab.write_fit), ("scipy", lab.write_matlab)],
)
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, library, write):
    path = write(tmp_path / "file.mat")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(UserError, match=rf"{library} is not installed.*\[formats\]"):
        read(path)


@pytest.mark.parametrize(
    "line",
    ["rec.mat 2 250 3001 05-May-2020 09:49:17", "rec 2 250 3001 0:0:0 0/0/0000", "rec 2 250"],
)
def test_wfdb_in_format_61_under_a_loose_record_line(tmp_path, line):
    header = write_record(tmp_path, format_="16")
    right = read(header)
    COUNTS.astype(">i2").tofile(tmp_path / "rec.dat")
    signals = re.sub(r"\.dat 16", ".dat 61", header.read_text()).splitlines()[1:]
    header.write_text("\n".join([line, *signals]))
    got = read(header)
    np.testing.assert_array_equal(got.values("PLETH"), right.values("PLETH"))
    assert got.info.started_at is None


@pytest.mark.parametrize("bdf", [False, True])
def test_an_edf_header_with_nuls_and_commas_reads_like_a_clean_one(tmp_path, bdf):
    path = write_edf(tmp_path / "a.edf", bdf=bdf)
    right, content = read(path), path.read_bytes()
    header = re.sub(rb"  +", lambda run: bytes(len(run[0])), content[:1024])
    path.write_bytes(header[:184] + header[184:].replace(b".", b",") + content[1024:])
    got = read(path)
    assert (got.info.channels, got.marks) == (right.info.channels, right.marks)
    np.testing.assert_array_equal(got.values("Temp skin"), right.values("Temp skin"))
