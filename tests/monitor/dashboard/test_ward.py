import contextlib
import dataclasses
import itertools
import json
import math
import signal
import time

import pytest
from PySide6.QtWidgets import QApplication

from monitor.dashboard.theme import ALARM_FILL
from monitor.dashboard.ward import window as ward_window
from monitor.dashboard.ward.grid import STEADY_S
from monitor.dashboard.ward.tile import SMALLEST, acknowledge_box, menu_box
from monitor.dashboard.ward.window import WardWindow
from monitor.detectors.events import Quality
from monitor.model.alarm import Alarm, Priority
from monitor.ward.client import WardClient
from monitor.ward.tiles import ChannelReading, Curves, Tile, Tiles
from tests.monitor.daemon.running import Daemon, bed, changes
from tests.monitor.dashboard.screens import GREEN, pixels, where

ASYSTOLE = Alarm("a", "asystole", "Asystole", Priority.HIGH, False, 1e9)


@pytest.fixture
def daemon(tmp_path):
    daemon = Daemon(tmp_path)
    yield daemon
    daemon.kill()


@pytest.fixture
def ward_view(open_window, mosquitto):
    with contextlib.ExitStack() as clients:

        def ward_view(name="station"):
            client = clients.enter_context(contextlib.closing(WardClient(mosquitto.broker(name))))
            return open_window(client, kind=WardWindow)

        yield ward_view


class Fixed:
    """A client that knows these tiles, and notes what it is asked to acknowledge."""

    problem = refusal = ""

    def __init__(self, *tiles):
        self.known, self.acknowledged = tiles, []

    def tiles(self):
        return self.known

    def acknowledge(self, bed, alarm_id):
        self.acknowledged.append((bed, alarm_id))


def tiles(user):
    """Return the words on each tile in sight, in the order of the tiles."""
    user.window.grid.grab()
    return {bed: [word.text for word in words] for bed, words in user.window.grid.words.items()}


def click(user, index, part):
    grid = user.window.grid
    place = grid.place(index)
    scale = min(place.width() / SMALLEST.width(), place.height() / SMALLEST.height(), 2)
    at = place.topLeft() + part(place.size() / scale).center() * scale
    user.click(grid.viewport(), at.x(), at.y())


def from_menu(user, index, title):
    click(user, index, menu_box)
    menu = QApplication.activePopupWidget()
    (action,) = (each for each in menu.actions() if each.text().startswith(title))
    at = menu.actionGeometry(action).center()
    user.click(menu, at.x(), at.y())


def test_a_wards_day_from_an_alarm_to_a_lost_daemon_and_a_lost_broker(
    daemon, mosquitto, ward_view, monkeypatch
):
    monkeypatch.setattr(ward_window, "_CONNECTING_S", 0.5)
    mosquitto.allow("user ward-1\ntopic readwrite bedside/beds/bed-2/#")
    mosquitto.start()
    user, viewer = ward_view(), ward_view("viewer")
    window = user.window
    user.wait(lambda: window.banner.message.headline == "No beds")
    beds = bed("bed-1", extra='patient = "<b>P-17</b>"'), bed("bed-2", "asystole")
    daemon.write(mosquitto.toml(), *beds).start().until_change("latched", "asystole")

    user.wait(lambda: "!!! Asystole" in tiles(user).get("bed-2", ()) and window.grid.is_steady(0))
    assert list(tiles(user)) == ["bed-2", "bed-1"]
    assert window.banner.message.headline == "!!!  bed-2: Asystole"
    assert user.speaker.playing == "high"
    user.wait(lambda: any(word.isdigit() and 50 < int(word) < 90 for word in tiles(user)["bed-1"]))
    assert {"<b>P-17</b>", "SIMULATED", "Recording", "No alarms"} <= set(tiles(user)["bed-1"])

    viewer.wait(lambda: viewer.speaker.playing and viewer.window.grid.is_steady(0))
    viewer.press("A")
    viewer.wait(lambda: "Not authorized" in viewer.window.status.full_text)
    assert viewer.speaker.playing == "high"

    from_menu(user, 0, "Pause")
    user.wait(lambda: "Sound paused" in tiles(user)["bed-2"])
    assert user.speaker.playing is None
    click(user, 0, acknowledge_box)
    user.wait(lambda: window.banner.message.headline == "No alarms")
    daemon.until(lambda: ("acknowledged", "asystole") in changes(daemon.alarms, "bed-2"))
    assert list(tiles(user)) == ["bed-1", "bed-2"]
    from_menu(user, 0, "New patient")
    user.answer("New patient", "P-18")
    user.wait(lambda: "P-18" in tiles(user)["bed-1"])

    daemon.process.send_signal(signal.SIGSTOP)  # Silent, with its connection still open.
    user.wait(lambda: all("Lost" in words for words in tiles(user).values()))
    assert not any(word.isdigit() for word in tiles(user)["bed-1"])
    assert user.speaker.playing == "medium"
    daemon.process.send_signal(signal.SIGCONT)
    user.wait(lambda: window.summary.full_text == "2 beds, 0 in alarm, 0 lost")

    mosquitto.kill()
    user.wait(lambda: window.banner.message.headline.startswith("No connection"))
    assert user.speaker.playing == "medium"
    user.click(window.acknowledge)
    assert user.speaker.playing is None
    assert all("Lost" in words for words in tiles(user).values())


