"""Several leads of ECG as one series of beats."""

import json
import pickle

import numpy as np
import pytest

import monitor
from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Condition, Kind, Samples, SourceInfo, Status, Tick
from benchmarks.accuracy import _mitdb, leads
from monitor import Engine
from monitor.analysis.summary import warnings
from monitor.model.edits import Action, Edit
from tests import needs
from tests.kernels.signals import during, ecg, noise
from tests.monitor.alarms.alarming import events, raised
from tests.monitor.engine.runs import Run, recut

HZ, SECONDS = 250, 90


def two_leads(offset_s=0.04):
    """Return two views of one heart, of which the second peaks later, and the beats' times."""
    first, beat_s = ecg(SECONDS, HZ)
    later = -0.6 * np.roll(first, round(offset_s * HZ))
    hiss = 0.005 * noise(SECONDS, HZ)
    return first + hiss, later + hiss[::-1], beat_s


def run(*samples):
    source = leads.as_source(HZ, *samples)
    return Run(source.info, source.blocks())


@pytest.mark.parametrize("failed", [0, 1])
@pytest.mark.parametrize("fault", ["noise", "flat", "missing"])
def test_a_lead_that_fails_costs_no_beat_and_no_interval_carries_the_offset(failed, fault):
    *both, _ = two_leads()
    clean = run(both[0]).values["rr"]
    instead = {"noise": noise(30, HZ), "flat": 0.0, "missing": np.nan}[fault]
    both[failed][during(30, 60, HZ)] = instead
    found = run(*both).values["rr"]
    assert found.time == pytest.approx(clean.time, abs=0.01)
    assert found.accepted.mean() > 0.95
    assert found.value[found.accepted] == pytest.approx(clean.value[found.accepted], abs=2)


def test_copies_of_a_lead_give_its_own_beats_up_to_twelve():
    first, _, _ = two_leads()
    alone, many = run(first), run(*[first] * 13)
    assert many.values["rr"].value == pytest.approx(alone.values["rr"].value)
    assert many.engine.assumptions == ("12 cannot be analysed: at most 12 leads are used",)


def test_neither_cuts_nor_the_order_of_leads_nor_pickling_change_a_result():
    needs.data("mitdb")
    first, second = (_mitdb.load("207", n).samples[during(200, 320, 360)] for n in (0, 1))
    source = leads.as_source(360, first, second)
    whole = Run(source.info, source.blocks())
    rng = np.random.default_rng(0)
    queues = [list(recut([block], rng, 300)) for block in source.blocks()]
    order = rng.permutation([n for n, queue in enumerate(queues) for _ in queue])
    mixed = [queues[n].pop(0) for n in order]
    cut = Run(source.info, mixed)
    np.testing.assert_equal(cut.everything(), whole.everything())

    def rhythms(updates):
        return [change for u in updates for news in u.channels for change in news.rhythm]

    engine = Engine(source.info)
    updates = [engine.push(block) for block in mixed[:300]]
    engine = pickle.loads(pickle.dumps(engine))
    updates += [*map(engine.push, mixed[300:]), engine.flush()]
    assert rhythms(updates) == rhythms(whole.updates) != []


def test_the_main_lead_coming_off_is_told_while_the_beats_go_on():
    first, second, _ = two_leads()
    info = leads.as_source(HZ, first, second).info
    blocks = [
        Samples(name, lead[during(n, n + 1, HZ)])
        for n in range(SECONDS)
        for name, lead in (("0", first), ("1", second))
    ]
    blocks.insert(60, Status("0", Condition.LEAD_OFF))
    assert raised(events(info, blocks)) == ["lead-off.ecg"]
    engine = Engine(info)
    for block in blocks:
        engine.push(block)
    (state,) = engine.snapshot().channels
    assert state.warning == "From other leads"
    assert state.reading == pytest.approx(60_000 / run(first).values["rr"].value.mean(), rel=0.1)


