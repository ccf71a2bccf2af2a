"""A row that is added to the table of signals, series or measures appears in both windows."""

import dataclasses
import itertools
from unittest import mock

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel

from acquisition.kinds import KINDS, Form, Kind, Traits, add_kind
from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Samples, SourceInfo
from benchmarks.speed._stepped import SteppedSession
from monitor.dashboard.controls import series_keys
from monitor.dashboard.sweep import GUTTER_PX
from monitor.dashboard.theme import ALARM_FILL, DARK
from monitor.dashboard.ward.window import WardWindow
from monitor.model.alarm import Priority
from monitor.model.measures import MEASURES, Group, Measure, add_measure
from monitor.model.series import RR, SERIES, Need, Series, add_series
from monitor.model.settings import Settings
from monitor.model.signals import PPG, SIGNALS, Signal, add_signal
from monitor.ward.tiles import ChannelReading, Curves, Tile
from tests.monitor.dashboard.screens import ALARMS, GREEN, pixels, says, where, words
from tests.monitor.dashboard.test_layout import flaws
from tests.monitor.dashboard.test_plots import assert_passes_through, window_of
from tests.monitor.dashboard.test_ward import Fixed, tiles
from tests.monitor.studies.sources import Listed

CYAN, RED = "#00e5ff", "#ff7070"
LENGTH_S = 200
OXYGEN = np.round(96 + 2 * np.sin(np.arange(LENGTH_S) / 9), 1)
OXYGEN[-5:] = 97


@pytest.fixture(autouse=True)
def added_rows():
    with mock.patch.dict(KINDS), mock.patch.dict(SIGNALS), mock.patch.dict(SERIES):
        del SERIES["systolic_pressure"]  # Only nine series have a key.
        oxygen = add_kind("toy_oxygen", Traits(Form.READING, ("oxygen",)))
        texts = {"described": "oxygen", "title": "Oxygen", "short_title": "O₂", "method": ""}
        add_signal(Signal(kind=oxygen, unit="%", colours=(CYAN, "#006070"), **texts))
        add_series(Series(name="o2", title="O₂", unit="%", needs=(Need((oxygen,)),), window_s=60))
        cuff = add_kind("toy_cuff", Traits(Form.WAVEFORM, ("cuff",)))
        looks = {"title": "Cuff rate", "colours": (RED, "#a00000"), "slowness": 2, "vital": None}
        add_signal(dataclasses.replace(PPG, kind=cuff, **looks))
        add_series(dataclasses.replace(RR, name="cuff", title="Cuff", needs=(Need((cuff,)),)))
        add_series(dataclasses.replace(RR, name="rr2", title="RR 2", needs=(Need((Kind.ECG,), 1),)))
        with mock.patch.dict(MEASURES):
            add_measure(Measure(name="sum", title="Sum", group=Group.CURVE, over_lags=sd_sum))
            add_measure(
                Measure(name="cv", title="CV", group=Group.COMPANION, of_window=cv, unit="%")
            )
            yield


def sd_sum(curves):
    return curves.sd1 + curves.sd2


def cv(_, companions):
    return 100 * companions.sdnn / companions.mean


def six_channels(flat=""):
    """Return a session with two leads. The channel named `flat` comes off for the last 20 s."""
    patient = SimulatedPatient()
    rates_hz = {channel.kind: channel.rate_hz for channel in patient.info.channels}
    ecg, ppg = (patient.signal(kind, LENGTH_S) for kind in (Kind.ECG, Kind.PPG))
    samples = {
        Channel("II", Kind.ECG, "mV", rates_hz[Kind.ECG]): ecg,
        Channel("V1", Kind.ECG, "mV", rates_hz[Kind.ECG]): ecg / 2,
        Channel("Finger", Kind.PPG, "a.u.", rates_hz[Kind.PPG]): ppg,
        Channel("Arm", Kind("toy_cuff"), "mmHg", rates_hz[Kind.PPG]): 40 * ppg,
        Channel("Skin", Kind.TEMPERATURE, "°C", 1.0): np.linspace(33, 34, LENGTH_S),
        Channel("Oximeter", Kind("toy_oxygen"), "%", 1.0): OXYGEN,
    }
    blocks = []
    for second, (channel, values) in itertools.product(range(LENGTH_S), samples.items()):
        part = values.reshape(LENGTH_S, -1)[second]
        is_off = channel.name == flat and second >= LENGTH_S - 20
        blocks.append(Samples(channel.name, 0 * part if is_off else part))
    source = Listed(SourceInfo(tuple(samples), "six channels"), blocks)
    return SteppedSession(source, Settings(rules=ALARMS.rules)).run_to(LENGTH_S)


def by_channel(panels):
    return {panel.channel.name: panel for panel in panels}


