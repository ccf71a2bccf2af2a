"""Make the sample that is kept of a format version: python -m tests.monitor.recording.sample

It holds every type of input and every packing, and no field at its default where that can be.
"""

import dataclasses
import os
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Intervals,
    Kind,
    Mark,
    MarkRole,
    Notice,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Stretch,
    Tick,
)
from monitor.model.alarm import Alarm, Priority
from monitor.model.edits import Action, Edit
from monitor.model.inputs import Acknowledge, ChangeSettings, Fault, FreezeBaseline, Pause, Restore
from monitor.model.phases import mark_edit
from monitor.model.settings import SetLimit, Settings, Window
from monitor.recording.edit_log import EditLog
from monitor.recording.header import FORMAT_VERSION
from tests.monitor.recording.runs import record

FOLDER = Path(__file__).with_name("formats")
LABEL = "Bett 4 – simulated"
STARTED_AT = datetime(2025, 3, 29, 22, 30, tzinfo=timezone(timedelta(hours=1), "CET"))
RULES = 'version = 1\ndefaults = "none"\n'
WINDOWS = (Window("rr", seconds=10.0, step_s=1.0), Window("rr", count=8))
SETTINGS = Settings(6, WINDOWS, "labels", "join", 4.0, 2.0, None, RULES)
OLD_ALARM = Alarm("old-1", "old", "Old", Priority.HIGH, False, -5.0, False, False, 31.5)
SCRIPT = {
    1: Restore((OLD_ALARM,)),
    3: Mark(2.5, '=stand "up"', 4.0),
    4: Acknowledge("old-1", by="nurse"),
    6: Fault("falling-behind", True, "2 s"),
    7: Pause(np.inf, by="nurse"),
    8: Fault("falling-behind", False),
    10: RateCorrection("ECG", 256.25),
    11: Notice("The rate is 256.25 Hz"),
    13: Status("ECG", Condition.LEAD_OFF, "left arm"),
    14: Status("ECG", Condition.OK),
    16: Gap("ECG", 0.5, "lost packets"),
    18: ChangeSettings(dataclasses.replace(SETTINGS, max_lag=4)),
}
EDITS = (Edit(Action.EXCLUDE, "ECG", 5.0, 7.0), Edit(Action.ADD, "ECG", 19.5))
PROTOCOL = '[[phase]]\nname = "rest"\n'
SINCE_3 = {
    2: Mark(1.5, "rest", role=MarkRole.PHASE, step=0),
    5: Mark(4.5, "cough", role=MarkRole.NOTE),
    12: FreezeBaseline("rr"),
    15: FreezeBaseline("rr", frozen=False),
    19: ChangeSettings(
        dataclasses.replace(
            SETTINGS,
            limits=(SetLimit("slow", 45.0, "nurse"),),
            protocol=PROTOCOL,
            strictness="strict",
        )
    ),
}
LISTS_SINCE_3 = (
    Channel("breaths", Kind.BREATH_INTERVAL, "s", analysed=False),
    Channel("pulses", Kind.PULSE_INTERVAL, "ms", analysed=False),
    Channel("heights", Kind.PULSE_AMPLITUDE, "V", 1.0, analysed=False),
    Channel("QT", Kind.SERIES, "ms", 1.0, analysed=False),
)
EDITS_SINCE_3 = (
    mark_edit(SINCE_3[2], Mark(1.0, "supine", role=MarkRole.PHASE)),
    Edit(Action.EXCLUDE, "ECG", 5.1, 5.2, more_s=(6.0,), more_to_s=(6.5,), by="second reader"),
)


def make(path):
    """Record 20 s, and return the inputs."""
    heart = SimulatedPatient(duration_s=20, kinds=(Kind.ECG,))
    channels = (
        dataclasses.replace(heart.info.channels[0], auto_gain=False),
        Channel("strap", Kind.RR, "ms", analysed=False),
        Channel("floats", Kind.OTHER, "µV", 2.0, rails=(-np.inf, np.inf), analysed=False),
        Channel("ABP", Kind.PRESSURE, "kPa", 125.0, analysed=False),
        Channel("SpO2", Kind.SPO2, "%", 1.0, analysed=False, optional=True),
        Channel("V1", Kind.OTHER, "mV", 250.0, analysed=False, supporting=True),
        Channel("wide", Kind.OTHER, "", 4.0, analysed=False),
        *LISTS_SINCE_3,
    )
    info = SourceInfo(
        channels=channels,
        name="Sample",
        format="simulator",
        started_at=STARTED_AT,
        assumptions=("Made up.",),
        stretches=(Stretch(0.0, 10.0, "rest"),),
        simulated=True,
        profiles=('name = "none"',),
    )
    log = []
    for number, block in enumerate(heart.blocks(), 1):
        wide = (4 * number + np.arange(4.0)) ** 2 * 1000
        wide[2] = np.nan if number == 9 else wide[2]
        log += [
            block,
            Intervals(
                "strap", np.array([990.0 + number]), np.array([False]) if number == 5 else None
            ),
            Samples("floats", np.array([number / 7, -0.0])),
            Samples("wide", wide),
            Intervals("breaths", np.array([1.0])),
            Intervals("pulses", np.array([1000.0])),
            Samples("heights", np.array([number / 8])),
            Samples("QT", np.array([400.0 + number])),
            Tick(float(number)),
            *filter(None, [SCRIPT.get(number), SINCE_3.get(number)]),
        ]
    record(path, info, log, SETTINGS, save_every=60, label=LABEL)
    edits = EditLog(path)
    for edit in (*EDITS, *EDITS_SINCE_3, Edit(Action.REJECT, "ECG", 1.0)):
        edits.add(edit)
    edits.undo()
    return log


if __name__ == "__main__":
    os.environ["BEDSIDE_EDITOR"] = "first reader"
    make(FOLDER / f"version-{FORMAT_VERSION}.bedside")
