import csv
import dataclasses
import json
from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb

from acquisition.errors import UserError
from acquisition.files import ReadOptions, open_file
from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    Channel,
    Gap,
    Intervals,
    Kind,
    Mark,
    MarkRole,
    RateCorrection,
    Samples,
    SourceInfo,
)
from monitor import Settings, analyze
from monitor.export.files import export
from monitor.model.edits import Action, Edit
from tests import needs

PATIENT = SimulatedPatient("default", duration_s=150)
HEART = SimulatedPatient("healthy", kinds=(Kind.ECG,))
ECG = HEART.signal(Kind.ECG, 60)


@dataclasses.dataclass
class Listed:
    info: SourceInfo
    items: list

    def blocks(self):
        return iter(self.items)


def written(source, path, kind):
    export(source, path, kind, Settings())
    return path


def read_edf(path):
    edf = edfio.read_edf(path)
    beats = [note.onset for note in edf.annotations if note.text.endswith("beat")]
    return edf.signals[0].data, edf.signals[0].sampling_frequency, np.array(beats)


def read_wfdb(path):
    record, notes = (
        wfdb.rdrecord(path.with_suffix("")),
        wfdb.rdann(str(path.with_suffix("")), "atr"),
    )
    return (
        record.p_signal[:, 0],
        record.fs,
        notes.sample[np.isin(notes.symbol, ["N", "Q"])] / record.fs,
    )


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


FORMATS = pytest.mark.parametrize(
    ("name", "kind", "read"), [("a.edf", "edf", read_edf), ("a.hea", "wfdb", read_wfdb)]
)


def test_every_channel_reads_back_equal_in_edfio(tmp_path):
    signals = edfio.read_edf(written(PATIENT, tmp_path / "a.edf", "edf")).signals
    for signal, channel in zip(signals, PATIENT.info.channels, strict=True):
        assert (signal.label, signal.sampling_frequency) == (channel.name, channel.rate_hz)
        np.testing.assert_allclose(signal.data, PATIENT.signal(channel.kind, 150), atol=1e-12)
    assert signals[3].physical_dimension == "degC"


def test_every_channel_reads_back_equal_in_wfdb(tmp_path):
    written(PATIENT, tmp_path / "a.hea", "wfdb")
    for name, channel in zip(("a", "a_2", "a_3", "a_4"), PATIENT.info.channels, strict=True):
        record = wfdb.rdrecord(tmp_path / name)
        assert (record.sig_name, record.fs) == ([channel.name], channel.rate_hz)
        np.testing.assert_array_equal(record.p_signal[:, 0], PATIENT.signal(channel.kind, 150))
    ectopic = np.array(wfdb.rdann(str(tmp_path / "a"), "atr").symbol) == "Q"
    assert ectopic.sum() == PATIENT.truth(150).beats.ectopic.sum() > 0


@FORMATS
def test_a_real_record_reads_back_equal(bedside, tmp_path, name, kind, read):
    record = needs.data("mitdb") / "101"
    assert bedside("export", f"{record}.hea", tmp_path / name).status == 0
    samples, rate_hz, beats = read(tmp_path / name)
    np.testing.assert_allclose(samples[:650_000], wfdb.rdrecord(record).p_signal[:, 0], atol=1e-12)
    assert rate_hz == 360
    assert len(beats) == pytest.approx(1865, abs=5)


@FORMATS
def test_beats_stay_on_their_waves_across_a_gap_and_a_corrected_rate(tmp_path, name, kind, read):
    first, second = Samples("ECG", ECG[: 20 * 256]), Samples("ECG", ECG[30 * 256 :])
    source = Listed(HEART.info, [RateCorrection("ECG", 250), first, Gap("ECG", 10.24), second])
    samples, rate_hz, beats = read(written(source, tmp_path / name, kind))
    assert rate_hz == pytest.approx(250)
    np.testing.assert_allclose(samples[30 * 256 : 60 * 256], second.values, atol=1e-12)
    assert samples[np.round(beats * rate_hz).astype(int)].min() > 0.6 * ECG.max()


