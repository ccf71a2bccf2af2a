"""What real monitors sent, through a pseudo-terminal, and what a real client asked."""

import json
import struct

import numpy as np
import pytest

from acquisition.devices import load_profile
from acquisition.devices.monitors import ge_records
from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.emulated.philips import EmulatedPhilips
from acquisition.devices.monitors.framing import GeFraming, PhilipsFraming
from acquisition.devices.monitors.ge import GeRecords
from acquisition.devices.monitors.philips import PhilipsExport
from acquisition.devices.monitors.protocol import Run
from acquisition.simulator import SimulatedPatient
from acquisition.source import Condition, Gap, Notice, RateCorrection, Samples, Status
from monitor.analysis.results import analyze
from monitor.model.settings import Settings
from monitor.presets.notes import lag_seconds
from tests import needs
from tests.acquisition.devices.bench import of_type, values
from tests.acquisition.devices.monitors.bedside import GE, PHILIPS, Bedside, raised

MONITOR_SIDE = "philips-intellivue/serial-monitor-side.raw"
CLIENT_SIDE = "philips-intellivue/serial-client-side.raw"


def capture(name):
    expected = json.loads(needs.data("monitors/expected.json").read_text())[name]
    return needs.data(f"monitors/{name}").read_bytes(), expected


class Playback:
    """A line that sends a capture evenly over so many seconds, and listens to nothing."""

    def __init__(self, terminal, data, seconds):
        self._terminal, self._data, self._seconds, self._sent = terminal, data, seconds, 0
        self.port, self.close = terminal.path, terminal.unplug

    def exchange(self, _, now_s):
        due = int(len(self._data) * now_s / self._seconds)
        self._terminal.write(self._data[self._sent : due])
        self._sent = due
        self._terminal.heard()


def played(name, profile, seconds, terminal, folder):
    data, expected = capture(name)
    line = Playback(terminal(), data, seconds)
    return Bedside(folder, profile, line=line).run(seconds + 0.2), expected


def check_wave(bed, name, wave):
    channel = next(each for each in bed.feed.info.channels if each.name == name)
    assert (channel.rate_hz, channel.unit) == (wave["hz"], wave["unit"] or "count")
    assert all(
        each.rate_hz == pytest.approx(wave["hz"], rel=1.1e-3)
        for each in of_type(bed.own(name), RateCorrection)
    )
    raw = (values(bed.blocks, name) - (wave.get("offset") or 0)) / (wave["gain"] or 1)
    assert np.abs(raw - np.rint(raw)).max() < 1e-6
    assert (len(raw), np.rint(raw).sum()) == (wave["samples"], wave["raw_sum"])
    assert np.rint(raw[:8]).tolist() == wave["first_raw"]


def test_the_philips_capture_gives_its_samples_numerics_and_367_beats(terminal, tmp_path):
    bed, expected = played(MONITOR_SIDE, PHILIPS, 369, terminal, tmp_path)
    for name, wave in zip(("ECG1", "ECG2", "ECG3", "Pleth"), expected["waves"], strict=True):
        check_wave(bed, name, expected["waves"][wave])
        assert len(of_type(bed.own(name), Gap)) == 1
    assert [each.text for each in of_type(bed.blocks, Notice)] == [
        "ECG1 is lead II",
        "ECG2 is lead V",
        "ECG3 is lead aVR",
    ]
    assert values(bed.blocks, "Monitor HR").tolist() == [60.0] * expected["heart_rate"]["count"]
    assert not len(values(bed.blocks, "SpO2"))
    assert [each.condition for each in of_type(bed.own("Pleth"), Status)] == [Condition.LEAD_OFF]
    beats = analyze(bed.source).channels[0].events
    assert len(beats) == 367
    assert np.diff(beats.time) == pytest.approx(1.0, abs=0.005)
    # The sensors that the patient never had are not missed.
    assert raised(bed.source) == []


