"""The window on emulated devices, over real pseudo-terminals."""

import sys
import threading

import numpy as np
import pytest

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import Emulator
from acquisition.simulator import SimulatedPatient
from acquisition.source import Gap, Kind, Samples
from monitor.recording.reader import Recording
from monitor.sessions.bed import warm_up
from monitor.sessions.live import LiveSession
from tests.monitor.dashboard.screens import ALARMS, episode, says, words
from tests.waiting import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")

FROZEN_S = 10


@pytest.fixture
def plug_in():
    serving = []

    def plug_in(profile, scenario="healthy"):
        patient = SimulatedPatient(scenario)
        emulator = Emulator(load_profile(profile), patient)
        serving.append((emulator, threading.Thread(target=emulator.serve)))
        serving[-1][1].start()
        return str(emulator.port)

    yield plug_in
    for emulator, thread in serving:
        emulator.stop()
        thread.join()


def test_the_start_screen_connects_two_devices(open_window, plug_in):
    user = open_window(None)
    start = user.window.start
    user.click(start.more)
    for picker, profile in zip(start.pickers, ("arduino-ecg", "arduino-ppg"), strict=True):
        user.choose(picker.device, load_profile(profile).description)
        picker.port.setEditText(plug_in(profile))
    user.click(start.record, 5, start.record.height() / 2)
    user.click(start.connect_button)
    user.wait(lambda: user.screen and all(len(t.values) for t in user.screen.scene.view.traces))
    assert [words(each)[0] for each in user.screen.vitals.readouts] == ["Heart rate", "Pulse rate"]
    assert words(user.screen.patient_panel)[2:] == ["Not recorded"]


def test_a_frozen_display_loses_no_sample_and_keeps_no_alarm_from_the_disk(open_window, plug_in):
    warm_up([Kind.ECG], ALARMS)  # Or the episode could pass while the kernels compile.
    # This profile's packets are numbered, so any that is lost becomes a gap.
    choice = DeviceChoice(load_profile("olimex-ekg"), plug_in("olimex-ekg", episode("asystole", 7)))
    session = LiveSession(lambda: DeviceFeed([choice]), ALARMS)
    user = open_window(session)
    user.wait(lambda: user.screen.scene.view.snapshot.time > 2)
    path, frozen_at_s = session.view().recording.path, session.view().snapshot.time
    assert not session.view().alarm_log

    # No frame and no event from here on, and this thread contends for Python's lock.
    def is_over():
        sum(n * n for n in range(200_000))
        return session.view().snapshot.time > frozen_at_s + FROZEN_S and Recording(path).alarms()

    until(is_over, what="the alarm did not reach the disk while the display was frozen")
    assert words(user.screen.banner) == ["No alarms"]

    user.look()
    assert says(user.screen.banner, "Asystole")
    user.window.close()
    recording = Recording(path)
    assert recording.closed
    assert recording.alarms()[0].alarm.rule == "asystole"
    blocks, name = list(recording.blocks()), session.view().traces[0].channel.name
    ecg = [b.values for b in blocks if isinstance(b, Samples) and b.channel == name]
    first = next(index for index, block in enumerate(blocks) if isinstance(block, Samples))
    assert not any(isinstance(block, Gap) for block in blocks[first:])
    assert np.isfinite(np.concatenate(ecg)).sum() > (FROZEN_S + 1) * 256