def test_a_lead_that_sends_nothing_holds_no_alarm_back_while_the_clock_ticks():
    first, second, _ = two_leads()
    first[during(40, 60, HZ)] = 0.005 * noise(20, HZ)
    inputs = [
        item
        for n in range(50)
        for item in (Samples("0", first[during(n, n + 1, HZ)]), Tick(n + 1.0))
    ]
    rules = monitor.Settings(rules='defaults = "all"')
    engine = Engine(leads.as_source(HZ, first, second).info, rules)
    assert raised(each for item in inputs for each in engine.push(item).alarms) == ["asystole"]


def test_a_dead_main_lead_is_told():
    first, second, _ = two_leads()
    (warning,) = warnings(monitor.analyze(leads.as_source(HZ, 0 * first, second)))
    assert warning == "0: flat for 90 s, in which any beats come from other leads"


def test_a_main_lead_that_is_too_slow_yields_to_the_next():
    _, second, beat_s = two_leads()
    slow = Channel("II", Kind.ECG, "mV", 50.0)
    other = Channel("V1", Kind.ECG, "mV", HZ, analysed=False, supporting=True)
    found = Run(SourceInfo((slow, other)), [Samples("V1", second)])
    assert len(found.events["V1"]) == pytest.approx(len(beat_s), abs=1)
    assert [text[:21] for text in found.engine.assumptions] == ["II cannot be analysed"]


def test_edits_of_a_further_lead_are_not_said_to_be_applied():
    source = leads.as_source(HZ, *two_leads()[:2])
    found = monitor.analyze(source, edits=[Edit(Action.EXCLUDE, "1", 5.0, 7.0)])
    assert found.assumptions == ("The edits of '1' (1) are idle, as it gives no series.",)


@pytest.mark.parametrize("ecg_first", [True, False])
def test_a_ventricular_run_enters_no_curve_of_the_pulse_either(ecg_first):
    kinds = Kind.ECG, Kind.PPG
    whole = SimulatedPatient("ventricular-tachycardia", duration_s=120, kinds=kinds, block_s=120)
    found = Run(whole.info, list(whole.blocks())[:: 1 if ecg_first else -1])
    for name in ("rr", "pulse_interval", "pulse_amplitude"):
        values = found.values[name]
        assert len(values.between(62, 90)) > 40
        assert not values.between(62, 90).accepted.any()
        assert values.between(5, 59).accepted.all()
    live = SimulatedPatient("ventricular-tachycardia", duration_s=120, kinds=kinds, block_s=0.2)
    np.testing.assert_equal(Run(live.info, live.blocks()).everything(), found.everything())


def test_pulses_do_not_wait_for_an_ecg_that_is_never_pushed():
    patient = SimulatedPatient(duration_s=30)
    engine = Engine(patient.info)
    for block in patient.blocks():
        if block.channel == "PPG":
            engine.push(block)
    assert engine.snapshot().series_named("pulse_amplitude").settled_s > 27


def test_a_file_uses_every_lead_and_says_so_unless_one_is_picked(bedside):
    record = needs.data("mitdb") / "220.hea"
    both = json.loads(bedside("analyze", record, "--to", 60, "--json").out)
    assert [c["supports"] for c in both["channels"]] == [None, "MLII"]
    assert "'MLII' is the main lead, supported by 'V1'" in " ".join(both["assumptions"])
    one = json.loads(bedside("analyze", record, "--to", 60, "--channel", "V1", "--json").out)
    assert [(c["name"], c["supports"]) for c in one["channels"]] == [("V1", None)]


def test_mitdb_keeps_its_beats_when_the_first_lead_fails_every_other_minute():
    needs.data("mitdb")
    assert leads.summary(leads.outcomes("em"))[0] >= 0.98


def test_a_second_clean_lead_costs_mitdb_no_timing():
    needs.data("mitdb")
    one, both = leads.outcomes(None, both=False), leads.outcomes(None)
    f1, median_ms, mean_ms = leads.summary(both)
    assert f1 >= 0.998
    assert median_ms < 1.4
    assert mean_ms <= leads.summary(one)[2]
