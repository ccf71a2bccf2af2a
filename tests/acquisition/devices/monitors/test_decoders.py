"""The decoders alone: odd values, mistaken profiles and addresses, and seeded fuzzing."""

import pickle
import struct

import numpy as np
import pytest

from acquisition.devices import load_profile
from acquisition.devices.monitors import MONITOR_FORMATS, ge_records
from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.emulated import EMULATED_MONITORS
from acquisition.devices.monitors.philips_values import Values
from acquisition.devices.monitors.protocol import UNSCALED, Run
from acquisition.devices.monitors.timeline import MonitorTimeline
from acquisition.devices.reader import Arrival
from acquisition.devices.transports.udp import check_single_host, is_address, split_address
from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import Gap, RateCorrection, Samples
from tests.acquisition.devices.bench import of_type, position_s
from tests.acquisition.devices.monitors.bedside import GE, PHILIPS

ECG = {
    wire.SAMPLE_BITS: bytes.fromhex("0040 10 0E 3000"),
    wire.MASKS: bytes.fromhex("0003 000C 0004 8008 0003 4001 0002 8001"),
    wire.PERIOD: bytes.fromhex("00000020"),
    wire.UNIT: bytes.fromhex("10B2"),
    wire.SCALE: bytes.fromhex("FEFFF000 FD009FFB 0000 3FFF"),
}


def lead(*words, state=0, description=ECG, values=None):
    wave = {wire.WAVE: wire.words(0x0102, state) + wire.sized(wire.words(*words))}
    result = wire.PollResult(0, wire.WAVE_CLASS, [(1, description | wave)])
    [run] = (values or Values(["ECG1"])).read(result)
    return run


def test_marks_above_a_samples_bits_never_become_voltages():
    run = lead(8392, 0x8001, 8592, 0x8000 | 8393, 0x8008, 0x4000 | 8192)
    np.testing.assert_allclose(run.raw, [1, 1.5, 2, 1.005, np.nan, np.nan])


@pytest.mark.parametrize("state", [0x8000, 0x4000, 0x2000])
def test_an_invalid_questionable_or_unavailable_block_is_lead_off(state):
    run = lead(8392, state=state)
    assert run.lead_off
    assert np.isnan(run.raw).all()


def test_scale_and_rate_come_from_the_monitor_and_a_change_is_a_gap():
    values = Values(["ECG1"])
    assert not lead(8392, values=values).after_gap
    news = {wire.SCALE: bytes.fromhex("00000000 0000000A 0000 03E8"), wire.PERIOD: (16).to_bytes(4)}
    run = lead(150, description=news, values=values)
    assert (run.raw.tolist(), run.rate_hz, run.after_gap) == ([1.5], 500, True)
    run = lead(150, description={wire.UNIT: b"\x0f\x20"}, values=values)
    assert (np.isnan(run.raw[0]), run.label) == (True, UNSCALED)


@pytest.mark.parametrize(
    ("numeric", "value"),
    [
        ("4B48 0000 17A0 FF000172", 37.0),
        ("4B48 0000 1140 FF0003DA", 37.0),
        ("4B48 0000 17A0 007FFFFF", np.nan),
        ("4B48 0000 17A0 00800002", np.nan),
        ("4B48 2000 17A0 FF000172", np.nan),
        ("4A15 0000 0F03 00000010", 120.01),
    ],
)
def test_a_numeric_comes_in_our_unit_or_not_at_all(numeric, value):
    result = wire.PollResult(0, wire.NUMERIC_CLASS, [(1, {wire.NUMERIC: bytes.fromhex(numeric)})])
    [run] = Values(["Temperature", "Systolic"]).read(result)
    assert run.raw[0] == pytest.approx(value, abs=0.001, nan_ok=True)


@pytest.mark.parametrize(("counts", "is_off"), [([0, -1] * 10, True), (range(20), False)])
def test_a_flat_ge_pleth_with_no_spo2_is_lead_off(counts, is_off):
    part = struct.pack("<h4x20h", 20, *counts)
    record = ge_records.Record(ge_records.WAVES, 0, 0, [(8, part)]).pack()
    [run] = of_type(MONITOR_FORMATS["datex-ohmeda"](load_profile(GE)).receive(record, 0), Run)
    assert run.lead_off == is_off


