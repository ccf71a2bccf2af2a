"""A recording gives an engine what the live run gave it."""

import random
import typing

import numpy as np
import pytest

from acquisition.files import ReadOptions, open_file
from acquisition.simulator import SimulatedPatient
from acquisition.source import Block, Channel, Gap, Intervals, Kind, Samples, SourceInfo, Tick
from monitor.detectors.events import Events
from monitor.model.inputs import Input
from monitor.model.settings import Settings
from monitor.recording.reader import Recording
from tests import needs
from tests.monitor.recording.runs import SETTINGS, eventful_log, outcome, record, run


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "a.bedside"
    info, log = eventful_log()
    updates = record(path, info, log)
    return Recording(path), log, updates


def replayed(path):
    recording = Recording(path)
    return outcome(run(recording.info, recording.settings, recording.inputs()))


def test_replay_equals_the_live_run_bit_for_bit(live):
    recording, log, updates = live
    assert {type(item) for item in log} == set(typing.get_args(Input)) - {Intervals}
    expected = outcome(updates)
    assert {("alarm", "asystole"), ("alarm", "no-data"), ("alarm", "apnoea")} <= {
        (key[0], key[1].split(".")[0]) for key in expected if key[0] == "alarm"
    }
    assert replayed(recording.path) == expected


def test_every_sample_and_every_other_input_but_ticks_is_kept(live):
    recording, log, _ = live

    def contents(items):
        samples = {channel.name: b"" for channel in recording.info.channels}
        others = []
        for item in items:
            if isinstance(item, Samples):
                samples[item.channel] += item.values.tobytes()
            elif not isinstance(item, Tick):
                others.append((item, [len(each) for each in samples.values()]))
        return samples, others

    assert contents(recording.inputs()) == contents(log)
    assert len(list(recording.inputs())) < len(log) / 20


def test_blocks_are_the_sources_own(live):
    blocks = list(live[0].blocks())
    assert all(isinstance(block, Block) for block in blocks)
    assert Gap("ECG", 0.37, "lost packets") in blocks


def test_the_events_and_alarms_of_the_live_run_are_stored(live):
    recording, _, updates = live
    carried_over, *announced = recording.alarms()
    assert (carried_over.alarm.id, carried_over.change) == ("old-1", "latched")
    assert announced == [event for update in updates for event in update.alarms]
    for name, stored in recording.events().items():
        found = Events.join(
            [n.events for u in updates for n in u.channels if n.channel.name == name]
        )
        assert stored.quality == found.quality
        for column in ("time", "amplitude", "gap_before", "odd_shape"):
            assert getattr(stored, column).tobytes() == getattr(found, column).tobytes()
    assert len(recording.events()["ECG"]) > 100


@pytest.mark.parametrize("seed", range(6))
def test_channels_that_stall_at_random_replay_exactly(tmp_path, seed):
    chance, kinds = random.Random(seed), (Kind.ECG, Kind.PPG, Kind.TEMPERATURE)
    patient = SimulatedPatient(seed=seed, duration_s=80, kinds=kinds, block_s=0.1)
    log, held, stalled_until_s, now_s = [], {}, {}, 0.0
    for block in patient.blocks():
        name = block.channel
        if name == "ECG":
            log.append(Tick((now_s := now_s + 0.1) + chance.uniform(-0.2, 0.1)))
        if chance.random() < 0.01:
            stalled_until_s[name] = now_s + chance.choice([0.8, 1.0, 1.1, 1.3, 7])
        held.setdefault(name, []).append(block)
        if now_s > stalled_until_s.get(name, 0):
            log += held.pop(name)
    updates = record(tmp_path / "a.bedside", patient.info, log, save_every=chance.randint(5, 60))
    assert replayed(tmp_path / "a.bedside") == outcome(updates)


def test_intervals_with_and_without_labels_replay_exactly(tmp_path):
    info = SourceInfo((Channel("RR", Kind.RR, "ms"),))
    rng, log, now_s = np.random.default_rng(1), [], 0.0
    for number in range(200):
        values = np.round(rng.normal(800, 40, 2) * 1.024) / 1.024
        now_s += values.sum() / 1000
        normal = rng.random(2) > 0.1 if number % 7 == 0 else None
        log += [Tick(now_s + (9 if number == 90 else 0.2)), Intervals("RR", values, normal)]
    updates = record(tmp_path / "a.bedside", info, log, SETTINGS, save_every=3)
    assert replayed(tmp_path / "a.bedside") == outcome(updates)


def test_real_ecg_in_live_blocks_takes_at_most_one_and_a_half_bytes_a_sample(tmp_path):
    source = open_file(needs.data("mitdb/104.hea"), ReadOptions(channels=("1",), to_s=600))
    values = np.concatenate([b.values for b in source.blocks() if isinstance(b, Samples)])
    name, jitter = source.info.channels[0].name, random.Random(0)
    log = [
        item
        for poll, part in enumerate(np.array_split(values, 600 * 50), 1)
        for item in (Samples(name, part), Tick(poll / 50 + jitter.uniform(0, 0.01)))
    ]
    record(tmp_path / "a.bedside", source.info, log, Settings(windows=()), save_every=100)
    assert (tmp_path / "a.bedside").stat().st_size <= 1.5 * len(values)
