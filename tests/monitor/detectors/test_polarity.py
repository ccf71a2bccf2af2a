"""A PPG either way up: found from its form, or given."""

import json

import numpy as np
import pytest

from monitor import PulseDetector
from tests import needs
from tests.kernels.signals import (
    PULSE_SHAPES,
    assert_same,
    between,
    detect,
    during,
    errors,
    noise,
    pulse_train,
    pulse_truth,
)

RATE_HZ = 125


@pytest.mark.parametrize("shape", [shape for shape in PULSE_SHAPES if shape != "sine"])
@pytest.mark.parametrize("per_min", [47, 72, 110])
def test_pulses_that_point_down_are_found_at_their_own_peaks(per_min, shape):
    x = -pulse_train(40, RATE_HZ, per_min, shape)
    events = detect(PulseDetector(RATE_HZ), x)
    assert errors(pulse_truth(40, per_min, shape)[0], events, 0.02, 5) == []
    assert events.inverted[events.time > 5].all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("polarity", ["up", "down"])
def test_a_given_polarity_is_obeyed_whatever_the_form(polarity, sign):
    events = detect(PulseDetector(RATE_HZ, polarity=polarity), sign * pulse_train(40, RATE_HZ))
    assert set(events.inverted) == {polarity == "down"}
    is_right = (polarity == "up") == (sign == 1)
    assert (errors(pulse_truth(40)[0], events, 0.02) == []) == is_right


def test_a_change_of_polarity_is_followed_across_a_gap_in_blocks_of_any_size():
    x = pulse_train(150, RATE_HZ) + 0.005 * noise(150, RATE_HZ)
    x[during(60, 150, RATE_HZ)] *= -1
    events = detect(PulseDetector(RATE_HZ), x)
    assert errors(pulse_truth(150)[0], events, 0.02, 110) == []
    assert len(between(events.time[events.inverted], 0, 60)) == 0
    assert events.gap_before[events.inverted][0]
    assert_same(events, detect(PulseDetector(RATE_HZ), x, np.arange(7, len(x), 7)))


def test_an_unknown_polarity_is_refused():
    with pytest.raises(ValueError, match="one of auto, up, down, not 'left'"):
        PulseDetector(RATE_HZ, polarity="left")


@pytest.fixture
def analyze(capsys):
    from monitor.cli import main

    def run(name, *flags):
        assert main(["analyze", str(needs.data("field") / name), "--json", *flags]) == 0
        found = json.loads(capsys.readouterr().out)
        return found, {series["name"]: series for series in found["series"]}

    return run


@pytest.mark.parametrize("polarity", ["auto", "down"])
def test_a_real_inverted_ppg_gives_the_upright_one_s_intervals(analyze, polarity):
    found, series = analyze("ppg_inverted.csv", "--rate", "125", "--ppg-polarity", polarity)
    assert series["pulse_interval"]["accepted"] == pytest.approx(198, abs=1)
    assert series["pulse_interval"]["companions"]["rmssd"] == pytest.approx(10.7, rel=0.01)
    assert found["settings"]["ppg_polarity"] == polarity
    assert any("upside down" in text for text in found["assumptions"]) == (polarity == "auto")


@pytest.mark.parametrize(
    ("arguments", "pulses", "extra", "mean_ms"),
    [
        ("systole_clipped_ppg.csv --rate 75", 380, 3, 871.9),  # Movements add waves.
        ("smartcare_clipped_ppg.csv", 60, 1, 796.6),
    ],
)
def test_real_cut_tops_cost_only_their_amplitudes(analyze, arguments, pulses, extra, mean_ms):
    _, series = analyze(*arguments.split())
    intervals, amplitudes = series["pulse_interval"], series["pulse_amplitude"]
    assert amplitudes["count"] == pytest.approx(pulses, abs=extra)
    assert intervals["companions"]["mean"] == pytest.approx(mean_ms, rel=0.01)
    assert amplitudes["rejected"]["cut top"] > 0
    assert intervals["accepted"] > 0.9 * intervals["count"]
