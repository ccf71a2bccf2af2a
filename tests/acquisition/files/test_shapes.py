"""A column with no name is taken for what it is, or asked about."""

import json

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files.shapes import is_sampled, waveform_kind
from acquisition.simulator import SimulatedPatient
from acquisition.source import Guess, Kind
from benchmarks.accuracy import bare_columns
from tests import needs
from tests.acquisition.files.reading import read


def simulated(kind, seconds=30):
    patient = SimulatedPatient("default", kinds=(kind,))
    return patient.signal(kind, seconds), patient.info.channels[0].rate_hz


def guesses(got):
    return " ".join(text for text in got.info.assumptions if isinstance(text, Guess))


@pytest.mark.parametrize(
    "record", ["mitdb/101", "mitdb/122", "mitdb/203", "bidmc/bidmc17", "bidmc/bidmc31"]
)
def test_the_hardest_real_channels_are_never_taken_for_something_else(tmp_path, record):
    found = list(bare_columns.outcomes(needs.data(f"{record}.hea"), tmp_path / "a.txt", 120))
    assert [each for each in found if each[3] not in (each[0], bare_columns.ASKED)] == []
    assert {taken for *_, rated, taken in found if not rated} == {bare_columns.ASKED}
    assert Kind.ECG in {taken for *_, taken in found}


def test_no_real_list_of_intervals_is_a_wave():
    needs.data("rr_cohorts")
    lists = dict(bare_columns.interval_lists(step=6))
    assert len(lists) > 20
    assert [name for name, values in lists.items() if is_sampled(values)] == []


@pytest.mark.parametrize("kind", [Kind.ECG, Kind.PPG])
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-1e-3, 0), (200, 1024)])
def test_a_nameless_wave_is_known_by_its_shape_with_a_warning(read_text, kind, gain, offset):
    values, rate_hz = simulated(kind)
    got = read_text(values * gain + offset, rate_hz=rate_hz)
    assert list(got.analysed.values()) == [kind]
    assert "is taken for" in guesses(got)


def test_noise_breathing_a_flat_line_and_a_pressure_are_not_known():
    breathing, rate_hz = simulated(Kind.RESPIRATION, 120)
    assert waveform_kind(breathing, rate_hz) is None
    pulse, rate_hz = simulated(Kind.PPG)
    assert waveform_kind(80 + 40 * (pulse - pulse.min()) / np.ptp(pulse), rate_hz) is None
    noise = np.random.default_rng(0).normal(size=20_000)
    hum = np.sin(np.arange(20_000) * 2 * np.pi / 5)
    for values in (noise, noise.cumsum(), hum, noise * 0, noise * np.nan, noise[:9]):
        assert waveform_kind(values, 250) is None


@pytest.mark.parametrize(
    ("title", "kind"),
    [
        ("EMG (mV)", None),
        ("Force (N)", None),
        ("ЭКГ", Kind.ECG),
        ("ECG_Phase_Atrial", None),
        ("SpO2 wave", Kind.PPG),
        ("ch1 (µS)", None),
        ("Ableitung 2 (µV)", Kind.ECG),
        ("Pleth", Kind.PPG),
    ],
)
def test_what_the_title_says_outranks_the_shape(read_text, title, kind):
    values, rate_hz = simulated(Kind.ECG)
    got = read_text([title, *values], rate_hz=rate_hz)
    assert next(iter(got.analysed.values()), None) is kind


def test_the_ecg_is_found_beside_a_nameless_breathing_channel(read_text):
    ecg, rate_hz = simulated(Kind.ECG)
    breathing = np.sin(np.arange(len(ecg)) / rate_hz * 1.5)
    got = read_text(
        [f"{a:.3f};{b:.3f}" for a, b in zip(breathing, ecg, strict=True)], rate_hz=rate_hz
    )
    assert got.analysed == {"column 2": Kind.ECG}


def test_intervals_with_ectopic_beats_are_no_ecg_under_a_stated_rate(read_text):
    random = np.random.default_rng(0)
    values, early = random.normal(800, 8, 6000).round(), random.integers(60, 140, 50).cumsum()
    values[early], values[early + 1] = 500, 1100
    assert waveform_kind(values, 125) is Kind.ECG
    assert not read_text(["Sampling rate: 125 Hz", *values]).analysed
    assert "taken for intervals" in guesses(read_text(values))
    assert not guesses(read_text(values, signal="rr"))
    assert not guesses(read_text(["RR", *values]))


def test_a_slow_wave_in_counts_is_no_list_of_intervals(read_text):
    with pytest.raises(UserError, match="looks like a waveform"):
        read_text((900 + 200 * np.sin(np.arange(600) / 30)).round())


def test_a_flat_line_and_a_second_of_a_pulse_are_no_lists(read_text):
    pulse, rate_hz = simulated(Kind.PPG)
    for values in (
        np.full(2000, 512),
        600 + 200 * pulse[:: round(rate_hz / 125)][:150] / np.ptp(pulse),
    ):
        with pytest.raises(UserError, match="looks like a waveform"):
            read_text(values)


@pytest.mark.parametrize("count", [100, 1500])
@pytest.mark.parametrize("beats_a_breath", [5, 10, 13])
def test_slow_breathing_leaves_a_list_a_list(read_text, count, beats_a_breath):
    swing = 120 * np.sin(np.arange(count) * 2 * np.pi / beats_a_breath)
    values = np.random.default_rng(0).normal(900 + swing, 8).round()
    assert read_text(values).values().tolist() == values.tolist()


def test_a_pressure_that_rings_is_no_ecg():
    pressure = read(needs.data("cinc2015/v571l.hea")).values("ABP")
    assert waveform_kind(pressure, 250) is None


def test_a_guess_is_a_warning_even_when_anonymous(bedside, tmp_path):
    np.savetxt(tmp_path / "a.txt", np.random.default_rng(0).normal(800, 30, 400), "%d")
    assert "Warning: The numbers are taken for" in bedside("analyze", tmp_path / "a.txt").out
    found = json.loads(bedside("analyze", tmp_path / "a.txt", "--json", "--anonymise").out)
    assert any("guess" in text for text in found["warnings"])