@pytest.mark.parametrize(
    ("name", "seconds"), [("pleth-start", 107), ("pleth-29min", 120), ("pleth-damaged", 80)]
)
def test_a_ge_capture_gives_its_samples_and_numerics(name, seconds, terminal, tmp_path):
    """The long ones are sent faster than they were taken."""
    bed, expected = played(f"ge-dri/{name}.raw", GE, seconds, terminal, tmp_path)
    check_wave(bed, "Pleth", expected["waves"]["Pleth"])
    rates = values(bed.blocks, "Monitor HR")
    assert {"first": rates[0], "median": np.nanmedian(rates)} == expected["heart_rate"]
    firsts = [
        values(bed.blocks, n)[0] for n in ("SpO2", "Monitor pulse rate", "Monitor breathing rate")
    ]
    assert firsts == [expected[key] for key in ("first_spo2", "first_pulse", "first_resp_rate")]
    if not expected["bad_frames"]:
        assert len(rates) == expected["numeric_records"]
        assert len(of_type(bed.own("Pleth"), Gap)) == 1


def test_the_damaged_ge_stream_joins_only_what_was_joined_in_the_sound_one(terminal, tmp_path):
    """It holds the same case as `pleth-start`, begun over and over."""
    sound, _ = played("ge-dri/pleth-start.raw", GE, 10, terminal, tmp_path)
    damaged, expected = played("ge-dri/pleth-damaged.raw", GE, 80, terminal, tmp_path)
    whole, runs = values(sound.blocks, "Pleth").tobytes(), []
    for block in damaged.own("Pleth"):
        if isinstance(block, Gap):
            runs.append(b"")
        elif isinstance(block, Samples):
            runs[-1] += block.values.tobytes()
    assert len(runs) >= expected["waves"]["Pleth"]["gap_flags"]
    assert [len(run) for run in runs if run not in whole] == []


def test_numerics_that_come_faster_than_asked_keep_the_stated_lag(terminal, tmp_path):
    bed, _ = played("ge-dri/pleth-start.raw", GE, 107, terminal, tmp_path)
    [spo2] = [each for each in analyze(bed.source).channels if each.channel.name == "SpO2"]
    assert len(values(bed.blocks, "SpO2")) == 107
    assert np.median(np.diff(spo2.events.time)) == pytest.approx(5)
    assert lag_seconds(spo2.channel, Settings()) == 5


@pytest.mark.parametrize(
    "name",
    [MONITOR_SIDE, CLIENT_SIDE, *(f"ge-dri/pleth-{n}.raw" for n in ("start", "29min", "damaged"))],
)
def test_frames_are_counted_as_expected_however_the_stream_is_cut(name):
    data, expected = capture(name)
    framing = GeFraming() if name.startswith("ge") else PhilipsFraming()
    messages = [m for at in range(0, len(data), 611) for m in framing.unwrap(data[at : at + 611])]
    # The client's one bad frame is a cut one that runs into a whole one, which is read here.
    saved = name == CLIENT_SIDE
    assert len(messages) == expected["frames"] + saved
    assert framing.bad_frames == expected["bad_frames"] - saved


def test_ges_single_records_give_ecg_in_mv_pressure_and_temperature():
    protocol = GeRecords(load_profile(GE))
    numerics, shown = capture("ge-dri/record-numerics.bin")
    figures = {p.signal: p.raw[0] for p in protocol.receive(numerics, 0) if isinstance(p, Run)}
    names = ("Heart rate", "Systolic", "Diastolic", "Mean pressure", "Temperature")
    pressures = [shown["p1"][key] for key in ("sys", "dia", "mean")]
    assert [figures[name] for name in names] == [shown["heart_rate"], *pressures, shown["t1"]]
    waves, expected = capture("ge-dri/record-waves.bin")
    runs = {p.signal: p for p in protocol.receive(waves, 0) if isinstance(p, Run)}
    for signal, code, step in (("ECG1", "1", 0.001), ("Pleth", "8", 0.01)):
        wave = expected["waves_by_type"][code]
        assert len(runs[signal].raw) == wave["samples"]
        assert runs[signal].raw[:4] / step == pytest.approx(wave["first_raw"])
    assert (runs["ECG1"].label, runs["ECG1"].lead_off) == (f"lead {shown['ecg1_lead']}", False)
    assert runs["ABP"].lead_off
    assert np.isnan(runs["ABP"].raw).all()


