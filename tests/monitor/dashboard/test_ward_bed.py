"""Opening a bed from the ward, through a real daemon and a real broker."""

import contextlib
import json
import time

import pytest

from monitor.dashboard.ward.tile import alarm_box
from monitor.dashboard.ward.window import WardWindow
from monitor.model.alarm import Change
from monitor.ward import remote_bed
from monitor.ward.client import WardClient
from tests.monitor.daemon.running import Daemon, bed
from tests.monitor.dashboard.screens import GREEN, pixels, says, where
from tests.monitor.dashboard.test_ward import click, tiles

WAVEFORMS = "bedside-waveforms/#"


@pytest.fixture
def daemon(tmp_path):
    daemon = Daemon(tmp_path)
    yield daemon
    daemon.kill()


@pytest.fixture
def ward_view(open_window, mosquitto):
    with contextlib.ExitStack() as clients:

        def ward_view(name="station", size=(1366, 768)):
            client = clients.enter_context(contextlib.closing(WardClient(mosquitto.broker(name))))
            return open_window(client, size, kind=WardWindow)

        yield ward_view


def open_first(user):
    user.wait(lambda: user.window.grid.beds)
    centre = user.window.grid.place(0).center()
    user.click(user.window.grid.viewport(), centre.x(), centre.y())
    return user.window.opened


def test_a_click_on_an_alarm_shows_its_strip_and_the_bed_takes_commands(
    daemon, mosquitto, ward_view
):
    mosquitto.allow("user ward-1\ntopic readwrite bedside/beds/bed-2/#")
    station = mosquitto.start().listener("station", WAVEFORMS)
    keys = 'patient = "P-17"\nwindows = ["30"]\nallow_limit_changes = true'
    first = bed(scenario="asystole", extra=keys)
    daemon.write(mosquitto.toml(), first, bed("bed-2"))
    daemon.start().until_change("latched", "asystole")
    user = ward_view()
    user.wait(lambda: "!!! Asystole" in tiles(user).get("bed-1", ()))
    assert station.received == []

    click(user, 0, alarm_box)
    opened = user.window.opened
    user.wait(lambda: opened.bedside and opened.session.strip and opened.session.strip.is_final)
    screen, strip = opened.bedside, opened.session.strip.view
    (trace,), alarm = strip.traces, screen.strip.alarm
    assert (alarm.rule, strip.snapshot.time) == ("asystole", alarm.raised_s + 4)
    assert alarm.raised_s - trace.event_s[trace.event_s < alarm.raised_s][-1] == pytest.approx(
        4, abs=0.01
    )
    user.wait(lambda: screen.strip.sweeps and says(screen.strip.sweeps[0], "Asystole"))
    assert where(pixels(screen.strip.sweeps[0]), GREEN).any()
    assert says(screen.patient_panel, "bed-1: P-17")
    assert says(opened.others, "No alarms at other beds")
    assert user.speaker.playing == "high"

    user.press("Esc")
    user.wait(lambda: screen.analysis.isVisible() and screen.scene.trend)
    assert len(screen.scene.window.points.pairs(1)[0]) > 3
    user.press("A")
    user.wait(lambda: screen.banner.message.headline == "No alarms" and not user.speaker.playing)
    assert screen.scene.view.alarm_log[-1].change is Change.CLEARED
    user.press("M")
    user.wait(lambda: [mark.text for mark in screen.scene.view.marks] == ["Mark 1"])
    user.press("L")
    user.dialog().fields["bradycardia"].setText("33")
    user.answer("Set limits")
    user.wait(lambda: says(screen.vitals.limits[0], "33"))
    user.choose(screen.analysis.controls.lags, "5")
    user.wait(lambda: screen.scene.max_lag == 5)

    user.press("Ctrl+N")
    user.answer("New patient", "P-18")
    user.wait(lambda: says(opened.bedside.patient_panel, "P-18"))
    assert opened.bedside.scene.view.marks == ()

    user.press("W")
    assert user.window.grid.isVisible()
    time.sleep(1.0)
    count = len(station.received)
    time.sleep(0.6)
    assert len(station.received) == count > 0


