"""Arterial pressure, and a PPG that is upside down, in the window."""

import dataclasses

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor.dashboard.panel import Panel
from monitor.engine.core import Engine
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from monitor.sessions.replay import ReplaySession
from tests import needs
from tests.monitor.dashboard.screens import ALARMS, says


def held_at(open_window, path, time_s):
    session = ReplaySession(path)
    session.pause()
    session.seek(time_s)
    user = open_window(session)
    user.wait(lambda: user.screen.scene.view.snapshot.time >= time_s)
    return user


def test_a_real_pressure_has_its_trace_and_its_systolic_figure(open_window):
    user = held_at(open_window, needs.data("cinc2015") / "a555l.hea", 50)
    channels = user.screen.scene.view.snapshot.channels
    (state,) = (each for each in channels if each.channel.kind is Kind.PRESSURE)
    assert 170 < state.reading < 190
    figures = [each for each in user.screen.vitals.findChildren(Panel) if says(each, "mmHg")]
    assert any(says(each, f"{state.reading:.0f}") for each in figures)
    assert len(user.screen.vitals.sweeps) == len(channels)


def test_a_replay_keeps_the_given_polarity_and_says_so(open_window, tmp_path):
    patient = SimulatedPatient(duration_s=40, kinds=(Kind.PPG,))
    settings, path = dataclasses.replace(ALARMS, ppg_polarity="down"), tmp_path / "down.bedside"
    bed = Bed(Engine(patient.info, settings), Recorder(path, patient.info, settings))
    bed.push(list(patient.blocks()))
    bed.close()
    assert says(held_at(open_window, path, 30).screen.status, "PPG is read upside down")
