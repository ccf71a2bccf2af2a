import re

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.source import Gap, Intervals, Tick
from monitor import Engine, Settings, Window, sliding_curves
from monitor.alarms.rules import check_rules, parse_rules
from monitor.model.inputs import Acknowledge, ChangeSettings, Fault, Pause, Restore
from tests.monitor.alarms.alarming import MANUAL, beats, events, on_strap, only, raised, story
from tests.monitor.engine.runs import STRAP

FAST = 'measure = "rate"; above = 100'
LATCHING = f"{FAST}; latching = true"
CALM, RACING = beats(60, 30), beats(120, 30)


def changes(found):
    return [event.change for event in found]


@pytest.mark.parametrize(
    ("rule", "read"),
    [
        ('measure = "sd1"; lag = 7', lambda s: s.sd1[:, 6]),
        ('measure = "r"; lags = [2, 6]', lambda s: s.r[:, 1:6].mean(axis=1)),
        ('measure = "ln_area"; lags = [1, 20]; combine = "min"', lambda s: s.ln_area.min(axis=1)),
        ('measure = "curvature"; of = "sd2"', lambda s: s.curvature("sd2")),
        ('measure = "rmssd"', lambda s: s.companions.rmssd),
    ],
)
def test_a_rule_turns_at_the_very_steps_at_which_its_measure_crosses(rule, read):
    block = beats(60, 1200, sd_ms=30)
    steps = sliding_curves(np.cumsum(block.values / 1000), block.values)
    limit = float(np.quantile(read(steps), 0.7) + 1e-9)
    crossings_s = steps.time[np.diff(read(steps) > limit, prepend=False)]
    found = on_strap(f"{rule}; above = {limit!r}", block)
    assert len(crossings_s) > 3
    assert [event.time for event in found] == crossings_s.tolist()


def test_a_delay_lets_a_short_episode_pass_and_postpones_a_long_one():
    prompt, late = (on_strap(f"{FAST}; delay_s = {s}", CALM, RACING, CALM) for s in (0, 20))
    assert late[0].time == pytest.approx(prompt[0].time + 20)
    assert on_strap(f"{FAST}; delay_s = 40", CALM, RACING, CALM, RACING, CALM) == []


def test_hysteresis_keeps_a_rate_near_the_limit_from_chattering():
    inputs = [beats(per_min, 20) for per_min in (60, 105, 96, 105, 96, 60)]
    assert changes(on_strap(FAST, *inputs)) == ["raised", "cleared"] * 2
    assert changes(on_strap(f"{FAST}; hysteresis = 10", *inputs)) == ["raised", "cleared"]


def test_a_lone_pause_is_no_bradycardia():
    pause = Intervals("RR", np.array([3900.0]))
    assert events(STRAP, [beats(45, 60), pause, beats(45, 60)]) == []


def test_a_change_is_measured_from_the_patients_own_baseline():
    rule = 'measure = "mean"; fall_percent = 20; baseline_s = 60'
    assert on_strap(rule, beats(80, 900)) == []
    (event,) = on_strap(rule, beats(60, 300), beats(80, 900))
    assert event.alarm.baseline == 1000
    assert event.time == pytest.approx(300 + 90, abs=2.1)


def test_a_baseline_with_a_memory_follows_a_slow_drift():
    drift = [beats(per_min, 300) for per_min in range(60, 90)]
    rule = 'measure = "mean"; fall_percent = 20; baseline_s = 60'
    assert raised(on_strap(rule, *drift)) == ["x"]
    assert on_strap(f"{rule}; baseline_memory_s = 600", *drift) == []


def test_what_cannot_be_computed_ends_no_alarm_and_is_reported():
    rule = 'measure = "mean"; below = 600; least_pairs = 150; unknown_after_s = 60'
    found = on_strap(rule, beats(120, 200), Gap("RR", 500.0), Tick(700), beats(120, 200))
    assert story(found) == [("raised", "x"), ("raised", "x.unknown"), ("cleared", "x.unknown")]
    assert raised(on_strap(rule, beats(60, 300))) == ["x.unknown"]


def test_a_rule_on_a_signal_that_the_bed_lacks_says_so_unless_it_is_optional():
    rule = 'measure = "rate"; signal = "breathing"; above = 30'
    assert raised(on_strap(rule, beats(60, 100))) == ["x.unknown"]
    assert on_strap(f"{rule}; optional = true", beats(60, 100)) == []


def test_a_rule_reads_the_window_that_it_names():
    windows = (Window("rr", 120.0), Window("rr", 10.0))
    rule = 'measure = "mean"; below = 600; least_pairs = 3'
    assert on_strap(rule, beats(60, 200), RACING, windows=windows) == []
    assert raised(on_strap(f"{rule}; window_s = 10", CALM, RACING, windows=windows)) == ["x"]