def test_an_opened_bed_says_what_it_refuses_and_dates_a_phase_from_its_key(
    daemon, mosquitto, ward_view, monkeypatch
):
    station = mosquitto.start().listener("station", "bedside/beds/bed-1/state")
    daemon.write(mosquitto.toml(), bed()).start()
    user = ward_view()
    monkeypatch.setattr(user.speaker, "problem", lambda: "no player")
    opened = open_first(user)
    user.wait(lambda: opened.bedside and says(opened.bedside.status, "No alarm sound"))
    screen = opened.bedside
    user.press("L")
    user.wait(lambda: says(screen.status, "allow_limit_changes = true"))

    user.window._client.set_limit("bed-1", "bradycardia", 30)
    asked_s = opened.session.view().snapshot.time
    user.press("G")
    user.wait(lambda: screen.scene.view.snapshot.time > asked_s + 40)
    user.answer("Begin phase", "tilt")
    user.wait(lambda: screen.scene.view.marks)
    assert screen.scene.view.marks[0].time == pytest.approx(asked_s, abs=20)  # 2 s, at its speed.
    assert screen.scene.view.snapshot.settings.limits == ()
    state = json.loads(station.received[-1].payload)
    assert (state["allow_limit_changes"], state["changed_limits"]) == (False, {})

    monkeypatch.setattr(remote_bed, "ANSWER_S", 0.5)
    daemon.kill()
    user.wait(lambda: opened.session.problem)
    user.press("M")
    user.wait(lambda: says(screen.status, "Not changed: the daemon of bed-1 does not answer"))


def test_a_user_without_rights_gets_no_waveform_even_while_another_watches(
    daemon, mosquitto, ward_view, compiler
):
    mosquitto.start()
    everything = [mosquitto.listener(name, "#") for name in ("viewer", "tablet-1")]
    daemon.write(mosquitto.toml(), bed()).start()
    viewer, station = ward_view("viewer"), ward_view()
    refused = open_first(viewer)
    viewer.wait(lambda: "Not authorized" in refused.waiting.text())
    opened = open_first(station)
    station.wait(lambda: opened.bedside and len(opened.bedside.scene.view.traces[0].event_s) > 5)
    station.wait(lambda: any(m.topic.endswith("/frames") for m in everything[1].received))
    assert says(opened.bedside.status, "No curves yet. Compiling")
    compiler.set()
    station.wait(lambda: opened.bedside.scene.window)
    viewer.look()
    assert refused.bedside is None
    assert {m.topic.split("/")[-1] for m in everything[0].received} == {
        "status",
        "state",
        "snapshot",
    }

    info = opened.bedside.scene.view.info
    daemon.kill()
    station.wait(lambda: opened.bedside.banner.message.headline == "Not updating")
    daemon.start()
    station.wait(lambda: opened.bedside.banner.message.headline == "No alarms")
    assert opened.bedside.scene.view.info is not info


def test_the_first_releases_access_rules_let_no_waveform_out(
    daemon, mosquitto, ward_view, monkeypatch
):
    monkeypatch.setattr(remote_bed, "ANSWER_S", 1.0)
    rules = mosquitto.folder / "acl"
    released = [line for line in rules.read_text().splitlines() if "waveforms" not in line]
    rules.write_text("\n".join(released))
    mosquitto.allow("user station\ntopic readwrite #")
    everything = mosquitto.start().listener("station", "#")
    daemon.write(mosquitto.toml(), bed()).start()
    user = ward_view()
    opened = open_first(user)
    user.wait(lambda: "bedside daemon --acl" in opened.waiting.text())
    assert not any(m.topic.endswith("/frames") for m in everything.received)
    assert daemon.get("/health")[0] == 200