def test_a_ward_view_that_never_connects_says_why_and_sounds(ward_view, monkeypatch, mosquitto):
    monkeypatch.setattr(ward_window, "_CONNECTING_S", 0.0)
    mosquitto.start()
    user = ward_view("stranger")
    user.wait(lambda: "check the username and password" in user.window.banner.message.detail)
    assert user.speaker.playing == "medium"


def test_a_second_click_does_not_acknowledge_the_bed_that_has_moved_under_it(
    open_window, monkeypatch
):
    first, second = (Tile(name, "", alarms=(ASYSTOLE,)) for name in ("1", "2"))
    clock = [time.monotonic()]
    monkeypatch.setattr(ward_window, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    user = open_window(client := Fixed(first, second), kind=WardWindow)
    clock[0] += 2 * STEADY_S
    user.look()
    click(user, 0, acknowledge_box)
    client.known = second, Tile("1", "")
    user.look()
    click(user, 0, acknowledge_box)
    user.press("A")
    assert client.acknowledged == [("1", "a")]
    clock[0] += 2 * STEADY_S
    user.look()
    user.press("A")
    assert client.acknowledged == [("1", "a"), ("2", "a")]


def test_a_lost_bed_keeps_its_urgency_and_sounds_again_if_it_is_lost_again(open_window):
    lost = Tile("1", "Daemon lost", paused=True, alarms=(ASYSTOLE,))
    user = open_window(client := Fixed(lost), kind=WardWindow)
    assert user.speaker.playing == "high"
    assert {"Lost", "Last: Asystole"} <= set(tiles(user)["1"])
    user.wait(lambda: user.window.grid.is_steady(0))
    click(user, 0, acknowledge_box)
    assert (user.speaker.playing, client.acknowledged) == (None, [])
    for tile in (Tile("1", ""), Tile("1", "Daemon lost")):
        client.known = (tile,)
        user.look()
    assert user.speaker.playing == "medium"


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
@pytest.mark.parametrize("count", [1, 12, 500])
def test_every_bed_can_be_seen_and_no_words_overlap(open_window, size, count):
    values = {"ecg": 165.0, "ppg": 165.0, "respiration": math.nan, "temperature": 34.25}
    readings = tuple(ChannelReading(kind, kind, "good", value) for kind, value in values.items())
    sd1 = (1234.5, math.nan, math.inf, -1.0, 20.0)
    alarms = dataclasses.replace(ASYSTOLE, message="Long " * 30), ASYSTOLE
    fields = "Label " * 30, True, True, True, alarms, readings, Curves("new", "ms", {"sd1": sd1})
    beds = (Tile(f"{number} {'name ' * 20}", "", *fields) for number in range(count))
    user = open_window(Fixed(*beds), size, kind=WardWindow)
    grid, seen = user.window.grid, set()
    bar = grid.verticalScrollBar()
    assert (bar.maximum() > 0) == (count == 500)
    for position in (0, bar.maximum()):
        bar.setValue(position)
        seen |= tiles(user).keys()
        assert len(grid.words) <= 40
        for one, other in itertools.combinations(next(iter(grid.words.values())), 2):
            assert not one.box.intersects(other.box), (one.text, other.text)
    assert {grid.beds[0].tile.bed, grid.beds[-1].tile.bed} <= seen
    assert grid.place(count - 1).bottom() <= grid.viewport().height() + 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--prefix", "a/#"], "prefix"),
        (["--password", "secret"], "unrecognized"),
        (["--username", "a", "--password-file", "no-such-file"], "cannot read no-such-file"),
        ([], "QT_QPA_PLATFORM"),
    ],
)
def test_a_mistake_gets_one_line(bedside, mosquitto, monkeypatch, qapp, words, message):
    monkeypatch.setenv("QT_QPA_PLATFORM", "papyrus")
    outcome = bedside("ward", "--host", "127.0.0.1", "--port", mosquitto.start().port, *words)
    assert (outcome.status, len(outcome.err.splitlines())) == (2, 1)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("quality", "rate", "is_bright"),
    [("good", 70.0, True), ("good", 0.0, False), (Quality.LEAD_OFF.value, math.nan, False)],
)
def test_a_tile_names_its_figures_and_greys_a_curve_that_has_stopped(
    open_window, quality, rate, is_bright
):
    others = (ChannelReading(kind, kind, "good", 20.0) for kind in ("ppg", "respiration"))
    readings, sd1 = (ChannelReading("II", "ecg", quality, rate), *others), (20.0, 30.0, 25.0)
    tile = Tile("1", "", readings=readings, curves=Curves("rr", "ms", {"sd1": sd1}))
    user = open_window(Fixed(tile), kind=WardWindow)
    assert {"Pulse", "Breaths"} <= set(tiles(user)["1"])
    right_half = round(user.window.grid.place(0).center().x())
    assert where(pixels(user.window.grid)[:, right_half:], GREEN).any() == is_bright