def test_a_gap_is_an_annotation_in_edf_and_nan_in_wfdb(tmp_path):
    info = dataclasses.replace(HEART.info, started_at=datetime(2026, 3, 4, 22, 30))
    source = Listed(info, [Samples("ECG", ECG), Gap("ECG", 2), Samples("ECG", ECG)])
    edf = edfio.read_edf(written(source, tmp_path / "a.edf", "edf"))
    assert edfio.EdfAnnotation(60, 2, "no data: ECG") in edf.annotations
    assert edf.startdatetime == info.started_at
    assert np.isnan(read_wfdb(written(source, tmp_path / "a.hea", "wfdb"))[0]).sum() == 512


@pytest.mark.parametrize("size", [1e-3, 1.0, 3e5])
def test_samples_that_are_not_counts_keep_what_the_format_can_hold(tmp_path, size):
    values = np.random.default_rng(0).normal(0, size, 1000)
    info = SourceInfo((Channel("Wärme über dem Brustbein", Kind.OTHER, "µV", 1 / 180),))
    source = Listed(info, [Samples(info.channels[0].name, values)])
    _, remarks = export(source, tmp_path / "a.edf", "edf", Settings())
    assert "16 bits" in remarks[0]
    np.testing.assert_allclose(read_edf(tmp_path / "a.edf")[0], values, atol=2e-4 * size)
    written(source, tmp_path / "a.hea", "wfdb")
    np.testing.assert_allclose(
        wfdb.rdrecord(tmp_path / "a").p_signal[:, 0], values, atol=1e-7 * size
    )


def test_intervals_become_a_wfdb_record_of_beats_and_are_refused_as_edf(bedside, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n790\n805\n" * 10)
    assert bedside("export", tmp_path / "rr.txt", tmp_path / "a.hea").status == 0
    beats = wfdb.rdann(str(tmp_path / "a"), "atr").sample
    assert np.diff(beats).tolist() == [800, 810, 790, 805] * 10
    again = json.loads(bedside("analyze", tmp_path / "a.hea", "--json").out)
    assert again["series"][0]["count"] == 40
    assert "export WFDB or CSV" in bedside("export", tmp_path / "rr.txt", tmp_path / "a.edf").err


def test_the_tables_hold_the_engines_numbers(tmp_path):
    series = analyze(PATIENT).series["rr"]
    beats = [
        r for r in rows_of(written(PATIENT, tmp_path / "b.csv", "beats")) if r["series"] == "rr"
    ]
    assert [float(row["value"]) for row in beats] == series.values.value.tolist()
    assert {row["reason"] for row in beats if row["accepted"] == "0"} == {"ectopic"}
    curves = rows_of(written(PATIENT, tmp_path / "c.csv", "curves"))
    found = [float(row["sd2"]) for row in curves if row["series"] == "rr"]
    assert found == series.sliding().sd2.ravel().tolist()


def test_a_mark_stays_text_in_every_format(tmp_path):
    source = Listed(HEART.info, [Mark(5, "=1+1"), Mark(9, "Tür\x14auf"), Samples("ECG", ECG)])
    labels = {row["label"] for row in rows_of(written(source, tmp_path / "b.csv", "beats"))}
    assert "'=1+1" in labels
    assert "=1+1" not in labels
    notes = edfio.read_edf(written(source, tmp_path / "a.edf", "edf")).annotations
    assert {(5, None, "=1+1"), (9, None, "Tür auf")} <= set(notes)
    written(source, tmp_path / "a.hea", "wfdb")
    assert "=1+1" in wfdb.rdann(str(tmp_path / "a"), "atr").aux_note


def _note(time, text):
    return Mark(time, text, role=MarkRole.NOTE)


def _phase(time, text):
    return Mark(time, text, role=MarkRole.PHASE)


@pytest.mark.parametrize(
    ("marks", "expected", "notes"),
    [
        ([_note(9, "cough")], [], ["cough"]),
        (
            [_phase(0, "rest"), _note(9, "cough"), _phase(20, ""), _phase(30, "安静")],
            [("rest", 0, 20), ("phase", 30, 60)],
            ["cough"],
        ),
        ([Mark(5, "a", 10), Mark(30, "b")], [("a", 5, 15), ("b", 30, 60)], []),
    ],
)
def test_wfdb_gives_back_marks_as_marks_and_phases_as_phases(tmp_path, marks, expected, notes):
    source = Listed(HEART.info, [*marks, Samples("ECG", ECG)])
    again = analyze(open_file(written(source, tmp_path / "a.hea", "wfdb")))
    found = [(s.label, s.start_s, s.end_s) for own in again.labels().values() for s in own]
    assert found == [pytest.approx(each, abs=0.005) for each in expected]
    assert [mark.text for mark in again.marks if mark.role is MarkRole.NOTE] == notes


@pytest.mark.parametrize(
    ("marks", "warned"),
    [
        ([_note(9, "a")], ["edf"]),
        ([Mark(5, "a", 30), Mark(9, "b")], ["wfdb"]),
        ([_phase(9, "a")], []),
    ],
)
def test_an_export_says_if_its_phases_will_read_back_otherwise(tmp_path, marks, warned):
    source = Listed(HEART.info, [*marks, Samples("ECG", ECG)])
    for kind, name in (("edf", "a.edf"), ("wfdb", "a.hea")):
        _, remarks = export(source, tmp_path / name, kind, Settings())
        assert any("read back" in remark for remark in remarks) == (kind in warned)


def test_no_file_is_overwritten_without_being_asked(tmp_path):
    (tmp_path / "a_2.dat").write_text("precious")
    with pytest.raises(UserError, match=r"a_2\.dat exists"):
        written(PATIENT, tmp_path / "a.hea", "wfdb")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    export(PATIENT, tmp_path / "a.hea", "wfdb", Settings(), overwrite=True)
    assert (tmp_path / "a_2.dat").stat().st_size == 150 * 500 * 2


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("rr.csv", "being read"),
        ("a.xls", "--format"),
        ("a b.hea", "letters"),
        ("no/a.csv", "folder"),
    ],
)
def test_a_bad_destination_is_refused_even_with_overwrite(bedside, tmp_path, out, message):
    (tmp_path / "rr.csv").write_text("800\n810\n" * 10)
    outcome = bedside("export", tmp_path / "rr.csv", tmp_path / out, "--overwrite")
    assert outcome.status == 2
    assert message in outcome.err


