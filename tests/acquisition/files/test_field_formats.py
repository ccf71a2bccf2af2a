"""Laboratories' own files, each against the result in the README beside them."""

import json
import shlex

import numpy as np
import pytest
import sleepecg

from tests import needs
from tests.acquisition.files.reading import read

SHEETS = {
    "Baseline": (91, 701.2),
    "Intervention": (139, 779.6),
    "Stress": (419, 680.2),
    "Recovery": (193, 699.2),
}
LOOSE_FORMS = [
    "wfdb_challenge2017/w128.hea",
    "wfdb_challenge2021/w351.hea",
    "wfdb_challenge2021/w351.mat",
    "wfdb_format61/w61.hea",
    "wfdb_year_only/w307b.hea",
    "edf_nul_padding.edf",
    "edf_decimal_comma.edf",
]


@pytest.fixture
def analyze(bedside, monkeypatch):
    monkeypatch.chdir(needs.data("field"))
    return lambda arguments: bedside("analyze", *shlex.split(arguments), "--json")


@pytest.mark.parametrize(
    ("arguments", "name", "intervals", "mean_ms"),
    [
        *((file, "rr", 73, 812.3) for file in LOOSE_FORMS),
        ("ecg_3000hz.csv --rate 3000", "rr", 12, 806.3),
        ("garmin_hrv_1.fit", "rr", 8174, 467.53),
        ("sub-s999_task-random_run-99_physio.tsv.gz", "pulse_interval", 694, 906.4),
        ("pyppg.mat --signal ppg", "pulse_interval", 197, 604.6),
        *((f"rr_workbook.xlsx --sheet {name}", "rr", *right) for name, right in SHEETS.items()),
    ],
)
def test_a_file_gives_its_beats(analyze, arguments, name, intervals, mean_ms):
    series = next(s for s in json.loads(analyze(arguments).out)["series"] if s["name"] == name)
    assert series["count"] == pytest.approx(intervals, abs=1)
    assert series["mean"] == pytest.approx(mean_ms, rel=0.01)


@pytest.mark.parametrize(
    ("file", "beats", "mean_ms"),
    [("biopac_nojournal-5.0.1.acq", 67, 913.1), ("ishne_holter.ecg", 1319, 1137.8)],
)
def test_the_samples_give_the_beats_that_sleepecg_found_in_them(analyze, file, beats, mean_ms):
    """These two rows hold SleepECG's slips: a missed beat in one, and noise in the other."""
    got = read(needs.data("field") / file)
    rate_hz = got.channel().rate_hz
    peaks = sleepecg.detect_heartbeats(got.values(), rate_hz)
    intervals_ms = 1000 * np.diff(peaks) / rate_hz
    assert (len(peaks), intervals_ms.mean()) == pytest.approx((beats, mean_ms), abs=0.05)
    ours = json.loads(analyze(f"{file} --channel 1").out)["series"][0]
    assert (ours["count"] + 1, ours["mean"]) == pytest.approx((beats, mean_ms), rel=0.03)


def test_sheets_that_follow_each_other_are_labelled_parts(analyze):
    got = read(needs.data("field") / "rr_workbook.xlsx")
    assert [stretch.label for stretch in got.info.stretches] == list(SHEETS)
    for stretch, (count, mean_ms) in zip(got.info.stretches, SHEETS.values(), strict=True):
        inside = (got.times() > stretch.start_s) & (got.times() <= stretch.end_s + 1e-6)
        assert inside.sum() == count
        assert 1000 * np.mean(got.values()[inside]) == pytest.approx(mean_ms, abs=0.05)
    assert "--sheet picks one" in str(json.loads(analyze("rr_workbook.xlsx").out)["warnings"])


def test_the_holter_file_says_that_it_is_shorter_than_its_header():
    got = read(needs.data("field") / "ishne_holter.ecg")
    shapes = [(channel.rate_hz, len(got.values(channel.name))) for channel in got.info.channels]
    assert shapes == [(200, 300_000)] * 3
    assert "cut short" in got.said


def test_an_edf_without_a_duration_is_refused_by_that_field(analyze):
    done = analyze("edf_duration_0.edf")
    assert done.status == 2
    assert "the duration of a data record is not above 0" in done.err
