"""The presets on public recordings, by the commands that the manual gives."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import monitor
from monitor.studies import load_preset
from tests import needs

CHECKOUT = Path(__file__).parents[3]


def study_of(bedside, path, preset):
    outcome = bedside("analyze", path, "--preset", preset, "--json")
    assert outcome.status == 0, outcome.err
    study = json.loads(outcome.out, parse_constant=pytest.fail)["study"]
    return study | {"figures": {figure["name"]: figure["value"] for figure in study["figures"]}}


def pairs_of(values, lag):
    """Pair the accepted values the slow way, with no pair across a gap."""
    pairs = [
        (values.value[i], values.value[i + lag])
        for i in range(len(values) - lag)
        if values.accepted[[i, i + lag]].all() and not values.gap_before[i + 1 : i + lag + 1].any()
    ]
    return np.transpose(pairs)


@pytest.fixture
def documented(bedside, monkeypatch):
    """Run the manual's command for a folder of the public data."""

    def run(folder, *flags):
        manual = (CHECKOUT / "docs" / "studies.md").read_text("utf-8")
        data = f"../shared/data/{folder}"
        words = shlex.split(re.search(rf"^bedside (cohort .*{data}.*)$", manual, re.M)[1])
        monkeypatch.chdir(CHECKOUT)
        outcome = bedside(
            *(needs.data(folder) if w == data else w for w in words), "--json", *flags
        )
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return run


def test_one_command_reproduces_thakre_and_smith(documented, tmp_path):
    found = documented("rr_cohorts", "--report", tmp_path / "report.html")
    assert [each["problem"] for each in found["recordings"]] == [""] * 83
    table_1 = [each for each in found["published"] if each["measure"] != "ratio_curvature"]
    assert len(table_1) == 42
    assert np.mean([abs(each["mean"] / each["published"] - 1) for each in table_1]) <= 0.07

    fits = {(q["group"], q["length"]): q for q in found["quadratics"] if q["measure"] == "sd1_sd2"}
    assert len(fits) == 16
    for (group, _), fit in fits.items():
        assert fit["p"] < 0.001 if group == "normal" else fit["p"] > 0.05
    assert fits["normal", 50]["square"] == pytest.approx(-0.00510, rel=0.05)
    # These files have no beat labels, and the manual says by how much this one falls short.
    longest = fits["normal", 50_000]
    assert longest["low"] < -0.00158 < longest["high"]
    lags, ratios = np.arange(1, 11), []
    for path in needs.data("rr_cohorts").glob("nsr*"):
        x = np.loadtxt(path, skiprows=1, max_rows=52_000)
        x = x[x < 2][:50_000]
        ratios.append([np.std(x[k:] - x[:-k]) / np.std(x[k:] + x[:-k]) for k in lags])
    assert longest["square"] == pytest.approx(np.polyfit(lags, np.mean(ratios, axis=0), 2)[0])

    trends = {
        t["test"]: t for t in found["tests"] if (t["group"], t["measure"]) == ("normal", "sd2_lag1")
    }
    assert trends["length_spearman"]["low"] > 0.5
    assert trends["length_subjects"]["n"] == 54
    assert "the means differ by 6." in (tmp_path / "report.html").read_text("utf-8")


def test_one_command_gives_the_sleep_comparison_with_both_thresholds(documented):
    found = documented("slpdb", "--no-report", "--jobs", 1)
    assert found["conditions"] == ["REM", "NREM"]
    without_rem = [each["subject"] for each in found["recordings"] if each["problem"]]
    assert without_rem == ["slp32", "slp66", "slp67"]
    tests = {t["test"]: t for t in found["tests"] if t["measure"] == "sd2_sd1.windows_mean"}
    assert (tests["paired_t"]["n"], tests["paired_t"]["higher"] <= 3) == (13, True)
    assert tests["paired_t"]["p"] < 0.01
    assert 65 < tests["paired_ratio"]["estimate"] < 85
    published, own = found["thresholds"]
    assert published["balanced_accuracy"] == pytest.approx(0.55, abs=0.04)
    assert published["sensitivity"] > 0.9 > 0.3 > published["specificity"]
    assert published["subjects_mean"] < own["subjects_mean"] == pytest.approx(0.68, abs=0.06)