@pytest.mark.parametrize(("rule", "place"), [("asystole", 0), ("apnoea", 1), ("lead-off.ppg", 2)])
def test_a_tile_flashes_the_figure_in_alarm_and_names_an_irregular_rhythm(
    open_window, monkeypatch, rule, place
):
    channels = [
        {"name": kind, "kind": kind, "quality": "good", "reading": value}
        for kind, value in (("ecg", 71), ("respiration", 14), ("ppg", 72))
    ]
    series = [{"name": "rr", "unit": "ms", "irregular": True, "windows": []}]
    alarm = {"id": "a", "rule": rule, "message": "Alarm", "priority": "high", "technical": False}
    alarm |= {"raised_at": "2026-03-03T03:06:11+00:00", "ended_by": None}
    state = {"patient": "", "simulated": False, "recording": None, "paused_until": None}
    state |= {"daemon": "d", "snapshot_every_s": 2, "alarms": [alarm]}
    known = Tiles()
    for leaf, message in (("state", state), ("snapshot", {"channels": channels, "series": series})):
        known.take("1", leaf, json.dumps({"version": 1, **message}).encode(), 0.0)
    user = open_window(Fixed(*known.at(0.0)), kind=WardWindow)
    assert "Irregular rhythm" in tiles(user)["1"]
    grid, red = user.window.grid, []
    for now_s in (0.0, 0.4):
        grid.present(grid.beds, user.window.theme, now_s, "")
        lit = where(pixels(grid.viewport()), ALARM_FILL[Priority.HIGH])
        boxes = (word.box for word in grid.words["1"] if word.text.isdigit() and word.text != "1")
        red.append(
            [
                lit[
                    int(2 * b.top()) : int(2 * b.bottom()), int(2 * b.left()) : int(2 * b.right())
                ].mean()
                > 0.3
                for b in boxes
            ]
        )
    assert red == [[index == place for index in range(3)], [False] * 3]