def test_each_channel_has_its_row_figure_unit_and_colour(open_window):
    user = open_window(six_channels(), (1600, 900))
    vitals = user.screen.vitals
    readouts, strips, sweeps = map(
        by_channel, (vitals.readouts, vitals.reading_strips, vitals.sweeps)
    )
    assert (set(strips), set(sweeps)) == ({"Skin", "Oximeter"}, {"II", "V1", "Finger", "Arm"})
    assert words(readouts["Oximeter"]) == ["Oxygen", "Good signal", "97", "%"]
    assert words(readouts["Skin"]) == ["Temperature", "Good signal", "34.0", "°C"]
    assert words(readouts["Arm"]) == ["Cuff rate", *words(readouts["Finger"])[1:]]
    assert words(readouts["V1"]) == words(readouts["II"])
    # The readings run from 94 to 98, and the strip adds a fifth of that at each end.
    assert words(strips["Oximeter"])[2:] == ["98.8 %", "93.2 %"]
    assert says(sweeps["Arm"], "20 s across")
    for panel, colour in ((strips["Oximeter"], CYAN), (sweeps["Arm"], RED), (sweeps["V1"], GREEN)):
        assert where(pixels(panel)[:, GUTTER_PX:], colour, 60).any(axis=0).mean() > 0.5
        assert where(pixels(readouts[panel.channel.name]), colour).any()
    assert list(flaws(user.window)) == []


@pytest.mark.parametrize(
    ("series", "colour", "unit", "steps"),
    [("o2", CYAN, "%", "readings"), ("cuff", RED, "ms", "pulses")],
)
def test_a_series_is_chosen_by_button_or_key(open_window, series, colour, unit, steps):
    user = open_window(six_channels(), (1920, 1080))
    user.click(user.analysis.controls.buttons[series])
    plot, curves = user.analysis.curves["sd1"], window_of(user, series).curves
    assert_passes_through(plot, colour, curves.lag[1:], curves.sd1[1:])
    assert f"SD1 ({unit})" in words(plot)
    assert f"Lag ({steps})" in words(user.analysis.heat_map)
    user.press(series_keys()["rr2"])
    assert (user.screen.scene.name, user.screen.scene.channel.name) == ("rr2", "V1")
    user.press("F1")
    assert SERIES[series].title in {each.text() for each in user.dialog().findChildren(QLabel)}


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
def test_a_measure_is_offered_for_the_trend_or_shown_among_the_companions(open_window, size):
    user = open_window(six_channels(), size)
    user.choose(user.analysis.measure, "Sum")
    assert "Sum (ms)" in words(user.analysis.trend)
    low, high = user.analysis.trend.steady.limits
    values = sd_sum(user.screen.scene.trend.curves)[:, 0]
    assert (low + high) / 2 == pytest.approx((values.min() + values.max()) / 2)
    shown = words(user.analysis.return_map)
    assert shown[shown.index("CV") + 1] == f"{cv(None, window_of(user).companions):.2f} %"
    assert list(flaws(user.window)) == []


@pytest.mark.parametrize(("flat", "rule"), [("II", "lead-off.ecg"), ("V1", "lead-off.ecg-2")])
def test_only_the_lead_that_is_off_flashes(open_window, flat, rule):
    user = open_window(six_channels(flat))
    user.look(0.0)
    assert [alarm.rule for alarm in user.screen.scene.view.snapshot.alarms] == [rule]
    lit = {
        name
        for name, readout in by_channel(user.screen.vitals.readouts).items()
        if where(pixels(readout), ALARM_FILL[Priority.MEDIUM], 5).mean() > 0.5
    }
    assert lit == {flat}


def tile_of(series, **values):
    readings = tuple(ChannelReading(kind, kind, "good", value) for kind, value in values.items())
    return Tile("1", "", readings=readings, curves=Curves(series, "%", {"sd1": (2.0, 3.0, 2.5)}))


def test_a_tile_shows_an_added_signal_as_its_row_says(open_window):
    user = open_window(Fixed(tile_of("o2", toy_oxygen=97.0)), kind=WardWindow)
    assert {"97", "Oxygen, %", "lags 1–3"} <= set(tiles(user)["1"])
    right_half = round(user.window.grid.place(0).center().x())
    assert where(pixels(user.window.grid)[:, right_half:], CYAN).any()


def test_a_tile_shows_what_this_release_lacks_by_its_name(open_window):
    user = open_window(Fixed(tile_of("etco2_peak", etco2=5.25)), kind=WardWindow)
    assert tiles(user)["1"][-5:-1] == ["5.25", "etco2", "SD1 2.00 %", "etco2_peak"]
    image = pixels(user.window.grid)
    assert not any(where(image, DARK.signal(kind), 20).any() for kind in SIGNALS)


def test_a_tile_has_room_for_seven_figures(open_window):
    values = {"ecg": 71, "ppg": 72, "respiration": 14, "temperature": 34.2, "toy_oxygen": 97}
    user = open_window(Fixed(tile_of("rr", **values, toy_cuff=73, etco2=5.25)), kind=WardWindow)
    assert {"71", "72", "14", "34.2", "97", "O₂", "73", "5.25", "etco2"} <= set(tiles(user)["1"])
    for one, other in itertools.combinations(user.window.grid.words["1"], 2):
        assert not one.box.intersects(other.box), (one.text, other.text)