@pytest.mark.parametrize("record", ["bidmc01", "bidmc07", "bidmc37"])
def test_diabetes_and_asthma_run_on_intensive_care_records(bedside, record):
    path = needs.data("bidmc") / f"{record}.hea"
    diabetes, asthma = study_of(bedside, path, "diabetes"), study_of(bedside, path, "asthma")
    figures = diabetes["figures"]
    assert diabetes["selection"]["count"] == 250
    # Of z-scores, SD1² + SD2² is twice the variance of 1.
    assert figures["sd1_z"] ** 2 + figures["sd2_z"] ** 2 == pytest.approx(2, rel=0.05)
    assert "shorter than the protocol: 8 min against 70 min" in asthma["warnings"][0]
    breaths = monitor.analyze(monitor.open_source(path)).series["breath_interval"].values
    earlier, later = pairs_of(breaths, lag=12)
    assert asthma["figures"]["r_lag12"] == pytest.approx(np.corrcoef(earlier, later)[0, 1])


@pytest.mark.parametrize(
    ("name", "lag_min", "count"),
    [
        ("etemperature_skin_i01.csv", 3, 180),
        ("onewireviewer_ds1921g_month_day.csv", 5, 288),
        ("onewireviewer_ds1922l_day_month.csv", 10, 144),
        ("onewireviewer_ds1921g_day_month_latin1.csv", 60, 24),
        ("empatica_e4/TEMP.csv", 3, 21),
    ],
)
def test_temperature_runs_on_loggers_exports(bedside, name, lag_min, count):
    study = study_of(bedside, needs.data("exports") / name, "temperature")
    assert (study["lag_s"], study["selection"]["count"]) == (pytest.approx(60 * lag_min), count)
    assert bool(study["finding"]) == (lag_min == 3)
    settings = load_preset("temperature").apply(monitor.Settings())
    source = monitor.open_source(needs.data("exports") / name)
    readings = monitor.analyze(source, settings).series["temperature"].values
    ((start_s, end_s),) = study["selection"]["spans"]
    earlier, later = pairs_of(readings.between(start_s or -1, end_s + 1)[:count], lag=1)
    sd2 = np.std((earlier + later) / np.sqrt(2), ddof=1)
    assert study["figures"]["sd2_lag1"] == pytest.approx(sd2)


def test_cirrhosis_finds_eight_clean_minutes_of_a_real_ecg(bedside):
    study = study_of(bedside, needs.data("mitdb") / "101.hea", "cirrhosis")
    ((start_s, end_s),) = study["selection"]["spans"]
    assert (end_s - start_s, study["selection"]["rejected"]) == (pytest.approx(480), 0)
    assert study["figures"]["sd2_lag1"] > study["figures"]["sd1_lag1"] > 10


@pytest.mark.parametrize(
    ("preset", "path", "title"),
    [
        ("cirrhosis", "exports/rr_rest.txt", "SD2 at lag 5"),
        ("heart-failure", "exports/rr_rest.txt", "Curvature of SD1/SD2"),
        ("sleep", "exports/rr_rest.txt", "Like REM, own threshold"),
        ("temperature", "exports/etemperature_skin_i01.csv", "r at lag 20 (60 min)"),
        ("diabetes", "bidmc/bidmc01.hea", "SSR (SD1/SD2)"),
        ("asthma", "bidmc/bidmc01.hea", "r at lag 3"),
    ],
)
def test_each_preset_shows_its_figures_in_a_replay(bedside, preset, path, title):
    outcome = bedside(
        "replay", needs.data(path), "--preset", preset, "--speed", "inf", "--terminal"
    )
    assert outcome.status == 0, outcome.err
    assert re.search(rf"{re.escape(title)}\W+\d", outcome.out)
