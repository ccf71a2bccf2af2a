"""Real PPGs that are dead or in motion, and real waves from different starts."""

import pytest

from acquisition.kinds import Kind
from benchmarks.accuracy import _bidmc, _split, _waves, forgetting, motion
from monitor import PulseDetector
from tests import needs
from tests.kernels.signals import between, detect


@pytest.fixture(scope="module")
def bidmc():
    needs.data("bidmc")
    return _bidmc.load_all()


@pytest.mark.parametrize(
    ("name", "dead_s"), [("a167l", 60), ("a172s", 60), ("a203l", 60), ("a161l", 115)]
)
def test_a_dead_sensor_s_ripple_and_what_stirs_after_the_last_beat_are_no_pulses(name, dead_s):
    needs.data("cinc2015")
    signals, rate_hz = _waves.signals("cinc2015", name)
    assert len(between(detect(PulseDetector(rate_hz), signals["PLETH"]).time, dead_s)) == 0


def test_pulses_in_motion_are_doubted_rather_than_accepted():
    needs.data("running")
    parts = dict(_split.parts("running", motion.names(), str))
    for part, most_wrong in (("tuning", motion.MOST_WRONG), ("all", 0.12)):
        wrong, accepted = motion.shares(parts[part])
        assert wrong <= most_wrong
        assert accepted >= motion.LEAST_ACCEPTED


def test_pulses_at_rest_are_seldom_doubted(bidmc):
    assert motion.doubted_at_rest(bidmc) < 0.03


@pytest.mark.parametrize("kind", [Kind.PPG, Kind.RESPIRATION])
def test_ten_minutes_after_any_start_the_events_are_the_same(bidmc, kind):
    (events, of_events), (verdicts, of_verdicts) = forgetting.differences(bidmc, kind)
    assert (events, verdicts) == (0, 0)
    assert min(of_events, of_verdicts) > 4000
