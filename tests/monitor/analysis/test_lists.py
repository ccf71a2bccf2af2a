"""Lists of breaths, pulses and any other values give what their waveforms give."""

import json

import numpy as np
import pandas as pd
import pytest

import monitor
from acquisition.kinds import Kind
from acquisition.simulator import SimulatedPatient
from monitor.analysis.summary import warnings
from monitor.cli import main
from monitor.presets.preset import load_preset
from monitor.studies import run_study
from tests import needs

BREATHS_S = np.random.default_rng(1).normal(4.5, 0.7, 120).round(3)


def analyzed(capsys, *words):
    assert main(["analyze", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def saved(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def from_waves():
    kinds = [Kind.PPG, Kind.RESPIRATION]
    return monitor.analyze(SimulatedPatient(kinds=kinds, duration_s=400, block_s=50))


@pytest.mark.parametrize(
    ("name", "title", "preset"),
    [
        ("breath_interval", "Breath interval (s)", "asthma"),
        ("pulse_amplitude", "pulse_amplitude", "diabetes"),
        ("pulse_interval", "pulse_interval_ms", None),
    ],
)
def test_a_list_gives_what_its_waveform_gave(from_waves, tmp_path, name, title, preset):
    wave = from_waves.series[name]
    values, times = wave.values.value, wave.values.time
    for listed in (
        monitor.analyze(values, signal=name),
        monitor.analyze(saved(tmp_path / "a.csv", **{title: values})),
        monitor.analyze(saved(tmp_path / "b.csv", time_s=times, **{title: values})),
    ):
        assert list(listed.series) == [name]
        assert listed.series[name].curves().sd1 == pytest.approx(wave.curves().sd1)
        assert not listed.series[name].verdict().doubtful
        if preset:
            study, expected = (run_study(r, load_preset(preset)) for r in (listed, from_waves))
            assert study.lag_s is None
            assert [f.value for f in study.figures] == pytest.approx(
                [f.value for f in expected.figures]
            )


@pytest.mark.parametrize(
    ("file", "preset", "count", "mean"),
    [
        ("breath_intervals.csv", "asthma", 164, 2.890),
        ("pulse_amplitudes.csv", "diabetes", 719, 0.4759),
    ],
)
def test_the_studies_own_form_of_data(capsys, file, preset, count, mean):
    found = analyzed(capsys, needs.data("field") / file, "--preset", preset)
    (series,) = found["series"]
    assert (series["count"], series["mean"]) == (count, pytest.approx(mean, rel=2e-4))
    assert None not in [figure["value"] for figure in found["study"]["figures"]]


def test_breaths_that_a_labeller_missed_are_warned_of():
    """The list has BIDMC 01's first set of labels, in which four intervals span two breaths."""
    listed = monitor.analyze(needs.data("field") / "breath_intervals.csv", preset="asthma")
    wave = monitor.analyze(needs.data("bidmc") / "bidmc01.hea", signal="respiration")
    values = listed.series["breath_interval"].values.value
    without = np.nanstd(np.diff(np.where(values > 5, np.nan, values)), ddof=1) / 2**0.5
    for said in (listed.warnings(), run_study(listed).warnings):
        assert f"(4) raise SD1 from {without:.3f} to 0.481 s" in " ".join(said)
    assert wave.series["breath_interval"].curves().sd1[0] == pytest.approx(without, rel=0.05)
    assert wave.warnings() == []


def test_missing_intervals_are_said_to_shift_later_ones_unless_the_list_has_times():
    rr_ms = np.random.default_rng(0).normal(800, 10, 600)
    holed = pd.Series(rr_ms).mask(lambda each: each.index // 20 == 5)
    (said,) = monitor.analyze(holed, signal="rr").warnings()
    assert "(20) take no time, so later ones fall up to about 16" in said
    timed = monitor.analyze(holed.set_axis(rr_ms.cumsum() / 1000), signal="rr")
    assert (timed.warnings(), timed.end_s) == ([], pytest.approx(rr_ms.sum() / 1000))


def test_a_strictness_that_cannot_matter_and_rates_for_intervals_are_warned_of():
    def said(values, signal, **more):
        return " ".join(monitor.analyze(values, signal=signal, **more).warnings())

    assert said(BREATHS_S, "breath_interval") == ""
    assert "may be rates" in said(60 / BREATHS_S, "breath_interval")
    assert "changes nothing" in said(BREATHS_S, "breath_interval", strictness="strict")
    assert "changes nothing" in said(BREATHS_S / 5, "rr", strictness="strict", screening="off")
    assert "changes nothing" not in said(BREATHS_S / 5, "rr", strictness="strict")


def test_breaths_in_either_unit_or_as_times_and_a_long_one_is_no_gap():
    assert (BREATHS_S > 5).any()
    for values in (BREATHS_S, BREATHS_S * 1000, np.append(0, BREATHS_S).cumsum()):
        found = monitor.analyze(values, signal="breath_interval").series["breath_interval"].values
        assert found.value == pytest.approx(BREATHS_S)
        assert found.accepted.all()
        assert not found.gap_before[1:].any()


def test_values_lie_at_their_own_times_and_a_hole_is_a_gap(tmp_path):
    times = np.append(BREATHS_S[:60], BREATHS_S[60:] + 100 * (np.arange(60) == 0)).cumsum()
    path = saved(tmp_path / "a.csv", time_s=times, **{"QT (ms)": -BREATHS_S})
    series = monitor.analyze(path, signal="series").series["series"]
    assert (series.unit, series.values.value.tolist()) == ("ms", (-BREATHS_S).tolist())
    assert series.values.time == pytest.approx(times)
    assert (np.flatnonzero(series.values.gap_before[1:]) + 1).tolist() == [60]


def test_a_waveform_that_is_titled_as_an_amplitude_stays_one(tmp_path):
    path = saved(tmp_path / "a.csv", **{"PPG amplitude": SimulatedPatient().signal(Kind.PPG, 20)})
    assert monitor.analyze(path, rate_hz=125).info.channels[0].kind is Kind.PPG


def test_a_list_of_breaths_times_is_known_by_its_title(tmp_path):
    found = monitor.analyze(saved(tmp_path / "a.csv", breath_time_s=BREATHS_S.cumsum()))
    assert found.series["breath_interval"].values.value == pytest.approx(BREATHS_S[1:])


def test_a_fast_series_is_not_thinned_and_a_name_is_never_a_value():
    for name, rate_hz in (("1001", None), ("x", 50)):
        found = monitor.analyze(pd.Series(BREATHS_S, name=name), signal="series", rate_hz=rate_hz)
        assert found.series["series"].values.value.tolist() == BREATHS_S.tolist()


def test_a_list_without_times_says_so():
    found = monitor.analyze(BREATHS_S, signal="series")
    assert "each value counts as one second" in " ".join(warnings(found))
    assert found.to_frame().pnn50.isna().all()
    assert found.series["series"].curves().r == pytest.approx(monitor.lag_curves(BREATHS_S).r)


@pytest.mark.parametrize(
    ("columns", "flags", "words"),
    [
        ({"breath_interval_ms": BREATHS_S}, [], "pass --unit s"),
        ({"x": BREATHS_S * 30}, ["--signal", "breath_interval"], "not the intervals of breaths"),
        ({"PPG": BREATHS_S}, ["--signal", "pulse_amplitude"], "pass --signal ppg"),
        ({"x": BREATHS_S}, ["--signal", "pulse_amplitude", "--rate", "100"], "pass --signal ppg"),
        ({"a": BREATHS_S, "b": BREATHS_S}, ["--signal", "series"], "one --channel"),
        ({"x": BREATHS_S / 9}, ["--preset", "diabetes"], "--signal pulse_amplitude"),
        ({"x": BREATHS_S}, ["--preset", "asthma"], "breath_interval"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, capsys, columns, flags, words):
    assert main(["analyze", str(saved(tmp_path / "a.csv", **columns)), *flags]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("title", "flags", "series"),
    [
        ("breath_interval_s", ["--preset", "asthma"], "breath_interval"),
        ("QT", ["--signal", "series"], "series"),
    ],
)
def test_a_cohort_of_lists(tmp_path, title, flags, series):
    from acquisition.files import ReadOptions
    from monitor.cohort import measure_cohort, read_manifest

    files = [
        saved(tmp_path / f"{n}.csv", **{title: BREATHS_S * (1 + n / 10)}).name for n in range(4)
    ]
    manifest = read_manifest(
        saved(tmp_path / "m.csv", file=files, subject=files, group=list("aabb"))
    )
    settings = load_preset(flags[1]).apply(monitor.Settings()) if flags[0] == "--preset" else None
    cohort = measure_cohort(manifest, settings, ReadOptions(signal=None if settings else series))
    table = cohort.to_frame().query("measure == 'sd1' and lag == 1")
    assert cohort.preset.series == series
    assert table.value.tolist() == pytest.approx(
        monitor.lag_curves(BREATHS_S).sd1[0] * (1 + np.arange(4) / 10)
    )