def strap(*others):
    """Intervals with a short gap, a gap of no length, and a long one."""
    run = Intervals("RR", np.array([800.0, 810, 790, 805] * 3))
    items = [run, Gap("RR", 0.8), run, Gap("RR", 0), run, Gap("RR", 30), run]
    return Listed(SourceInfo((Channel("RR", Kind.RR, "ms"), *others)), items)


def assert_beats_read_back(source, path, edits=(), atol_ms=1e-6):
    export(source, path, "wfdb", Settings(), edits=edits)
    before = analyze(source, edits=edits).series["rr"].values
    after = analyze(open_file(path, ReadOptions(annotated_beats=True))).series["rr"].values
    np.testing.assert_allclose(after.value, before.value, atol=atol_ms)
    np.testing.assert_allclose(after.time, before.time, atol=atol_ms / 1000)
    assert after.gap_before[1:].tolist() == before.gap_before[1:].tolist()
    return after.gap_before[1:].sum()


def test_gaps_among_intervals_are_unreadable_stretches_in_wfdb_and_read_back(tmp_path):
    assert assert_beats_read_back(strap(), tmp_path / "a.hea") == 3
    notes = wfdb.rdann(str(tmp_path / "a"), "atr")
    changes = np.array(notes.symbol) == "~"
    assert notes.subtype[changes].tolist() == [-1, 0] * 3
    assert notes.sample[changes][:2].tolist() == [9615, 10415]
    excluded = [Edit(Action.EXCLUDE, "RR", 3, 5)]
    assert assert_beats_read_back(strap(), tmp_path / "b.hea", excluded) == 4


def test_a_wristbands_gaps_read_back(tmp_path):
    source = open_file(needs.data("exports/empatica_e4/IBI.csv"))
    assert assert_beats_read_back(source, tmp_path / "a.hea", atol_ms=1.001) == 109


