"""Vital Recorder files: real ones against their expected values, and what they do not show."""

import gzip
import json
import struct
import tracemalloc

import numpy as np
import pytest

from acquisition.files import open_file
from acquisition.source import Kind
from tests import needs
from tests.acquisition.files.lab_files import (
    RAMP,
    UNIX_S,
    data,
    event,
    packet,
    text,
    track,
    vital_bytes,
    wave,
    write_vital,
)
from tests.acquisition.files.reading import read

KINDS = {
    "ECG_II": Kind.ECG,
    "PLETH": Kind.PPG,
    "ABP": Kind.PRESSURE,
    "IBP1": Kind.PRESSURE,
    "RESP": Kind.RESPIRATION,
}


@pytest.mark.parametrize("name", ["ge-30min", "intellivue-26s", "intellivue-35s"])
def test_a_real_file_gives_the_expected_values(name):
    folder, name = needs.data("monitors"), f"vital/{name}.vital"
    expected, got = json.loads((folder / "expected.json").read_text())[name], read(folder / name)
    for title, right in expected["waves"].items():
        channel, values = got.channel(title), got.values(title)
        assert (channel.rate_hz, channel.unit) == (right["hz"], right["unit"])
        assert got.analysed[title] is KINDS[title]
        raw = (values - right["offset"]) / right["gain"]
        assert (len(raw), round(raw.sum())) == (right["samples"], right["raw_sum"])
        np.testing.assert_allclose(raw[:8], right["first_raw"], atol=1e-6)
        start = got.info.started_at.timestamp() + sum(got.gaps(title))
        assert start == pytest.approx(right["start"], abs=1e-5)
    assert [mark.text for mark in got.marks] == expected["events"]
    if numbers := expected["numerics_median"]:
        assert got.analysed["PLETH_SAT_O2"] is Kind.SPO2
        got = read(folder / name, channels=tuple(numbers))
        assert {title: np.median(got.values(title)) for title in numbers} == numbers


def test_lost_repeated_late_and_jittered_blocks(tmp_path):
    blocks = [(0, 0), (1.012, 100), (2, 200), (2, 200), (6, 600), (5, 500), (7, 700)]
    packets = [track(1, "ECG_II"), *(wave(1, at, RAMP[first:][:100]) for at, first in blocks)]
    got = read(write_vital(tmp_path / "a.vital", packets))
    counts = np.r_[RAMP[:300], RAMP[500:800]]
    np.testing.assert_allclose(got.values(), 1 + counts / 2)
    np.testing.assert_allclose(got.times(), counts / 100, atol=1e-6)
    assert got.gaps() == [2]
    assert "100 values of 'ECG_II' are stamped with times that others have" in got.said


def test_readings_keep_their_own_pace_and_their_gaps(tmp_path):
    times_s = [0, 2.1, 3.9, 6, 8, 10, 30, 32]
    packets = [track(1, "BT", 2, 1, "℃", meaning=19), track(2, "NIBP_SBP", 2, 1, "mmHg")]
    packets += [data(n, at, struct.pack("<f", 36 + at / 64)) for at in times_s for n in (1, 2)]
    got = read(write_vital(tmp_path / "a.vital", packets))
    assert (got.analysed, got.channel().rate_hz) == ({"BT": Kind.TEMPERATURE}, 0.5)
    np.testing.assert_allclose(got.times(), times_s, atol=0.11)
    assert "not read: NIBP_SBP" in got.said


def test_devices_meanings_and_events(tmp_path):
    packets = [packet(9, struct.pack("<I", n) + text("Bx50") + text(f"GE{n}")) for n in (1, 2)]
    packets += [track(1, "PLETH", device=1), track(2, "PLETH", device=2), track(5, "EVENT", 5)]
    packets += [track(3, "IBP1", unit="mmHg", meaning=21), track(4, "IBP2", unit="mmHg", meaning=4)]
    packets += [wave(number, 0, RAMP) for number in range(1, 5)]
    packets += [event(5, 1, "withdrawn"), packet(6, b"\x06"), event(5, 2, "tête\nbasse")]
    got = read(write_vital(tmp_path / "a.vital", [*packets, packet(77, b"of a later version")]))
    assert got.analysed == {"GE1/PLETH": Kind.PPG, "IBP2": Kind.PRESSURE}
    assert [(mark.time, mark.text) for mark in got.marks] == [(2, "tête basse")]
    assert got.info.started_at.timestamp() == UNIX_S
    assert got.info.started_at.utcoffset().total_seconds() == 3600


def test_a_packed_file_streams_its_tracks_abreast_in_little_memory(tmp_path):
    counts = np.random.default_rng(0).integers(0, 9, 6_000_000, np.int16)
    counts[7] = -32768
    packets = [track(1, "ECG_II"), wave(1, 0, counts), track(2, "PLETH"), wave(2, 0, counts)]
    path = tmp_path / "a.vital"
    path.write_bytes(gzip.compress(vital_bytes(packets, is_packed=True), 0))
    totals, missing = {"ECG_II": 0, "PLETH": 0}, 0
    tracemalloc.start()
    try:
        for block in open_file(path).blocks():
            totals[block.channel] += len(block.values)
            missing += np.isnan(block.values).sum()
            assert abs(totals["ECG_II"] - totals["PLETH"]) <= 6000
        assert tracemalloc.get_traced_memory()[1] < counts.nbytes / 2
    finally:
        tracemalloc.stop()
    assert (set(totals.values()), missing) == ({len(counts)}, 2)


def test_a_file_that_was_never_closed_gives_what_is_whole(tmp_path):
    content = (needs.data("monitors") / "vital" / "ge-30min.vital").read_bytes()
    (tmp_path / "whole").write_bytes(gzip.decompress(content))
    (tmp_path / "cut").write_bytes(content[: len(content) // 2])
    whole, cut = read(tmp_path / "whole"), read(tmp_path / "cut")
    assert "cut short" in cut.said
    assert "cut short" not in whole.said
    assert 0.4 < len(cut.values()) / len(whole.values()) < 0.9
    np.testing.assert_array_equal(cut.values(), whole.values()[: len(cut.values())])
