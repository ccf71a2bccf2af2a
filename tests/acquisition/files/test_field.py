"""Files that users brought, each against the result in the README beside them."""

import json
import shlex

import numpy as np
import pytest

from acquisition.source import Kind
from monitor.alarms.rules import read_rules
from monitor.model.settings import Settings
from tests import needs
from tests.acquisition.files.reading import read
from tests.monitor.test_size import megabytes


@pytest.fixture
def analyze(bedside, monkeypatch):
    monkeypatch.chdir(needs.data("field"))
    return lambda arguments: bedside("analyze", *shlex.split(arguments), "--json")


@pytest.mark.parametrize(
    ("arguments", "name", "count", "mean_ms", "is_guess"),
    [
        ("heartpy_data.csv --rate 100", "pulse_interval", 23, 1018.7, True),
        ("pyppg_taken_for_ecg.csv --rate 125", "pulse_interval", 197, 604.6, True),
        ("polar_logger_ppg.txt", "pulse_interval", 45, 599.3, True),
        ("apple_de.csv", "rr", 37, 785.7, False),
        ("apple_fr.csv", "rr", 37, 788.2, False),
        ("physiozoo_dog_ecg.txt", "rr", 53, 552.3, True),
    ],
)
def test_a_waveform_gives_its_beats(analyze, arguments, name, count, mean_ms, is_guess):
    found = json.loads(analyze(arguments).out)
    series = next(each for each in found["series"] if each["name"] == name)
    assert series["count"] == pytest.approx(count, abs=1)
    assert series["companions"]["mean"] == pytest.approx(mean_ms, rel=0.01)
    assert any("is taken for" in text for text in found["warnings"]) == is_guess


@pytest.mark.parametrize(
    ("file", "count", "mean_ms"),
    [
        ("rr_several_in_a_cell.csv", 600, 711.575),
        ("rr_1024ths.csv", 600, 711.61),
        ("movesense_rr.csv", 871, 634.11),
        ("polar_flow_01.csv", 300, 1054.29),
    ],
)
def test_a_list_gives_its_intervals(analyze, file, count, mean_ms):
    found = json.loads(analyze(file).out)
    (series,) = found["series"]
    assert (series["name"], series["count"], series["gaps"]) == ("rr", count, 0)
    assert series["mean"] == pytest.approx(mean_ms, abs=0.006)
    assert not any("taken for" in text for text in found["warnings"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("heartpy_data.csv", "pass --rate"),
        ("biosppy_eda.txt", "nothing to analyse"),
        ("hr_bpm_titled.csv", "holds rates, not intervals"),
        ("hr_bpm_titled.csv --signal rr", "holds rates, not intervals"),
        ("labels_rr.csv --by-label --labels labels_error_cell.csv", "line 2: '#DIV/0!'"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(analyze, arguments, cause):
    status, out, err = analyze(arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_acqknowledge_text_gives_its_ecg_and_not_the_breathing_beside_it(analyze):
    found = json.loads(analyze("biopac_text.txt --channel CH2").out)
    (channel,), (series,) = found["channels"], found["series"]
    assert (channel["kind"], channel["count"], channel["rate_hz"]) == ("ecg", 12_000, 500)
    got = read(needs.data("field") / "biopac_text.txt")
    assert list(got.analysed.values()) == [Kind.RESPIRATION, Kind.ECG]
    # The README's 24 beats at 994.1 ms are SleepECG's, which misses those at 5.66 and 16.44 s.
    slopes = np.abs(np.diff(got.values(channel["name"])))
    for missed in (2830, 8220):
        assert slopes[missed - 25 : missed + 25].max() > 2 * np.quantile(slopes, 0.9)
    assert series["count"] == 23 + 2
    assert series["mean"] * 25 == pytest.approx(994.1 * 23, rel=0.001)


def test_openbci_has_the_rate_in_its_header():
    got = read(needs.data("field") / "openbci_burst_stamps.txt", channels=("EXG Channel 0=ecg",))
    assert (got.channel().rate_hz, len(got.values()), got.gaps()) == (250, 3000, [])


@pytest.mark.parametrize("file", ["rr_with_a_timestamp.txt", "rr_with_a_long_hole.txt"])
def test_a_huge_value_in_a_list_is_one_gap(analyze, file):
    (series,) = json.loads(analyze(file).out)["series"]
    assert (series["count"], series["gaps"]) == (600, 1)


def test_rules_with_no_break_spaces_are_accepted():
    assert "Heart\xa0is\xa0slow" in read_rules(needs.data("field/rules_nbsp.toml"), Settings())


def test_a_gap_of_ten_days_is_exported_in_little_memory(tmp_path):
    out = tmp_path / "a.edf"
    assert megabytes("export", needs.data("field/ecg_ten_day_gap.csv"), out, "--overwrite") < 500
    assert out.stat().st_size > 2 * 250 * 864_000
    out.unlink()