def test_ges_requests_are_laid_out_as_specified():
    header = "00" * 12 + "{}00" + "000000 0000FF" + "00" * 18
    numerics = bytes.fromhex("3100" + header.format("00") + "01 0A00 00000000 0000")
    waves = bytes.fromhex("4800" + header.format("01") + "0000 0000 0108FF" + "00" * 25)
    assert (ge_records.ask_for_numerics(10), ge_records.ask_for_waves([1, 8])) == (numerics, waves)
    with_classes = numerics[:43] + b"\x0e" + numerics[44:]
    assert GeFraming().wrap(with_classes)[-2:] == b"\x49\x7e"


def clients_requests():
    return list(dict.fromkeys(PhilipsFraming().unwrap(capture(CLIENT_SIDE)[0])))


def test_the_emulator_answers_the_real_clients_requests():
    association, numerics, event_answer, get_list, set_list, waves = clients_requests()
    real_accept = PhilipsFraming().unwrap(capture(MONITOR_SIDE)[0][:1000])[0]
    monitor = EmulatedPhilips(SimulatedPatient())
    accept, event = monitor.answer(association)
    assert accept.replace(b"\x03\xe8", b"\x03\xe4") == real_accept
    assert wire.Command.unpack(event)[:3] == (wire.INVOKE, 1, wire.EVENT)
    assert monitor.answer(numerics) == monitor.answer(event_answer) == []
    replies = [
        reply for each in (set_list, get_list, numerics, waves) for reply in monitor.answer(each)
    ]
    assert [wire.Command.unpack(each)[:3] for each in replies] == [
        (wire.RESULT, 0, wire.SET),
        (wire.RESULT, 0, wire.GET),
        (wire.RESULT, 1, wire.ACTION),
        (wire.RESULT, 4, wire.ACTION),
    ]
    assert replies[0][-20:] == replies[1][-20:] == set_list[-20:]
    results = [wire.PollResult.unpack(wire.Command.unpack(m).body) for m in monitor.advance(2.1)]
    blocks = [each for each in results if each.object_class == wire.WAVE_CLASS]
    assert (len(blocks), len(results)) == (8, 10)
    assert set(np.diff([each.ticks for each in blocks])) == {2048}
    assert struct.unpack_from(">4xH2xH", blocks[0].objects[0][1][wire.WAVES]) == (0x0102, 256)


def test_our_requests_are_the_real_clients_but_for_what_is_negotiable(tmp_path):
    association, numerics, event_answer, _, set_list, waves = clients_requests()
    channels = "".join(f'[[channel]]\ninput = "{lead}"\n' for lead in ("II", "I", "III"))
    (path := tmp_path / "leads.toml").write_text(
        load_profile(PHILIPS).text.partition("[[channel]]")[0] + channels
    )
    protocol = PhilipsExport(load_profile(path))
    ours = protocol.request(0.0)
    for message in PhilipsFraming().unwrap(capture(MONITOR_SIDE)[0][:1000])[:2]:
        protocol.receive(message, 0.1)
    answer, *rest = (protocol.request(0.2 + 0.1 * n) for n in range(4))
    assert rest == [numerics, set_list, waves]
    # The answer gives back the time of its own monitor's event.
    assert answer[:20] + answer[24:] == event_answer[:20] + event_answer[24:]

    def parts(request):
        """Leave out the lengths, the size limits, the options and the list of object classes."""
        session = request[request.index(b"\x05\x08") :][:14]
        start, end = request.index(b"\x31\x80"), request.index(b"\x01\x02\x81") + 3
        own = request[request.index(bytes.fromhex("80000000 40000000"), end) :]
        return session, request[start:end], own[:24], own[28:40], own[48:64]

    assert parts(ours) == parts(association)