def test_gaps_in_a_waveform_read_back_from_its_annotations(tmp_path):
    source = Listed(HEART.info, [Samples("ECG", ECG), Gap("ECG", 1), Samples("ECG", ECG)])
    assert assert_beats_read_back(source, tmp_path / "a.hea", atol_ms=4) == 1


def test_intervals_beside_a_slow_channel_keep_their_times_and_gaps(tmp_path):
    source = strap(Channel("skin", Kind.TEMPERATURE, "°C", 1.0))
    source.items.insert(0, Samples("skin", np.full(70, 33.0)))
    assert assert_beats_read_back(source, tmp_path / "a.hea") == 3
    notes = edfio.read_edf(written(source, tmp_path / "a.edf", "edf")).annotations
    gaps = [(note.onset, note.duration or 0) for note in notes if note.text == "no data: beats"]
    assert gaps == [(9.615, 0.8), (20.03, 0), (29.645, 30)]
    assert sum(note.text == "beat" for note in notes) == 48 + 3


def test_the_filler_in_an_edf_file_reads_back_as_missing(tmp_path):
    source = Listed(HEART.info, [Samples("ECG", ECG), Gap("ECG", 0.125), Samples("ECG", ECG)])
    again = open_file(written(source, tmp_path / "a.edf", "edf"))
    values = np.concatenate([b.values for b in again.blocks() if isinstance(b, Samples)])
    expected = np.r_[ECG, [np.nan] * 32, ECG, [np.nan] * 224]
    np.testing.assert_allclose(values, expected, atol=1e-12)
    assert again.info.stretches == ()


@pytest.mark.parametrize("kind", ["beats", "curves"])
def test_our_own_tables_are_refused_as_recordings(tmp_path, kind):
    with pytest.raises(UserError, match="holds results from 'bedside export'"):
        open_file(written(PATIENT, tmp_path / "a.csv", kind))


def test_curves_of_less_than_a_window_are_refused_with_the_reason(bedside, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n" * 10)
    words = "export", tmp_path / "rr.txt", tmp_path / "a.csv", "--format", "curves"
    assert "20 values in 16 s) does not fill a window of 2 min" in bedside(*words).err
    assert not (tmp_path / "a.csv").exists()
    assert bedside(*words, "--window", "10s").status == 0
    assert rows_of(tmp_path / "a.csv")


def test_an_export_says_that_saved_edits_were_applied(bedside, tmp_path):
    (path := tmp_path / "rr.txt").write_text("800\n" * 20)
    bedside("edit", path, "--reject", "8")
    assert "edits are applied" in bedside("export", path, tmp_path / "a.csv").err
    assert "edits" not in bedside("export", path, tmp_path / "b.csv", "--no-edits").err


@pytest.mark.parametrize("edits", [[], [Edit(Action.EXCLUDE, "ECG", 3, 5)]])
def test_an_edf_with_edits_warns_that_its_analysis_will_not_follow_them(tmp_path, edits):
    source = Listed(HEART.info, [Samples("ECG", ECG)])
    _, remarks = export(source, tmp_path / "a.edf", "edf", Settings(), edits=edits)
    assert any("afresh" in remark for remark in remarks) == bool(edits)


@pytest.mark.parametrize(
    ("rates_hz", "record_s"),
    [((250, 62.5, 1 / 1.024), 1.024), ((250, 62.5), 2), ((300, 0.2), 5), ((250.02,), 1.00392)],
)
def test_edf_records_are_short_and_keep_the_rates(tmp_path, rates_hz, record_s):
    channels = [Channel(f"c{n}", Kind.OTHER, "V", rate_hz) for n, rate_hz in enumerate(rates_hz)]
    blocks = [Samples(c.name, np.arange(round(30 * c.rate_hz))) for c in channels]
    source = Listed(SourceInfo(tuple(channels)), blocks)
    edf = edfio.read_edf(written(source, tmp_path / "a.edf", "edf"))
    assert (edf.data_record_duration, edf.is_continuous) == (record_s, True)
    assert [each.sampling_frequency for each in edf.signals] == pytest.approx(rates_hz, rel=1e-6)
