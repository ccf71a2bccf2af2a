"""An engine that puts work off, beside one that does all at once: the same, in the same round."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from acquisition.files import open_file
from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Channel, Condition, Gap, Kind, Samples, Status, Tick
from acquisition.timing.slicing import Slicer
from benchmarks.accuracy import _cinc
from benchmarks.accuracy.leads import as_source
from monitor import Engine, Settings
from monitor.alarms.rules import default_rules_text
from monitor.daemon.messages import snapshot_message
from monitor.engine.unhurried import UnhurriedEngine
from monitor.model.inputs import Acknowledge, Pause
from monitor.model.settings import Window
from monitor.sessions.bed import Bed
from tests import needs

ROUND_S = 0.15
DEFAULT = Settings(rules=default_rules_text())
# Rules with no delay, on what the default ones let wait.
EAGER = Settings(
    windows=(Window("pulse_interval", count=40), Window("temperature", seconds=600)),
    rules="""
defaults = "all"
[rules.pulse]
measure = "rate"
signal = "pulse"
above = 72
[rules.sd1]
measure = "sd1"
series = "pulse_interval"
window_count = 40
least_pairs = 10
above = 5
[rules.warm]
measure = "value"
series = "temperature"
above = 33.1
""",
)


def rounds_of(source):
    slicer = Slicer(source.info)
    for block in source.blocks():
        slicer.add(block)
    for number in itertools.takewhile(lambda _: slicer, itertools.count(1)):
        yield [*slicer.take(number * ROUND_S), Tick(number * ROUND_S)]


def outcome(engine, rounds, snapshot_every=40):
    """Return each alarm event with its round, the snapshots, and how many updates there were."""
    bed, alarms, snapshots, count = Bed(engine), [], [], 0
    for number, items in enumerate(rounds, 1):
        updates = bed.push(items)
        if number % snapshot_every == 0:
            updates += bed.catch_up()
            snapshots.append(snapshot_message("bed", bed.snapshot(), 0.0))
        events = [event for update in updates for event in update.alarms]
        alarms += sorted((number, e.alarm.id, e.time, e.change) for e in events)
        count += len(updates)
        assert engine.paused_until_s is None or engine.paused_until_s > number * ROUND_S
    assert not bed.faults
    return alarms, snapshots, count


def compare(info, rounds, settings=DEFAULT):
    plain, lazy = (outcome(kind(info, settings), rounds) for kind in (Engine, UnhurriedEngine))
    assert lazy[:2] == plain[:2]
    return plain[0], lazy[2] / plain[2]


@pytest.mark.parametrize("kinds", [(Kind.ECG, Kind.PPG), (Kind.PPG, Kind.RESPIRATION)])
@pytest.mark.parametrize("name", ["asystole", "bradycardia", "ventricular-fibrillation", "motion"])
def test_each_alarm_of_an_episode_comes_in_the_same_round(name, kinds):
    patient = SimulatedPatient(name, duration_s=135, kinds=kinds)
    alarms, _ = compare(patient.info, list(rounds_of(patient)))
    assert alarms or name == "motion"


def test_a_calm_bed_takes_a_fraction_of_the_steps_even_with_a_sensor_that_is_never_used():
    patient = SimulatedPatient(duration_s=200, kinds=(Kind.ECG, Kind.PPG))
    unused = Channel("SpO2", Kind.SPO2, "%", 1.0, optional=True)
    info = replace(patient.info, channels=(*patient.info.channels, unused))
    assert compare(info, list(rounds_of(patient)))[1] < 0.25


@pytest.mark.parametrize("name", ["tachycardia", "ectopy", "atrial-fibrillation", "lead-off"])
def test_a_rate_that_hovers_at_its_limit_is_not_kept_waiting(name):
    rules = 'defaults = "all"\n[rules.tachycardia]\nabove = 70\nhysteresis = 0\nclear_delay_s = 0'
    patient = SimulatedPatient(name, duration_s=135, kinds=(Kind.ECG, Kind.PPG))
    alarms, _ = compare(patient.info, list(rounds_of(patient)), Settings(rules=rules))
    assert any(alarm_id.startswith("tachycardia") for _, alarm_id, *_ in alarms)


@pytest.mark.parametrize("second", [0.0, 0.01])
def test_a_lead_that_finds_nothing_does_not_keep_the_others_beats_waiting(second):
    lead = SimulatedPatient("tachycardia").signal(Kind.ECG, 80)
    source = as_source(256.0, lead, second * np.random.default_rng(0).standard_normal(len(lead)))
    rules = 'defaults = "all"\n[rules.tachycardia]\nabove = 70\nhysteresis = 0\nclear_delay_s = 0'
    assert len(compare(source.info, list(rounds_of(source)), Settings(rules=rules))[0]) > 3


def test_rules_with_no_delay_are_not_kept_waiting():
    patient = SimulatedPatient(duration_s=200, seed=1)
    alarms, _ = compare(patient.info, list(rounds_of(patient)), EAGER)
    assert {name.partition("-")[0] for _, name, *_ in alarms} >= {"pulse", "sd1", "warm"}


@pytest.mark.parametrize("seed", range(6))
def test_failing_sensors_silences_and_commands(seed):
    scenario = replace(SCENARIOS["asystole"], episode_start_s=50)
    patient = SimulatedPatient(scenario, seed=seed, duration_s=90, kinds=(Kind.ECG, Kind.PPG))
    rounds, rng = list(rounds_of(patient)), np.random.default_rng(seed)
    for fault in rng.permutation(["flat", "silent", "off"] * 2):
        name, first = rng.choice(["ECG", "PPG"]), rng.integers(20, 500)
        stop = first + rng.integers(5, 70)
        for items in rounds[first:stop]:
            own = [each for each in items if isinstance(each, Samples) and each.channel == name]
            for each in own:
                items.remove(each)
                if fault != "silent":
                    items.insert(0, Samples(name, each.values * (fault == "off")))
        if fault == "silent":
            rounds[stop].insert(0, Gap(name, (stop - first) * ROUND_S))
        elif fault == "off":
            rounds[first].insert(0, Status(name, Condition.LEAD_OFF))
            rounds[stop].insert(0, Status(name, Condition.OK))
    rounds[rng.integers(400)].append(Pause(7.0))
    rounds[450].append(Acknowledge())
    assert compare(patient.info, rounds)[0]


@pytest.mark.parametrize("leads", [1, 2])
def test_real_alarms_with_pulses_and_pressure(leads):
    folder = needs.data("cinc2015")
    raised = 0
    for name in _cinc.names()[::47]:
        source = open_file(folder / name)
        further = [each for each in source.info.channels if each.kind is Kind.ECG][leads:]
        off = {"analysed": False, "supporting": False}
        channels = tuple(replace(c, **off) if c in further else c for c in source.info.channels)
        raised += len(compare(replace(source.info, channels=channels), list(rounds_of(source)))[0])
    assert raised > 10


@pytest.mark.parametrize("seed", range(12))
def test_any_rules_on_rates_and_silences_of_a_real_patient(seed):
    rng = np.random.default_rng(seed)
    source = open_file(needs.data("cinc2015") / rng.choice(_cinc.names()))
    rules = ['defaults = "all"']
    for signal, measure in itertools.product(["heart", "pulse"], ["rate", "silence"]):
        limit = rng.uniform(55, 90) if measure == "rate" else rng.uniform(1, 2)
        delay_s, clear_s = rng.choice([0, 0.5, 2], 2)
        rules.append(f'[rules.{signal}-{measure}]\nmeasure = "{measure}"\nsignal = "{signal}"')
        rules.append(f"above = {limit}\ndelay_s = {delay_s}\nclear_delay_s = {clear_s}")
        rules.append("optional = true")
    assert compare(source.info, list(rounds_of(source)), Settings(rules="\n".join(rules)))[0]
