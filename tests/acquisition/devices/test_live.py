"""From a pseudo-terminal to a recording and back, through a live session."""

import contextlib
import sys
from dataclasses import replace

import numpy as np
import pytest

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import linked
from acquisition.source import Gap, Notice, RateCorrection
from monitor.analysis.results import analyze
from monitor.model.settings import Settings
from monitor.recording.reader import Recording
from monitor.sessions.live import LiveSession
from tests.acquisition.devices.bench import emulated, of_type, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")


def test_a_false_rate_and_an_unplug_end_up_in_one_recording_that_replays_exactly(tmp_path):
    profile, port = replace(load_profile("olimex-ekg"), rate_hz=256.0), tmp_path / "port"
    session = LiveSession(
        lambda: DeviceFeed([DeviceChoice(profile, str(port))], wait_for_devices=True),
        Settings(),
        path=tmp_path / "night.bedside",
    )

    def beats_since(time_s):
        return sum(np.count_nonzero(trace.event_s > time_s) for trace in session.view().traces)

    with contextlib.closing(session):
        for beats in 6, 3:
            with emulated("olimex-ekg", rate_hz=250.0) as terminal, linked(terminal, port):
                plugged_s = session.view().snapshot.time
                wait_for(lambda since=plugged_s, beats=beats: beats_since(since) >= beats)
            wait_for(lambda: "no port" in session.view().snapshot.channels[0].detail)

    recording = Recording(tmp_path / "night.bedside")
    blocks = list(recording.blocks())
    assert of_type(blocks, RateCorrection)[-1].rate_hz == pytest.approx(250, rel=0.008)
    assert any("slower than its stated 256 Hz" in each.text for each in of_type(blocks, Notice))
    assert sum("no port" in gap.reason for gap in of_type(blocks, Gap)) == 2
    live, replayed = recording.events()["ECG"], analyze(recording).channels[0].events
    assert replayed.time.tolist() == live.time.tolist()
    assert replayed.gap_before[np.searchsorted(replayed.time, plugged_s)]
