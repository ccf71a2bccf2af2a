"""Each driver before its emulator: a real record, and everything that can go wrong on the way."""

import dataclasses
import socket
from types import SimpleNamespace

import numpy as np
import pytest

from acquisition.devices.monitors import ge_records
from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.emulated.philips import ABORT, EmulatedPhilips
from acquisition.devices.monitors.emulated.serving import DatagramLine, loopback_address
from acquisition.errors import UserError
from acquisition.files import ReadOptions, open_file
from acquisition.selection import Stream
from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    DEMONSTRATION,
    Channel,
    Condition,
    Gap,
    Kind,
    RateCorrection,
    Samples,
    Status,
)
from monitor.analysis.results import analyze
from monitor.export.files import export
from monitor.model.settings import Settings
from tests import needs
from tests.acquisition.devices.bench import faults, of_type, position_s, values
from tests.acquisition.devices.monitors.bedside import GE, PHILIPS, WAYS, Bedside, raised, source_of

every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
RATES_HZ = {PHILIPS: 250, GE: 300}
_RAMP_STEPS = 4001


def ramp(name, seconds, simulated=False):
    """An "ECG" whose every sample says where it belongs, with an SpO2."""
    steps = np.arange(round((seconds + 5) * RATES_HZ[name])) % _RAMP_STEPS
    return source_of(
        (Channel("II", Kind.ECG, "mV", RATES_HZ[name]), steps * 0.005),
        (Channel("SpO2", Kind.SPO2, "%", 1.0), np.full(round(seconds + 5), 96.0)),
        simulated=simulated,
    )


def check_ramp(bed, off_s=0.3):
    """Nothing is joined that did not follow on, and everything lies where it happened."""
    runs, rate_hz = [], RATES_HZ[bed.profile.name]
    for block in bed.own("ECG1"):
        if isinstance(block, Gap):
            runs.append([])
        elif isinstance(block, Samples):
            runs[-1] += np.rint(block.values / 0.005).tolist()
    assert all(set(np.diff(run) % _RAMP_STEPS) == {1} for run in runs)
    assert position_s(bed.own("ECG1"), rate_hz) == pytest.approx(bed.arrivals_s[-1], abs=off_s)
    assert not [each for each in faults(bed.blocks) if "the driver failed" in each]
    return runs


@every_way
def test_a_bidmc_record_gives_the_beats_and_alarms_of_the_same_samples_in_a_file(way, tmp_path):
    record = open_file(needs.data("bidmc/bidmc01.hea"), ReadOptions(to_s=100))
    blocks = list(record.blocks())
    signals = {c: values(blocks, c.name).copy() for c in record.info.channels}
    # The heart stops for 8 s, and later the saturation falls.
    for channel, each in signals.items():
        if channel.kind in (Kind.ECG, Kind.PPG):
            each[40 * 125 : 48 * 125] = each[40 * 125] + np.arange(8 * 125) % 7 * 0.004
    spo2 = Channel("SpO2", Kind.SPO2, "%", 1.0), np.repeat([97.0, 84.0], [65, 35])
    bed = Bedside(tmp_path, *way, source=source_of(*signals.items(), spo2)).run(99)

    heard = [c for c in bed.feed.info.channels if len(values(bed.blocks, c.name)) > 1000]
    assert [c.name for c in heard if c.kind is not Kind.ECG] == ["Pleth", "Resp"]
    lead = next(each for channel, each in signals.items() if channel.name.startswith("II"))
    got = values(bed.blocks, "ECG1")
    sent = np.interp(
        np.arange(100 * heard[0].rate_hz) / heard[0].rate_hz, np.arange(12500) / 125, lead
    )
    first = min(range(600), key=lambda n: np.abs(sent[n : n + 500] - got[:500]).max())
    assert got == pytest.approx(sent[first : first + len(got)], abs=0.0026)

    in_file = []
    for channel in (*heard, *(c for c in bed.feed.info.channels if c.kind is Kind.SPO2)):
        own = bed.own(channel.name)
        missing = np.full(round(of_type(own, Gap)[0].seconds * channel.rate_hz), np.nan)
        assert channel.kind is Kind.SPO2 or len(of_type(own, Gap)) == 1
        in_file.append((channel, np.r_[missing, values(own)]))
    export(source_of(*in_file), tmp_path / "same.edf", "edf", Settings())
    file = open_file(tmp_path / "same.edf", ReadOptions(to_s=98))
    ours = {each.channel.name: each.events for each in analyze(bed.source).channels}
    for each in analyze(file).channels:
        if each.events is not None and each.channel.kind is not Kind.SPO2:
            assert len(each.events) > 20
            own_s, filed_s = ours[each.channel.name].time, each.events.time
            assert own_s[own_s < 95] == pytest.approx(filed_s[filed_s < 95], abs=0.02)
    alarms, wanted = raised(bed.source), raised(file)
    assert [rule for rule, _ in alarms] == [rule for rule, _ in wanted] == ["asystole", "low-spo2"]
    assert alarms[0][1] == pytest.approx(wanted[0][1], abs=0.02)
    assert 75 <= alarms[1][1] <= 81
    assert np.nanmedian(values(bed.blocks, "Monitor HR")) == pytest.approx(92, abs=4)


