"""Text files of waveforms and temperatures."""

import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files import open_file, streams, text
from acquisition.source import Kind, Samples
from tests.acquisition.files.samples import SKIN_C, WAVE, Sample, labchart_block, opensignals_header


def timed(times, title="time,ecg", digits=6):
    values = np.resize(WAVE, len(times))
    return [title, *(f"{t:.{digits}f},{v}" for t, v in zip(times, values, strict=True))]


@pytest.mark.parametrize("rate_hz", [100, 130, 256, 360, 512, 1000, 2000])
def test_the_rate_comes_from_times_rounded_to_a_millisecond(read_text, rate_hz):
    got = read_text(timed(np.arange(5000) / rate_hz, digits=3))
    assert (got.channel().rate_hz, got.gaps()) == (rate_hz, [])


@pytest.mark.parametrize(
    ("title", "scale", "origin"),
    [
        ("t_ms", 1e3, 0),
        ("time", 1e3, 0),
        ("time [us]", 1e6, 0),
        ("timestamp", 1e3, 1.7e12),
        ("Zeit", 1, 50),
    ],
)
def test_the_unit_of_time_comes_from_the_title_or_the_numbers(read_text, title, scale, origin):
    assert (
        read_text(timed(origin + np.arange(500) / 250 * scale, f"{title},ecg")).channel().rate_hz
        == 250
    )


def test_a_rate_that_is_not_round_is_kept(read_text):
    assert read_text(timed(np.arange(5000) / 129.94)).channel().rate_hz == pytest.approx(129.94)


def test_times_that_are_stamped_by_the_packet_give_the_rate(read_text):
    got = read_text(timed(np.arange(7300) // 73 * 73 / 130))
    assert (got.channel().rate_hz, got.gaps()) == (130, [])


def test_a_computers_jitter_is_not_a_gap_but_a_dropout_is(read_text):
    late_s = np.random.default_rng(0).exponential(0.004, 8000) + 3 * (np.arange(8000) >= 5000)
    got = read_text(timed(np.maximum.accumulate(np.arange(8000) / 250 + late_s)))
    assert (got.channel().rate_hz, got.gaps()) == (250, [pytest.approx(3, abs=0.03)])


@pytest.mark.parametrize("chunk", [100, 1 << 20])
def test_jumps_in_time_are_gaps_of_the_right_length(read_text, monkeypatch, chunk):
    monkeypatch.setattr(text, "_CHUNK_CHARACTERS", chunk)
    times = np.delete(np.arange(2000), [300, *range(900, 1400)]) / 250
    got = read_text(timed(times))
    assert got.gaps() == pytest.approx([0.004, 2])
    np.testing.assert_allclose(got.times(), times, atol=1e-9)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["ecg", *WAVE], "no sampling rate; pass --rate"),
        (timed(np.arange(60), "sample,ecg", 0), "no sampling rate; pass --rate"),
        (timed(np.arange(60), "time,ecg", 0), "in no stated unit; pass --rate"),
        (timed(np.r_[np.arange(1000) / 250, 4 + np.arange(1000) / 125]), "not evenly spaced"),
    ],
)
def test_without_a_usable_rate_the_flag_is_asked_for(read_text, lines, message):
    with pytest.raises(UserError, match=message):
        read_text(lines)
    assert read_text(lines, rate_hz=250).channel().rate_hz == 250


def test_rows_in_reverse_order_are_refused(read_text):
    with pytest.raises(UserError, match="run backwards; sort"):
        read_text(timed(np.arange(60)[::-1] / 250))


@pytest.mark.parametrize("line", ["# Sampling Rate (Hz):= 500.00", "fs=500", "Sample rate,0.5 kHz"])
def test_a_rate_above_the_table_is_used(read_text, line):
    assert read_text([line, "ecg", *WAVE]).channel().rate_hz == 500


def test_kinds_and_units_come_from_the_titles(read_text):
    lines = ["'Elapsed time','V5','MLII','Resp rate','PLETH'", "'h:mm:ss','mV','mV','bpm','NU'"]
    got = read_text(lines + [f"'0:{i / 100:06.3f}',{v},{v},12,{v}" for i, v in enumerate(WAVE)])
    assert got.analysed == {"MLII": Kind.ECG, "PLETH": Kind.PPG}
    assert [(c.unit, c.rate_hz) for c in got.info.channels][:2] == [("mV", 100)] * 2


def test_an_empty_cell_is_a_missing_sample_and_a_cut_row_is_left_out(read_text):
    got = read_text("ecg,ppg\n1,2\n,4\n5,\n3,NA\n0,1\n7", rate_hz=250)
    np.testing.assert_array_equal(got.values("ecg"), [1, np.nan, 5, 3, 0])
    np.testing.assert_array_equal(got.values("ppg"), [2, 4, np.nan, np.nan, 1])
    assert "left out from line 7" in got.said


