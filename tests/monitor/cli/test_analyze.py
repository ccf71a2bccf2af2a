import json
import os
import subprocess
import sys

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor import lag_curves
from tests import needs

INTERVALS = np.round(800 + 30 * np.sin(np.arange(400) / 2)).tolist()


@pytest.fixture
def rr_file(tmp_path):
    path = tmp_path / "rr.txt"
    path.write_text("\n".join(f"{interval:.0f}" for interval in INTERVALS))
    return path


def analysed(bedside, *words):
    outcome = bedside("analyze", *words, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out, parse_constant=pytest.fail)


def test_json_holds_the_channels_the_series_and_their_curves(bedside, rr_file):
    found = analysed(bedside, rr_file)
    assert found["schema_version"] == 1
    assert found["settings"]["max_lag"] == 20
    assert any("ms" in text or "millisecond" in text for text in found["assumptions"])
    (channel,), (series,) = found["channels"], found["series"]
    assert (channel["unit"], channel["rate_hz"], channel["count"]) == ("ms", None, 400)
    assert (series["name"], series["count"], series["accepted"]) == ("rr", 400, 400)
    assert series["mean"] == channel["mean"] == pytest.approx(np.mean(INTERVALS))
    expected = lag_curves(INTERVALS)
    for name in ("lag", "pairs", "r", "sd1", "sd2", "sdld", "sd1_sd2", "sd2_sd1", "ln_area"):
        assert series["curves"][name] == getattr(expected, name).tolist()


def test_what_is_undefined_is_null_in_json_and_a_dash_in_text(bedside, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n" * 10)
    curves = analysed(bedside, tmp_path / "rr.txt")["series"][0]["curves"]
    assert (curves["sd1"][0], curves["r"][0], curves["sd1"][19]) == (0, None, None)
    assert "–" in bedside("analyze", tmp_path / "rr.txt").out


def test_a_real_ecg_prints_its_curves(bedside):
    record = needs.data("mitdb") / "101.hea"
    series = analysed(bedside, record)["series"][0]
    assert series["count"] == pytest.approx(1864, abs=6)
    row = next(
        line for line in bedside("analyze", record).out.splitlines() if line[:7] == "     5 "
    )
    assert float(row.split()[3]) == pytest.approx(series["curves"]["sd1"][4], abs=0.01)


def test_every_series_of_an_intensive_care_record_comes_in_order(bedside):
    found = analysed(bedside, min(needs.data("bidmc").glob("bidmc??.hea")))
    assert [(series["name"], series["unit"]) for series in found["series"]] == [
        ("rr", "ms"),
        ("pulse_amplitude", "NU"),
        ("pulse_interval", "ms"),
        ("breath_interval", "s"),
    ]
    assert any("oximeters" in text for text in found["warnings"])


def test_fibrillation_is_named_in_the_result(bedside):
    found = analysed(bedside, needs.data("mitdb") / "203.hea")
    assert found["series"][0]["irregular"]
    assert any("the rhythm is irregular" in text for text in found["warnings"])


@pytest.mark.parametrize("gaps", ["break", "join"])
def test_each_label_has_curves_with_no_pair_across_stretches(bedside, rr_file, gaps):
    labels = rr_file.with_name("labels.csv")
    labels.write_text("start,end,label\n0,50,rest\n50,100,tilt\n100,150,rest\n")
    found = analysed(bedside, rr_file, "--labels", labels, "--by-label", "--gaps", gaps)["labels"]
    assert [(each["label"], each["stretches"]) for each in found] == [("rest", 2), ("tilt", 1)]
    rest = found[0]["series"][0]
    assert rest["curves"]["pairs"][4] == rest["count"] - 2 * 5


def test_flags_reach_the_settings(bedside, rr_file):
    flags = "--max-lag 3 --window 1min --window 50beats --step 5 --screening off"
    found = analysed(bedside, rr_file, *flags.split())
    series = found["series"][0]
    assert series["curves"]["lag"] == [1, 2, 3]
    assert [(trend["window"], trend["steps"]) for trend in series["trends"]] == [
        ("1 min", 53),
        ("50 values", 57),
    ]
    assert found["settings"]["screening"] == "off"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-lag", "0"], "from 1 to 200"),
        (["--max-lag", "many"], "--max-lag"),
        (["--window", "soon"], "such as 120"),
        (["--window", "hr=60"], "breath_interval"),
        (["--window", "nan"], "such as 120"),
        (["--step", "0"], "step"),
        (["--by-label"], "--labels"),
        (["--preset", "gout"], "cirrhosis"),
        (["--colour"], "unrecognized"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(bedside, rr_file, flags, message):
    outcome = bedside("analyze", rr_file, *flags)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_a_missing_file_is_named(bedside, tmp_path):
    outcome = bedside("analyze", tmp_path / "absent.txt")
    assert outcome.status == 2
    assert "absent.txt" in outcome.err


def test_only_a_first_run_says_that_it_is_compiling(rr_file, tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "monitor", "analyze", rr_file, "--json"]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert first.stdout == second.stdout


def test_the_kernels_give_the_same_curves_with_the_compiler_off(bedside, rr_file):
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "monitor", "analyze", rr_file, "--json"]
    interpreted = json.loads(subprocess.check_output(command, env=environment))["series"][0]
    compiled = analysed(bedside, rr_file)["series"][0]
    np.testing.assert_allclose(interpreted["curves"]["sd1"], compiled["curves"]["sd1"], rtol=1e-12)


def test_a_preset_without_a_report_loads_no_heavy_library(rr_file):
    script = "import sys; from monitor.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "analyze", rr_file, "--preset", "sleep", "--json"]
    loaded = set(subprocess.check_output(command, text=True).splitlines()[-1].split())
    assert "monitor.studies.run" in loaded
    assert not loaded & {"matplotlib", "pandas", "statsmodels", "scipy.stats", "wfdb"}


def test_a_short_gap_is_not_printed_as_no_time(bedside, tmp_path):
    ecg = SimulatedPatient("healthy", kinds=(Kind.ECG,)).signal(Kind.ECG, 20)
    ecg[2560:2624] = np.nan
    np.savetxt(tmp_path / "a.txt", ecg, "%.4f")
    outcome = bedside("analyze", tmp_path / "a.txt", "--signal", "ecg", "--rate", "256")
    assert "no data for 0.242 s" in outcome.out