@every_way
def test_signals_that_the_patient_lacks_raise_nothing_and_delay_an_alarm_little(way, tmp_path):
    patient = SimulatedPatient("asystole", kinds=[Kind.ECG, Kind.PPG])
    # With no monitor between, the alarm comes at 65.2 s, once the PPG has borne it out.
    bed = Bedside(tmp_path, *way, source=patient).run(65.6)
    assert raised(bed.source) == [("asystole", pytest.approx(63.8, abs=0.05))]


@every_way
def test_after_each_of_100_unplugs_data_come_within_5_s_and_join_nothing(way, tmp_path):
    away_s = np.random.default_rng(1).choice(
        [0.1, 0.5, 1.5, 3, 12], 100, p=[0.3, 0.3, 0.25, 0.1, 0.05]
    )
    back_s = np.cumsum(away_s + 5.1)
    bed = Bedside(tmp_path, *way, source=ramp(way[0], back_s[-1] + 6))
    script = [(at, bed.unplug) for at in back_s - away_s] + [(at, bed.plug) for at in back_s]
    bed.run(back_s[-1] + 6, script)
    assert max(map(bed.wait_after_s, back_s + 0.04)) < 5
    assert len(check_ramp(bed)) > np.count_nonzero(away_s > 0.3)
    assert position_s(bed.own("SpO2"), bed.feed.info.channels[-8].rate_hz) < bed.now_s + 7.5


class Faulty(DatagramLine):
    """Loses, repeats and holds back datagrams, in both directions."""

    def __init__(self, seed):
        super().__init__("127.0.0.1", 0)
        self.random, self.held = np.random.default_rng(seed), []

    def send(self, messages, client):
        for message in messages:
            fate = self.random.choice(4, p=[0.85, 0.05, 0.05, 0.05])
            late, self.held = self.held, [message] * (fate == 3)
            super().send([message] * (1, 0, 2, 0)[fate] + late, client)


@pytest.mark.parametrize("seed", range(3))
def test_lost_repeated_and_reordered_datagrams_become_gaps(seed, tmp_path):
    line, monitor = Faulty(seed), EmulatedPhilips(ramp(PHILIPS, 90))
    answer = monitor.answer
    monitor.answer = lambda *asked: answer(*asked) if line.random.random() > 0.15 else []
    bed = Bedside(tmp_path, PHILIPS, True, monitor=monitor, line=line).run(90)
    runs = check_ramp(bed)
    assert len(runs) > 10
    assert sum(map(len, runs)) > 0.75 * 90 * 250
    assert np.diff([0, *bed.arrivals_s, 90]).max() < 5


@pytest.mark.parametrize("udp", [False, True])
def test_the_tick_counter_wraps_and_polls_are_renewed_without_a_gap(udp, tmp_path):
    seconds = 620 if udp else 20
    bed = Bedside(tmp_path, PHILIPS, udp, source=ramp(PHILIPS, seconds))
    bed.monitor.first_tick = 2**32 - 8000 * 10
    assert len(check_ramp(bed.run(seconds))) == len(of_type(bed.own("SpO2"), Gap)) == 1


@pytest.mark.parametrize("pace", [0.9995, 1.0005])
def test_a_monitors_clock_that_drifts_is_followed_without_a_gap(pace, tmp_path):
    bed = Bedside(tmp_path, GE, source=ramp(GE, 1300))
    bed.pace, bed.monitor.block_s = pace, 1.0
    assert len(check_ramp(bed.run(1300), off_s=0.65)) == 1
    assert (of_type(bed.own("ECG1"), RateCorrection)[-1].rate_hz > 300) == (pace > 1)