@pytest.mark.parametrize(
    ("inputs", "life"),
    [
        ([RACING, CALM], ["raised", "latched"]),
        ([RACING, CALM, Acknowledge("another")], ["raised", "latched"]),
        ([RACING, CALM, Acknowledge()], ["raised", "latched", "acknowledged", "cleared"]),
        ([RACING, Acknowledge(), Acknowledge(), CALM], ["raised", "acknowledged", "cleared"]),
        ([RACING, CALM, RACING], ["raised", "latched", "cleared", "raised"]),
    ],
)
def test_a_latched_alarm_shows_until_it_is_acknowledged(inputs, life):
    found = on_strap(LATCHING, *inputs)
    assert changes(found) == life
    assert len({event.alarm.id for event in found}) == life.count("raised")


def test_a_pause_is_bounded_ends_by_itself_and_hides_nothing():
    engine = Engine(STRAP, Settings(rules=f"longest_pause_s = 45\n{only(FAST)}"))
    engine.push(Pause(1e9))
    engine.push(RACING)
    assert (engine.snapshot().paused_until_s, len(engine.snapshot().alarms)) == (45, 1)
    engine.push(RACING)
    assert engine.snapshot().paused_until_s is None


def test_new_rules_keep_an_alarm_that_still_holds_and_end_one_that_is_gone():
    stricter, other = (
        ChangeSettings(Settings(rules=r))
        for r in (only('measure = "rate"; above = 90'), only(FAST, "y"))
    )
    assert changes(on_strap(FAST, RACING, stricter, RACING)) == ["raised"]
    assert story(on_strap(FAST, RACING, other, RACING))[1:] == [("cleared", "x"), ("raised", "y")]


def test_a_new_priority_reaches_an_alarm_that_is_showing():
    urgent = ChangeSettings(Settings(rules=only(f'{FAST}; priority = "high"')))
    found = on_strap(FAST, RACING, urgent, RACING, CALM)
    assert changes(found) == ["raised", "cleared"] * 2
    assert [event.alarm.priority for event in found] == ["medium", "medium", "high", "high"]


def test_a_restored_alarm_keeps_its_id_and_ends_when_its_cause_is_known_to_be_over():
    (first,) = on_strap(LATCHING, RACING)
    assert on_strap(LATCHING, Restore((first.alarm,)), RACING) == []
    (last,) = on_strap(LATCHING, Restore((first.alarm,)), CALM)
    assert (last.change, last.alarm.id) == ("latched", first.alarm.id)


def test_a_fault_is_a_technical_alarm_with_its_cause():
    found = events(
        STRAP, [Fault("recording-failed", True, "full"), Fault("recording-failed", False)]
    )
    assert changes(found) == ["raised", "cleared"]
    assert (found[0].alarm.message, found[0].alarm.technical) == ("Recording failed: full", True)


def test_the_manuals_example_changes_only_what_it_names():
    text = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
    check_rules(text, Settings())
    rules = {rule.name: rule for rule in parse_rules(text).rules}
    assert {"asystole", "memory-lost", "sd2-halved"} <= rules.keys()
    assert "apnoea" not in rules
    assert (rules["bradycardia"].reading.limit.amount, rules["bradycardia"].priority) == (
        45,
        "high",
    )


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[rules.asystol]\nabove = 3", "did you mean 'asystole'"),
        ("[rules.bradycardia]\nabove = 45", "would reverse"),
        (only('measure = "r"; below = -10'), "at least -1"),
        (only('measure = "sd1"; fall_percent = 150'), "at most 100"),
        (only('measure = "sd1"; below = 5; least_pairs = 5000'), "lower it"),
        ("version = 9", "upgrade"),
        ("[rules", "not valid TOML"),
        (only('measure = "sd1"'), "needs a limit"),
        (only('measure = "sd1"; above = 1; below = 2'), "a rule of its own"),
        (only('measure = "sd1"; above = nan'), "finite"),
        (only('measure = "sd1"; above = 1; lag = 21'), "raise max_lag"),
        (only('measure = "sd1"; above = 1; lags = [5, 2]'), "first and last lag"),
        (only('measure = "sd1"; above = 1; window_s = 7'), "does not run"),
        (only('measure = "sd1"; fall = 5; hysteresis = 5'), "less than 'fall'"),
        (only(f"{FAST}; lag = 2"), "does not go with"),
        (only(f'{FAST}; suppressed_by = ["x"]'), "circle"),
        (only('measure = "figure"; figure = "a"; above = 1'), "choose a preset"),
        (only(FAST, '"a/#"'), "no name for a rule"),
    ],
)
def test_a_mistake_names_its_key_and_the_fix(text, advice):
    with pytest.raises(UserError, match=advice):
        check_rules(text, Settings())