@pytest.mark.parametrize(
    ("name", "old", "new", "told"),
    [
        (GE, '"Resp"', '"ECG2"', "800 samples a second"),
        (PHILIPS, '"Resp"', '"II"', "three leads by name"),
        (PHILIPS, '"Resp"', '"Rsep"', "Resp"),
        (PHILIPS, 'input = "Resp"', 'input = "Resp"\nunit = "V"', "unit"),
    ],
)
def test_a_profile_that_a_monitor_would_not_serve_is_refused(name, old, new, told, tmp_path):
    (path := tmp_path / "mine.toml").write_text(load_profile(name).text.replace(old, new))
    with pytest.raises(UserError, match=told):
        load_profile(path)


def test_an_address_is_told_from_a_serial_port():
    assert not any(map(is_address, ["COM4", "/dev/ttyUSB0", "A50285BI", "0001"]))
    for address, port in (("udp://127.0.0.1", 24105), ("127.0.0.1", 24105), ("127.0.0.1:9", 9)):
        assert is_address(address)
        assert split_address(address, 24105) == ("127.0.0.1", port)
    for address in ("udp://", "udp://127.0.0.1:0", "udp://127.0.0.1:99999", "udp://127.0.0.1/x"):
        with pytest.raises(UserError, match="is no address"):
            split_address(address, 24105)


@pytest.mark.parametrize("number", ["255.255.255.255", "224.0.0.1", "0.0.0.0", "ff02::1"])
def test_an_address_of_many_hosts_is_refused_by_its_text_alone(number):
    with pytest.raises(UserError, match="not the address of one host"):
        check_single_host(number)


def conversation(profile, seconds):
    """Return what each side says."""
    protocol = MONITOR_FORMATS[profile.format](profile)
    monitor = EMULATED_MONITORS[profile.format](SimulatedPatient())
    sent, asked = [], []
    for now_s in np.arange(0, seconds, 0.1):
        messages = monitor.advance(now_s)
        if request := protocol.request(now_s):
            asked.append(request)
            messages += monitor.answer(request)
        for message in messages:
            protocol.receive(message, now_s)
        sent += messages
    return sent, asked


def damaged(message, random):
    data = bytearray(message)
    for _ in range(random.integers(4)):
        # Half of the damage falls on the headers, where the lengths and the times are.
        at = random.integers(min(len(data), random.choice([70, 2000])))
        data[at] = random.choice([0, 1, 0x7F, 0x80, 0xFF, random.integers(256)])
    return bytes(data[: random.integers(len(data))] if random.random() < 0.05 else data)


def fuzz(name, rounds, seed=0):
    """Damage messages under a sound checksum, and the stream round them. Yield the state's size."""
    profile, random = load_profile(name), np.random.default_rng(seed)
    sent, asked = conversation(profile, 12)
    protocol = MONITOR_FORMATS[profile.format](profile)
    monitor = EMULATED_MONITORS[profile.format](SimulatedPatient())
    framing, timeline = (
        protocol.framing(),
        MonitorTimeline(profile, [i.name for i in profile.inputs]),
    )
    ecg = []
    for number in range(rounds):
        now_s = number / 4
        stream = framing.wrap(damaged(sent[number % len(sent)], random))
        if random.random() < 0.1:
            stream = random.bytes(random.integers(300)) + damaged(stream, random)
        pieces = [p for each in framing.unwrap(stream) for p in protocol.receive(each, now_s)]
        protocol.request(now_s)
        monitor.answer(damaged(asked[number % len(asked)], random))
        blocks = timeline.to_blocks([Arrival(now_s, pieces)])
        assert all(0 <= gap.seconds < 1e4 for gap in of_type(blocks, Gap))
        assert all(0 < each.rate_hz < 2010 for each in of_type(blocks, RateCorrection))
        assert not any(np.isinf(each.values).any() for each in of_type(blocks, Samples))
        ecg += [block for block in blocks if getattr(block, "channel", "") == "ECG1"]
        if number % 500 == 499:
            yield len(pickle.dumps((protocol, framing, timeline)))
    assert len(of_type(ecg, Samples)) > rounds / 20
    assert position_s(ecg, profile.inputs[0].rate_hz) == pytest.approx(now_s, abs=30)


@pytest.mark.parametrize("name", [PHILIPS, GE])
def test_fuzzing_gives_no_traceback_and_no_growth(name):
    assert max(fuzz(name, 3000)) < 150_000


@pytest.mark.parametrize("name", [PHILIPS, GE])
def test_an_endless_frame_is_not_kept(name):
    framing = MONITOR_FORMATS[load_profile(name).format].framing()
    for data in (framing.opening, *[bytes(100_000)] * 20):
        assert framing.unwrap(data) == []
    assert len(pickle.dumps(framing)) < 10_000
    message = ge_records.ask_for_waves([0x7E, 0x7D, 0xC0, 0xC1])
    assert framing.unwrap(framing.closing + framing.wrap(message)) == [message]