def test_a_refusal_is_explained_and_data_come_once_the_other_client_has_gone(tmp_path):
    bed = Bedside(tmp_path, PHILIPS, True, source=ramp(PHILIPS, 20))
    other = "127.0.0.1", int(bed.line.port.rpartition(":")[2])
    send = bed.line.send
    bed.line.send = lambda messages, client: client != other and send(messages, client)
    bed.monitor.answer(wire.ASSOCIATION_REQUEST, other)
    bed.run(15, [(8, lambda: bed.monitor.answer(wire.RELEASE_REQUEST, other))])
    assert "refuses the association" in faults(bed.blocks)[0]
    assert 8 < bed.arrivals_s[0] < 13


@every_way
def test_a_monitor_that_is_restarted_is_asked_again(way, tmp_path):
    bed = Bedside(tmp_path, *way, source=ramp(way[0], 20))
    bed.run(20, [(10, lambda: bed.restart(ramp(way[0], 20)))])
    assert bed.wait_after_s(10.1) < 5
    assert len(check_ramp(bed)) == 2


def test_after_an_abort_it_associates_again_and_at_the_end_it_releases(tmp_path):
    bed = Bedside(tmp_path, PHILIPS, True, source=ramp(PHILIPS, 20))

    def abort():
        bed.line.send([ABORT], bed.monitor.client)
        bed.monitor.answer(ABORT, bed.monitor.client)

    bed.run(10, [(5, abort)])
    assert bed.wait_after_s(5.1) < 2
    assert len(check_ramp(bed)) == 2
    assert bed.monitor.answer(wire.ASSOCIATION_REQUEST)[0][0] == wire.ACCEPT


def test_another_monitor_at_the_same_address_is_not_joined_to_the_patient(tmp_path):
    bed = Bedside(tmp_path, PHILIPS, True, source=ramp(PHILIPS, 20))

    def swap():
        bed.restart(ramp(PHILIPS, 20))
        bed.monitor.system_id = bytes.fromhex("0006 020000000002")

    bed.run(20, [(5, swap)])
    assert bed.arrivals_s[-1] < 5.1
    assert "another monitor" in faults(bed.blocks)[-1]


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2"])
def test_datagrams_from_another_address_are_ignored(host, tmp_path):
    bed = Bedside(tmp_path, PHILIPS, True, source=ramp(PHILIPS, 10))
    port = int(bed.line.port.rpartition(":")[2])
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        try:
            stranger.bind((host, 0 if host == "127.0.0.1" else port))
        except OSError:
            pytest.skip(f"{host} is no loopback address here")
        bed.run(8, [(4, lambda: stranger.sendto(ABORT, bed.monitor.client))])
    assert len(check_ramp(bed)) == 1


@every_way
def test_only_data_are_asked_for_and_never_who_the_patient_is(way, tmp_path):
    bed, heard = Bedside(tmp_path, *way, source=ramp(way[0], 30)), []
    answer = bed.monitor.answer
    bed.monitor.answer = lambda *asked: heard.append((bed.now_s, asked[0])) or answer(*asked)
    times_s, requests = zip(*(bed.run(30) and heard), strict=True)
    if way[0] == GE:
        assert {ge_records.Record.unpack(each).main_type for each in requests} == {0, 1}
        return
    assert {each[0] for each in requests} == {wire.ASSOCIATE, wire.DATA, wire.RELEASE}
    commands = [wire.Command.unpack(each) for each in requests if each[0] == wire.DATA]
    polled = {c.body[16:20].hex() for c in commands if c.command == wire.ACTION}
    changed = {c.body[16:18].hex() for c in commands if c.command == wire.SET}
    assert (polled, changed) == ({"00010006", "00010009"}, {"f23a"})
    assert {c.command for c in commands} == {wire.EVENT, wire.SET, wire.ACTION}
    assert min(np.subtract(times_s[4:], times_s[:-4])) > 0.128


@pytest.mark.parametrize("simulated", [False, True])
def test_demonstration_mode_is_shown_as_simulated(simulated, tmp_path):
    bed = Bedside(tmp_path, PHILIPS, source=ramp(PHILIPS, 5, simulated)).run(5)
    assert (bed.blocks.count(DEMONSTRATION), bed.feed.info.simulated) == (simulated, simulated)
    as_recorded = Stream(dataclasses.replace(bed.feed.info, simulated=False), bed.source.blocks)
    assert analyze(as_recorded).info.simulated == simulated
    assert np.isfinite(values(bed.blocks, "ECG1")).all()


