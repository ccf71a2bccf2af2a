"""Rules on doubtful windows, on changes within noise, and on the HRV measures."""

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.source import Intervals
from benchmarks.accuracy.variability import toned
from monitor import Settings, Window
from monitor.alarms.rules import check_rules
from monitor.presets.preset import load_preset
from tests.monitor.alarms.alarming import beats, events, on_strap, only, raised, story
from tests.monitor.engine.runs import STRAP

HIGH = 'measure = "sd1"; above = 40'


def lively(seconds, lost_every=10**6):
    values = beats(75, seconds, 60).values
    values[3::lost_every] = np.nan
    return Intervals("RR", values)


def test_a_doubtful_value_raises_no_alarm_but_the_rule_says_that_it_cannot_tell():
    assert raised(on_strap(HIGH, lively(600))) == ["x"]
    assert raised(on_strap(HIGH, lively(600, 4))) == ["x.unknown"]
    assert raised(on_strap(f"{HIGH}; optional = true", lively(600, 4))) == []
    assert raised(on_strap(HIGH, lively(600, 4), most_rejected=0.3, least_covered=0.5)) == ["x"]
    assert raised(on_strap('measure = "share_rejected"; above = 0.22', lively(600, 4))) == ["x"]


def test_doubt_does_not_end_an_alarm():
    calm = np.r_[np.full(40, np.nan), beats(75, 250, 5).values]
    calm[::4] = np.nan
    assert story(on_strap(HIGH, lively(200), Intervals("RR", calm))) == [("raised", "x")]


def test_a_rule_that_names_its_least_pairs_keeps_them():
    short = {"windows": (Window("rr", count=25),)}
    assert raised(on_strap(HIGH, lively(60), **short)) == []
    assert "x" in raised(on_strap(f"{HIGH}; least_pairs = 20", lively(60), **short))


def test_a_doubtful_figure_of_a_preset_raises_no_alarm(tmp_path):
    (tmp_path / "p.toml").write_text(
        'name = "p"\nseries = "rr"\n[[figure]]\nname = "f"\ntitle = "F"\nmeasure = "sd1"'
    )
    rule, preset = (
        only('measure = "figure"; figure = "f"; above = 40'),
        load_preset(tmp_path / "p.toml"),
    )
    for least_pairs, expected in ((30, ["x"]), (500, ["x.unknown"])):
        found = events(
            STRAP, [lively(600)], rule, preset=preset.text, screening="off", least_pairs=least_pairs
        )
        assert raised(found) == expected


@pytest.mark.parametrize("limit", ["fall_percent = 3", "below = 29", "lags = [1, 5]; below = 29"])
def test_beyond_noise_spares_a_steady_patient_and_finds_a_real_fall(limit):
    rule, steady = f'measure = "sd1"; {limit}', beats(75, 3600, 30)
    plain, strict = (on_strap(each, steady) for each in (rule, f"{rule}; beyond_noise = true"))
    assert len(raised(plain)) >= 10
    assert len(raised(strict)) <= len(raised(plain)) / 5
    fallen = on_strap(f"{rule}; beyond_noise = true", beats(75, 700, 30), beats(75, 200, 15))
    assert story(fallen)[-1] == ("raised", "x")
    assert fallen[-1].time < 700 + 120


def test_a_rule_reads_the_spectrum():
    random = np.random.default_rng(0)
    calm, slow = (toned(random, 400, tones={"lf": (0.1, a), "hf": (0.25, 20)}) for a in (10, 60))
    (event,) = on_strap('measure = "lf_hf"; above = 4', Intervals("RR", np.r_[calm, slow]))
    assert 430 < event.time < 500


@pytest.mark.parametrize(
    ("rule", "why"),
    [
        ('measure = "vlf"', "needs 270 s, and the window is 2 min"),
        ('measure = "hf"; series = "breath_interval"', "is for intervals in ms"),
        ('measure = "dfa_alpha2"; series = "pulse_amplitude"', "needs 256 values"),
        ('measure = "hf"; beyond_noise = true', "does not go with"),
    ],
)
def test_a_rule_that_could_never_be_known_is_refused(rule, why):
    with pytest.raises(UserError, match=why):
        check_rules(only(f"{rule}; above = 1"), Settings())
