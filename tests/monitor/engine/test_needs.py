"""Series that draw on several channels, or on the second of a kind."""

import dataclasses

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Condition, Kind, Samples, SourceInfo, Status
from monitor import Settings
from monitor.alarms.rules import default_rules_text
from monitor.model.beats import Beats
from monitor.model.series import RR, Need, Series, add_series
from tests import tables
from tests.monitor.engine.runs import Run, recut


@pytest.fixture(autouse=True)
def own_tables():
    with tables.restored():
        yield


class Delays:
    """For each pulse, the milliseconds since the last R peak."""

    def __init__(self):
        self.peaks_s = np.array([np.nan])

    def __call__(self, events):
        peaks, pulses = events
        self.peaks_s = np.concatenate((self.peaks_s[-1:], peaks.time))
        before_s = self.peaks_s[self.peaks_s[1:].searchsorted(pulses.time)]
        return Beats(pulses.time, pulses.interval_ms, 1000 * (pulses.time - before_s), pulses.flags)


def test_a_series_of_two_channels_depends_on_neither_blocks_nor_their_order():
    needs = Need((Kind.ECG,)), Need((Kind.PPG,))
    add_series(
        Series(name="delay", title="Delay", unit="ms", needs=needs, combine=Delays, window_s=20)
    )
    patient = SimulatedPatient("healthy", kinds=[Kind.ECG, Kind.PPG], duration_s=60, block_s=60)
    blocks = list(patient.blocks())
    run = Run(patient.info, blocks)
    peaks_s, pulses_s = run.events["ECG"].time, run.events["PPG"].time
    expected = [1000 * (t - max(peaks_s[peaks_s < t], default=np.nan)) for t in pulses_s]
    np.testing.assert_allclose(run.values["delay"].value, expected)
    for inputs in (blocks[::-1], recut(blocks, np.random.default_rng(0), 300)):
        other = Run(patient.info, inputs).everything()
        np.testing.assert_equal(other["values"]["delay"], run.everything()["values"]["delay"])
        np.testing.assert_equal(other["steps"], run.everything()["steps"])


def test_a_series_that_lacks_one_of_its_channels_is_left_out():
    needs = Need((Kind.ECG,)), Need((Kind.PPG,))
    add_series(
        Series(name="delay", title="Delay", unit="ms", needs=needs, combine=Delays, window_s=20)
    )
    patient = SimulatedPatient("healthy", kinds=[Kind.ECG], duration_s=10)
    assert list(Run(patient.info, patient.blocks()).values) == ["rr"]


def test_a_second_channel_of_a_kind_has_its_own_series_and_alarms():
    add_series(dataclasses.replace(RR, name="finger", needs=(Need((Kind.PPG,), place=1),)))
    waves = [SimulatedPatient("healthy", seed=n).signal(Kind.PPG, 30) for n in (1, 2)]
    info = SourceInfo(tuple(Channel(name, Kind.PPG, "", 500) for name in ("ear", "finger")))
    inputs = [*map(Samples, ("ear", "finger"), waves), Status("finger", Condition.LEAD_OFF)]
    inputs += map(Samples, ("ear", "finger"), waves)
    run = Run(info, inputs, Settings(rules=default_rules_text()))
    assert run.values["finger"].time.tolist() == run.events["finger"].time[1:].tolist()
    assert set(run.values["pulse_interval"].time) < set(run.events["ear"].time)
    assert [alarm.rule for alarm in run.engine.snapshot().alarms] == ["lead-off.ppg-2"]