def test_decimal_commas_between_commas_are_refused(read_text):
    with pytest.raises(UserError, match="semicolons"):
        read_text([line.replace(".", ",") for line in timed(np.arange(60) / 250)])


def test_a_long_table_streams(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "_SHORT_FILE_BYTES", 0)
    monkeypatch.setattr(text, "_CHUNK_CHARACTERS", 1 << 14)
    path = tmp_path / "long.csv"
    path.write_text("fs=250\necg\n" + "0.125\n" * 600_000)
    tracemalloc.start()
    count = sum(len(b.values) for b in open_file(path).blocks() if isinstance(b, Samples))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 600_000
    assert peak < 8 * count / 2


def readings(start, pattern, step_s=180, values=SKIN_C):
    stamps = (start + timedelta(seconds=step_s * i) for i in range(len(values)))
    return [f"{stamp:{pattern}},C,{v}" for stamp, v in zip(stamps, values, strict=True)]


@pytest.mark.parametrize(("values", "unit"), [(SKIN_C, "°C"), (SKIN_C * 1.8 + 32, "°F")])
def test_a_temperatures_unit_comes_from_its_values(read_text, values, unit):
    got = read_text(["temperature", *values])
    assert (got.channel().unit, got.channel().rate_hz) == (unit, 1 / 180)
    assert unit in got.said
    assert "3 min" in got.said


def test_a_temperature_that_fits_neither_unit_needs_the_flag(read_text):
    with pytest.raises(UserError, match="--unit C or F"):
        read_text(["temperature", *SKIN_C + 14])
    got = read_text(["temperature", *SKIN_C + 14], unit="F", rate_hz=1 / 60)
    assert (got.channel().unit, got.channel().rate_hz) == ("°F", 1 / 60)


@pytest.mark.parametrize("header", [["Date/Time,Unit,Value"], []])
@pytest.mark.parametrize(
    "pattern", ["%d/%m/%y %I:%M:%S %p", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M"]
)
def test_midnight_settles_day_against_month_and_a_missing_reading_keeps_its_place(
    read_text, header, pattern
):
    start = datetime(2025, 3, 4, 23, 0)
    rows = readings(start, pattern)
    got = read_text(header + rows[:30] + rows[32:])
    assert got.info.started_at == start
    np.testing.assert_array_equal(got.values(), np.r_[SKIN_C[:30], np.nan, np.nan, SKIN_C[32:]])
    assert got.gaps() == []


def test_dates_that_read_either_way_need_the_flag_only_if_it_matters(read_text):
    pattern = "%d/%m/%Y %H:%M"
    rows = readings(datetime(2025, 2, 1), pattern)
    assert read_text(rows).info.started_at is None
    rows += readings(datetime(2025, 2, 3), pattern)
    with pytest.raises(UserError, match="--dates day-first"):
        read_text(rows)
    assert read_text(rows, dates="day-first").info.end_s == 2 * 86_400 + 60 * 180


def test_dates_may_be_a_spreadsheets_serial_numbers(read_text):
    got = read_text(["date,temp", *(f"{45720.5 + i / 480:.6f},{v}" for i, v in enumerate(SKIN_C))])
    assert (got.channel().rate_hz, got.info.started_at) == (1 / 180, datetime(2025, 3, 4, 12))


def test_onewireviewer_may_write_decimal_commas_between_commas(read_text):
    rows = [row.replace(".", ",") for row in readings(datetime(2025, 3, 14), "%d/%m/%y %H:%M:%S")]
    np.testing.assert_array_equal(read_text(["Date/Time,Unit,Value", *rows]).values(), SKIN_C)


@pytest.mark.parametrize("hour", [1, 3])
def test_summer_time_in_an_ibutton_log_is_not_a_gap(read_text, hour):
    pattern = "%d/%m/%y %H:%M:%S"
    header = ["Mission Sample Count:  60", "Date/Time,Unit,Value"]
    before = readings(datetime(2025, 3, 30, 1), pattern, values=SKIN_C[:20])
    after = readings(datetime(2025, 3, 30, hour), pattern, values=SKIN_C[20:])
    got = read_text(header + before + after)
    np.testing.assert_array_equal(got.values(), SKIN_C)
    assert got.gaps() == []


def test_a_skip_in_opensignals_sequence_is_a_gap(read_text):
    rows = [[i % 16, 0, 500] for i in range(40) if i not in (15, 16, 17)]
    got = read_text(Sample(opensignals_header() + rows, None, "\t").text())
    assert got.gaps() == pytest.approx([0.003])
    assert got.channel().rails == (0, 1023)


def test_a_labchart_block_at_another_rate_is_refused(read_text):
    second = labchart_block(45720.75, WAVE)
    second[0] = ["Interval=", "0.001 s"]
    with pytest.raises(UserError, match=r"line 71: .* another rate"):
        read_text(Sample(labchart_block(45720.5, WAVE) + second, None, "\t").text())