@every_way
def test_an_invalid_stretch_is_lead_off_and_pressure_keeps_its_scale(way, tmp_path):
    wave = 90 + 25 * np.sin(np.arange(3000) / 100 * 2 * np.pi)
    ecg = np.where(abs(np.arange(3000) - 1200) < 200, np.nan, wave / 100)
    source = source_of(
        (Channel("II", Kind.ECG, "mV", 100.0), ecg),
        (Channel("ART", Kind.PRESSURE, "kPa", 100.0), wave / 7.50062),
    )
    bed = Bedside(tmp_path, *way, source=source).run(25)
    states = [each.condition for each in of_type(bed.own("ECG1"), Status)]
    assert states == [Condition.LEAD_OFF, Condition.OK]
    assert np.isnan(values(bed.blocks, "ECG1")).sum() / RATES_HZ[way[0]] == pytest.approx(
        4, abs=0.02
    )
    pressure = values(bed.blocks, "ABP")
    assert (pressure.min(), pressure.max()) == pytest.approx((65, 115), abs=0.1)
    assert values(bed.blocks, "ABP systolic")[-1] == pytest.approx(115, abs=0.1)


@pytest.mark.parametrize("name", [PHILIPS, GE])
def test_a_port_with_no_monitor_on_it_says_what_to_check(name, terminal, tmp_path):
    def silence(data):
        device = terminal()
        line = SimpleNamespace(
            port=device.path, close=device.unplug, exchange=lambda *_: device.write(data)
        )
        return faults(Bedside(tmp_path, name, line=line).run(11).blocks)[0]

    assert "does not answer; check that" in silence(b"")
    assert "the baud rate is probably not" in silence(bytes(range(0, 256, 3)))


@pytest.mark.parametrize("host", ["0.0.0.0", "192.0.2.10", "::", "", "127.0.0.1.example"])
def test_the_emulator_takes_no_address_but_loopback(host):
    """Only the text is checked, so no socket is opened."""
    with pytest.raises(UserError, match="serves only this computer"):
        loopback_address(host)
    assert loopback_address("localhost") == loopback_address("127.0.0.1") == "127.0.0.1"


@every_way
def test_a_finger_that_leaves_the_oximeter_raises_one_alarm(way, tmp_path):
    patient = SimulatedPatient("healthy", kinds=[Kind.ECG, Kind.PPG])
    signals = {c: patient.signal(c.kind, 60).copy() for c in patient.info.channels}
    signals[Channel("SpO2", Kind.SPO2, "%", 1.0)] = np.full(60, 97.0)
    for channel, each in signals.items():
        if channel.kind is not Kind.ECG:
            each[round(20 * channel.rate_hz) :] = np.nan
    bed = Bedside(tmp_path, *way, source=source_of(*signals.items())).run(55)
    assert [rule for rule, _ in raised(bed.source)] == ["lead-off.ppg"]


@every_way
def test_an_export_keeps_rates_and_readings_in_their_places_across_unplugs(way, tmp_path):
    spo2 = Channel("SpO2", Kind.SPO2, "%", 1.0), 100 - np.arange(150) / 4
    ecg = Channel("II", Kind.ECG, "mV", 250.0), np.sin(np.arange(150 * 250) / 40)
    bed = Bedside(tmp_path, *way, source=source_of(ecg, spo2))
    script = [(at, bed.unplug) for at in (30, 60, 90)] + [(at, bed.plug) for at in (33, 63, 93)]
    bed.run(140, script)
    export(bed.source, tmp_path / "a.edf", "edf", Settings())
    file = open_file(tmp_path / "a.edf")
    stated = {c.name: c.rate_hz for c in bed.feed.info.channels}
    assert all(c.rate_hz == pytest.approx(stated[c.name], rel=1e-12) for c in file.info.channels)
    period_s = 1 / stated["SpO2"]
    assert file.info.end_s < 140 + 2 * period_s
    ours, theirs = (
        next(c.events for c in analyze(each).channels if c.channel.name == "SpO2")
        for each in (bed.source, file)
    )
    known = np.isfinite(theirs.amplitude)
    assert known.sum() >= len(ours) - 4
    times_s = np.interp(-theirs.amplitude[known], -ours.amplitude, ours.time)
    assert theirs.time[known] == pytest.approx(times_s, abs=period_s)
