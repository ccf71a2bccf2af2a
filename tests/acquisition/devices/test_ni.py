"""The real nidaqmx package, over a fake of the driver's calls."""

import time

import numpy as np
import pytest

from acquisition.devices.transports.floating import FloatingInputs
from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import Condition, Gap, Kind, RateCorrection, Status
from tests.acquisition.devices.bench import faults, of_type, poll_until, values

nidaqmx = pytest.importorskip("nidaqmx")


class Driver:
    """A USB-6009 whose input n holds n + 0.1234 volts, and whose 24 MHz clock is divided down."""

    def __init__(self):
        self.devices = {"Dev1": 0xA1}
        self.errors = {}
        self.open_tasks = 0
        self.stopping_s = 0.0
        self.levels = [0.1234, 1.1234, 2.1234]

    def _fail(self, call):
        if code := self.errors.pop(call, None):
            raise nidaqmx.DaqError("The driver says no.\n\nMore lines follow.", code)

    def get_system_info_attribute_string(self, attribute):
        self._fail("list")
        return ", ".join(self.devices)

    def get_device_attribute_uint32(self, name, attribute):
        return self.devices[name]

    def create_task(self, name):
        self.open_tasks += 1
        self.inputs = []
        return object(), True

    def clear_task(self, task):
        self.open_tasks -= 1

    def get_task_attribute_string(self, task, attribute):
        return "task"

    def create_ai_voltage_chan(self, task, physical, name, terminals, low, high, *_):
        self._fail("channel")
        self.inputs.append((physical, terminals, low, high))

    def internal_get_last_created_chan(self):
        return self.inputs[-1][0]

    def cfg_samp_clk_timing(self, task, rate_hz, source, edge, mode, buffer):
        self.rate_hz, self.mode = 24e6 / (24e6 // rate_hz + 50), mode

    def get_timing_attribute_double(self, task, attribute):
        return self.rate_hz

    def start_task(self, task):
        self._fail("start")
        self._started_s, self._read = time.monotonic(), 0

    def stop_task(self, task):
        time.sleep(self.stopping_s)

    def get_read_attribute_uint32(self, task, attribute):
        if self.inputs[0][0].split("/")[0] not in self.devices:
            raise nidaqmx.DaqError("The device was removed.", -88709)
        available = int((time.monotonic() - self._started_s) * self.rate_hz) - self._read
        return {0x1223: available, 0x217B: len(self.inputs)}[attribute]

    def get_read_attribute_string(self, task, attribute, *_):  # As nidaqmx 1.0 counts the inputs.
        return ", ".join(physical for physical, *_ in self.inputs)

    def get_chan_attribute_int32(self, task, channel, attribute):
        return nidaqmx.constants.ChannelType.ANALOG_INPUT.value

    def read_analog_f64(self, task, count, timeout, fill_mode, volts):
        self._fail("read")
        self._read += count
        volts[:] = [[self.levels[int(physical[-1])]] for physical, *_ in self.inputs]
        return volts, count


@pytest.fixture
def driver(monkeypatch):
    fake = Driver()
    monkeypatch.setattr("nidaqmx.utils._select_interpreter", lambda *_: fake)
    return fake


def any_values(blocks):
    return len(values(blocks))


def test_three_signals_share_the_clock_at_the_rate_that_the_device_reports(driver, open_feed):
    feed = open_feed(("ni-usb6009", None))
    single_ended = nidaqmx.constants.TerminalConfiguration.RSE.value
    assert driver.inputs == [(f"Dev1/ai{n}", single_ended, -10, 10) for n in range(3)]
    assert driver.mode == nidaqmx.constants.AcquisitionType.CONTINUOUS.value
    blocks = poll_until(feed, any_values)
    for n, channel in enumerate(feed.info.channels):
        assert channel.rate_hz == driver.rate_hz != 500
        assert np.unique(values(blocks, channel.name)) == channel.scale.physical(2000 * n + 247)
    feed.close()
    assert driver.open_tasks == 0


def test_an_awaited_device_corrects_the_rate_before_its_first_sample(driver, open_feed):
    feed = open_feed(("ni-usb6009-ecg", "dev1"), wait_for_devices=True)
    assert feed.info.channels[0].rate_hz == 256
    assert of_type(poll_until(feed, any_values), RateCorrection)[0].rate_hz == driver.rate_hz


@pytest.mark.parametrize("seconds", [0.2, 0.8])
def test_an_overrun_is_a_gap_of_the_time_that_it_took(driver, open_feed, seconds):
    driver.stopping_s = seconds
    feed = open_feed(("ni-usb6009-ppg", "Dev1"))
    poll_until(feed, any_values)
    driver.errors["read"] = -200279
    blocks = poll_until(
        feed, lambda blocks: any("overran" in g.reason for g in of_type(blocks, Gap))
    )
    assert sum(gap.seconds for gap in of_type(blocks, Gap)) >= seconds
    assert not faults(blocks)


def test_an_unplugged_device_is_found_again_by_its_serial_number(driver, open_feed):
    feed = open_feed(("ni-usb6009-ppg", "Dev1"))
    driver.devices = {"Dev2": 0xB2}
    poll_until(feed, lambda blocks: "serial A1 is unplugged" in "".join(faults(blocks)))
    driver.devices = {"Dev2": 0xB2, "Dev3": 0xA1}
    poll_until(feed, any_values)
    assert (driver.inputs[0][0], driver.open_tasks) == ("Dev3/ai0", 1)


@pytest.mark.parametrize(
    ("devices", "name", "errors", "message"),
    [
        ({}, None, {}, "finds no NI device"),
        ({"Dev1": 1}, "Dev7", {}, "no NI device is named Dev7; name one of Dev1$"),
        ({"Dev1": 1, "Dev2": 2}, None, {}, "several NI devices; name one of Dev1, Dev2"),
        ({"Dev1": 1}, None, {"start": -50103}, "Dev1 is reserved by another task"),
        ({"Dev1": 1}, None, {"channel": -200170}, "refuses the profile's .*says no.$"),
        ({"Dev1": 1}, None, {"start": -50405}, "Dev1 has stopped answering .* plug it in again"),
        ({"Dev1": 1}, None, {"start": -50352}, r"Dev1 cannot be started \(NI-DAQmx error -50352"),
        ({"Dev1": 1}, None, {"list": -88705}, "^.*the NI device cannot be started"),
    ],
)
def test_each_refusal_has_its_own_message(driver, open_feed, devices, name, errors, message):
    driver.devices, driver.errors = devices, dict(errors)
    with pytest.raises(UserError, match=message):
        open_feed(("ni-usb6009-ppg", name))
    assert driver.open_tasks == 0


def test_a_missing_driver_is_named(open_feed, monkeypatch):
    def load(_):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr("nidaqmx._lib.DaqLibImporter._import_lib", load)
    with pytest.raises(UserError, match="the NI-DAQmx driver is not installed"):
        open_feed(("ni-usb6009-ppg", None))


def test_only_the_input_that_floats_is_off_and_it_comes_back(driver, open_feed):
    feed = open_feed(("ni-usb6009", None))
    for level, condition in ((1.39, Condition.LEAD_OFF), (0.2, Condition.OK)):
        driver.levels[1] = level
        blocks = poll_until(feed, lambda blocks: of_type(blocks, Status))
        assert [(s.channel, s.condition) for s in of_type(blocks, Status)] == [("ECG", condition)]


@pytest.mark.parametrize(
    ("kind", "rests_at", "falls_to", "is_off"),
    [
        (Kind.ECG, 0.0, 1.4, True),
        (Kind.ECG, 1.65, 1.4, True),
        (Kind.ECG, 1.65, 1.65, False),
        (Kind.ECG, 1.4, 1.4, False),
        (Kind.RESPIRATION, 1.7, 1.4, False),
    ],
)
def test_a_signal_that_stops_at_its_own_level_is_never_taken_for_an_open_input(
    kind, rests_at, falls_to, is_off
):
    patient = SimulatedPatient(kinds=[kind])
    rate_hz, wave = patient.info.channels[0].rate_hz, patient.signal(kind, 30.2)
    volts = np.r_[rests_at + (wave - np.median(wave)), np.full(round(20 * rate_hz), falls_to)]
    volts += np.random.default_rng(0).normal(0, 0.005, len(volts))
    inputs, found = FloatingInputs(1, rate_hz), []
    for tenth in np.array_split(volts[:, None], 502):
        inputs.add(tenth)
        found += inputs.found
    assert not any(found[:302])
    assert set(found[325:]) == {is_off}
