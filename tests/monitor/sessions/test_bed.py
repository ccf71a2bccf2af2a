import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor import Engine, Settings, analyze, open_source
from monitor.alarms.engine import AlarmEngine
from monitor.alarms.rules import default_rules_text
from monitor.engine.channel import ChannelPipeline
from monitor.recording.writer import Recorder
from monitor.sessions.bed import RECOVERY_S, Bed

PATIENT = SimulatedPatient(duration_s=20 + RECOVERY_S + 10, kinds=(Kind.ECG,))
BLOCKS = list(PATIENT.blocks())


def fail(*_):
    raise ZeroDivisionError("on purpose")


@pytest.fixture
def bed(tmp_path):
    settings = Settings(rules=default_rules_text())
    return Bed(Engine(PATIENT.info, settings), Recorder(tmp_path / "a", PATIENT.info, settings))


def changes(updates):
    return [(event.change, event.alarm.rule) for update in updates for event in update.alarms]


def test_failed_analysis_is_a_technical_alarm_and_the_raw_recording_goes_on(
    bed, monkeypatch, tmp_path
):
    bed.push(BLOCKS[:10])
    with monkeypatch.context() as broken:
        broken.setattr(ChannelPipeline, "_pass_on", fail)
        assert changes(bed.push(BLOCKS[10:15])) == [("raised", "analysis-failed")]
    (alarm,) = bed.snapshot().alarms
    assert alarm.technical
    assert "on purpose" in alarm.message
    assert ("cleared", "analysis-failed") in changes(bed.push(BLOCKS[15:]))
    bed.close()
    recorded, true = (
        analyze(source).series["rr"] for source in (open_source(tmp_path / "a"), PATIENT)
    )
    np.testing.assert_array_equal(recorded.values.value, true.values.value)


def test_a_failed_alarm_engine_still_raises_an_alarm_once(bed, monkeypatch):
    monkeypatch.setattr(AlarmEngine, "push", fail)
    assert changes(bed.push(BLOCKS[:5]) + bed.push(BLOCKS[5:9])) == [("raised", "analysis-failed")]
    assert bed.snapshot().alarms[0].priority == "high"
    bed.close()
