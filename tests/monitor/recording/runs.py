"""Live runs to record, and a way to compare what engines make of two logs."""

import dataclasses
import random
from collections import defaultdict

import numpy as np

from acquisition.simulator import Episode, Scenario, SimulatedPatient
from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Kind,
    Mark,
    Notice,
    RateCorrection,
    Samples,
    Scale,
    SourceInfo,
    Status,
    Tick,
)
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.alarm import Alarm, Priority
from monitor.model.inputs import Acknowledge, ChangeSettings, Fault, FreezeBaseline, Pause, Restore
from monitor.model.settings import Settings, Window
from monitor.recording.writer import Recorder

SETTINGS = Settings(rules=default_rules_text()).with_windows(Window("rr", seconds=20.0))
RATE_HZ = 100
COUNTER = SourceInfo((Channel("n", Kind.OTHER, "", RATE_HZ, Scale()),))
"""A source in which each sample is its own number, so that any loss or shift shows."""


def second(number, seconds=1):
    return Samples("n", np.arange(number * RATE_HZ, (number + seconds) * RATE_HZ, dtype=float))


def record_counter(path, seconds, *, step=1, info=COUNTER, close=True, **options):
    recorder = Recorder(path, info, Settings(), **options)
    for number in range(0, seconds, step):
        recorder.write(second(number, step), None)
        recorder.save()
    if close:
        recorder.close()
    return recorder


def counted(blocks, start_s=0.0):
    """Check that each sample is at its own time. Return the end, and the gaps as (start, end)."""
    position_s, gaps = start_s, []
    for block in blocks:
        if isinstance(block, Gap) and block.seconds:
            start_s = gaps.pop()[0] if gaps and gaps[-1][1] == position_s else position_s
            position_s += block.seconds
            gaps.append((start_s, position_s))
        elif isinstance(block, Samples):
            first = round(position_s * RATE_HZ)
            np.testing.assert_array_equal(block.values, first + np.arange(len(block.values)))
            position_s = (first + len(block.values)) / RATE_HZ
    return position_s, gaps


def eventful_log(seed=0, duration_s=150, poll_s=0.04):
    """Return a source's info and a log as a feed gives it, with every type of input but intervals.

    The heart stops at 60 s. The PPG is silent from 20 s to 28 s, and then its samples come late.
    """
    scenario = Scenario(
        episode=Episode.ASYSTOLE, episode_start_s=60, episode_duration_s=15, ventricular_share=0.03
    )
    patient = SimulatedPatient(scenario, seed=seed, duration_s=duration_s, block_s=poll_s)
    latched = Alarm("old-1", "apnoea", "Apnoea", Priority.HIGH, False, -5.0, active=False)
    script = [
        (0, Restore((latched,))),
        (10, Mark(9.5, '=stand "up"\n', 2.0)),
        (12, Acknowledge("old-1", by="nurse")),
        (33, RateCorrection("ECG", 256.031)),
        (36, Status("Respiration", Condition.LEAD_OFF, "belt")),
        (41, Status("Respiration", Condition.OK)),
        (45, Fault("falling-behind", True, "2 s")),
        (47, Fault("falling-behind", False)),
        (50, Notice("The rate is 256.03 Hz")),
        (60, FreezeBaseline("rr")),
        (70, Pause(20.0)),
        (85, Acknowledge()),
        (95, Gap("ECG", 0.37, "lost packets")),
        (105, ChangeSettings(dataclasses.replace(SETTINGS, max_lag=12))),
    ]
    chance, log, late, now_s = random.Random(seed), [], [], 0.0
    for block in patient.blocks():
        if block.channel == "ECG":
            log.append(Tick(now_s + chance.uniform(-0.03, 0.06)))
            now_s += poll_s
            while script and script[0][0] <= now_s + chance.uniform(-0.5, 0.5):
                log.append(script.pop(0)[1])
        if block.channel != "PPG":
            log.append(block)
        elif 20 < now_s < 28:
            late.append(block)
        else:
            log += [*late, block]
            late = []
    return patient.info, log


def record(path, info, log, settings=SETTINGS, save_every=75, **options):
    engine, recorder = Engine(info, settings), Recorder(path, info, settings, **options)
    updates = []
    for number, item in enumerate(log):
        updates.append(engine.push(item))
        recorder.write(item, updates[-1])
        if number % save_every == 0:
            recorder.save()
    updates.append(engine.flush())
    recorder.close(updates[-1])
    return updates


def run(info, settings, log):
    engine = Engine(info, settings)
    return [*map(engine.push, log), engine.flush()]


def outcome(updates):
    """Return all that updates tell, joined end to end, with numbers as their bytes."""
    told = defaultdict(list)

    def note(name, holder, columns):
        for column in columns.split():
            told[name, column] += [row.tobytes() for row in getattr(holder, column)]

    for update in updates:
        for news in update.channels:
            note(news.channel.name, news.events, "time amplitude gap_before odd_shape")
            told[news.channel.name, "quality"] += news.events.quality
        for series in update.series:
            note(series.name, series.values, "time value verdict gap_before")
            for steps in series.steps:
                note(steps.window, steps.curves, "time pairs r sd1 sd2")
        for event in update.alarms:
            told["alarm", event.alarm.rule].append(event)
        told["marks"] += update.marks
        told["notices"] += update.notices
    return {**{name: rows for name, rows in told.items() if rows}, "end": updates[-1].time}
