"""What is shown depends on the playhead alone, and is what was shown live."""

import itertools
import random

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Gap, Kind, Tick
from monitor.engine.core import Engine
from monitor.recording.opening import open_source
from monitor.sessions.replay.engine import ReplayEngine, ReplayPlan
from monitor.sessions.replay.first_pass import FirstPass
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.replay.player import Player
from tests.monitor.recording.runs import SETTINGS, outcome, record
from tests.monitor.sessions.replay.watching import exact, visible


def surveyed(path):
    source = open_source(path)
    first_pass = FirstPass(
        InputLog(source), "", ReplayPlan(source.settings or SETTINGS, lambda same: same, ())
    )
    while first_pass.advance():
        pass
    return first_pass


def played(first_pass, monkeypatch, longest_step_s):
    """Return the updates of playing from start to end in uneven steps."""
    updates, push, chance = [], ReplayEngine.push, random.Random(0)
    monkeypatch.setattr(ReplayEngine, "push", lambda self, item: updates.append(push(self, item)))
    player = Player(first_pass)
    while player.position_s < first_pass.reached_s:
        player.go(min(player.position_s + chance.uniform(0, longest_step_s), first_pass.reached_s))
    assert player.problem == ""
    return updates


def shown(player):
    view = player.view()
    return exact((view.snapshot, visible(view), view.notices))


@pytest.fixture
def suspended(tmp_path):
    """Return a recording in which the computer slept for three hours, and the live updates."""
    patient = SimulatedPatient(duration_s=60, kinds=(Kind.ECG, Kind.PPG), block_s=0.5)
    blocks, log = list(patient.blocks()), []
    for poll in range(120):
        if poll == 60:
            log += [Gap(channel.name, 10_800.0, "sleep") for channel in patient.info.channels]
        log += [*blocks[2 * poll : 2 * poll + 2], Tick((poll + 1) / 2 + 10_800 * (poll >= 60))]
    return tmp_path / "b.bedside", record(tmp_path / "b.bedside", patient.info, log, save_every=6)


@pytest.fixture
def intervals(tmp_path):
    """Return a list of intervals, one of which is an hour long."""
    values = np.random.default_rng(0).normal(800, 30, 200).round()
    values[90] = 3_600_000
    np.savetxt(tmp_path / "rr.txt", values, "%d")
    return tmp_path / "rr.txt"


@pytest.mark.parametrize("longest_step_s", [0.2, 9.0])
def test_playing_gives_the_live_events_curves_and_alarms_bit_for_bit(
    live, monkeypatch, longest_step_s
):
    path, _, _, updates = live
    expected = outcome(updates)
    assert ("alarm", "asystole") in expected
    assert outcome(played(surveyed(path), monkeypatch, longest_step_s)) == expected


def test_a_suspend_replays_bit_for_bit_and_takes_few_segments(suspended, monkeypatch):
    path, updates = suspended
    first_pass = surveyed(path)
    assert len(first_pass.log.segments) < 12
    assert outcome(played(first_pass, monkeypatch, 9.0)) == outcome(updates)


def test_the_state_at_a_time_is_the_one_that_was_live_then(tmp_path):
    patient = SimulatedPatient("asystole", duration_s=120, kinds=(Kind.ECG, Kind.PPG))
    log, engine, states = list(patient.blocks()), Engine(patient.info, SETTINGS), {}
    for block in log:
        engine.push(block)
        states[engine.time] = engine.snapshot()
    assert any(state.alarms for state in states.values())
    record(tmp_path / "b.bedside", patient.info, log)
    player = Player(surveyed(tmp_path / "b.bedside"))
    for time_s in random.Random(0).sample(sorted(states)[:-1], 40):
        player.go(time_s)
        assert exact(player.view().snapshot) == exact(states[time_s])


@pytest.mark.parametrize("file", ["live", "suspended", "intervals"])
def test_after_a_seek_either_way_the_state_is_that_of_playing_there(file, request):
    path = request.getfixturevalue(file)
    first_pass, chance = surveyed(path[0] if isinstance(path, tuple) else path), random.Random(1)
    edges_s = [0.0, *(segment.end_s for segment in first_pass.log.segments)]
    times = sorted(
        {*edges_s, *(chance.uniform(*pair) for pair in itertools.pairwise(edges_s) for _ in "abc")}
    )
    player, expected = Player(first_pass), {}
    player._restore = None  # It must get there by playing alone.
    for time_s in times:
        player.go(time_s)
        expected[time_s] = shown(player)
    seeker = Player(first_pass)
    for time_s in chance.sample(times, len(times)):
        seeker.go(time_s)
        assert shown(seeker) == expected[time_s], time_s


def test_the_state_does_not_depend_on_which_channel_came_last():
    patient = SimulatedPatient(duration_s=30, kinds=(Kind.ECG, Kind.PPG), block_s=0.25)
    blocks, one, other = list(patient.blocks()), *(Engine(patient.info, SETTINGS) for _ in "ab")
    for ecg, ppg in zip(blocks[::2], blocks[1::2], strict=True):
        for engine, order in ((one, (ecg, ppg)), (other, (ppg, ecg))):
            for block in order:
                engine.push(block)
        if one.time > 1:  # Until its first block, the pulses do not wait for an ECG.
            assert exact(one.snapshot().series) == exact(other.snapshot().series), one.time


def test_a_seek_analyses_no_more_than_a_segment(live, monkeypatch):
    player, starts_s, push = Player(surveyed(live[0])), [], ReplayEngine.push

    def noting(self, item):
        starts_s.append(self.engine.time)
        return push(self, item)

    monkeypatch.setattr(ReplayEngine, "push", noting)
    player.go(140.0)
    assert 140 - 11 <= min(starts_s) < 140
