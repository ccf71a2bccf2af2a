"""The time line, on arrivals whose true times are known."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition.devices import load_profile
from acquisition.devices.interval_timeline import IntervalTimeline
from acquisition.devices.reader import Arrival, Break
from acquisition.devices.sample_timeline import SampleTimeline
from acquisition.devices.transports.link import OUT_OF_RANGE, Frames, Lost
from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    SILENCE_S,
    Condition,
    Gap,
    Kind,
    Notice,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)
from monitor.engine.core import Engine
from monitor.model.values import Values
from tests.acquisition.devices.bench import of_type, position_s, values

PROFILE = load_profile("arduino-ppg")


def timeline(rate_hz=250.0, jitter_s=0.1, profile=PROFILE):
    return SampleTimeline(profile, ["x"], rate_hz, jitter_s)


def arrivals(times_s, *, read_s=0.04, delay_s=0.004, signal=None):
    """Return the reads of frames that were sampled at these times. A value is a frame's number."""
    raw = (np.arange(len(times_s), dtype=float) if signal is None else signal)[:, None]
    reads_s = np.arange(read_s, times_s[-1] + 2 * read_s, read_s)
    ends = np.searchsorted(times_s, reads_s)
    delays_s = np.random.default_rng(1).exponential(delay_s, len(reads_s))
    late_s = np.maximum.accumulate(reads_s + delays_s)
    return [
        Arrival(float(time_s), [Frames(raw[a:b])])
        for time_s, a, b in zip(late_s, [0, *ends], ends, strict=False)
        if b > a
    ]


def steady(rate_hz, seconds, start_s=0.0):
    return start_s + np.arange(round(rate_hz * seconds)) / rate_hz


def follow(line, reports, rate_hz):
    """Return all blocks, and at each arrival how far the time line is behind."""
    blocks, lags_s, reached_s = [], [], 0.0
    for report in reports:
        new = line.to_blocks([report])
        reached_s += position_s(new, rate_hz)
        rate_hz = [rate_hz, *(each.rate_hz for each in of_type(new, RateCorrection))][-1]
        blocks += new
        lags_s.append(report.time_s - reached_s)
    return blocks, np.array(lags_s)


def test_a_late_start_is_a_gap_up_to_the_first_sample():
    gap, samples = timeline().to_blocks(arrivals(steady(250, 1, start_s=3.0)))
    assert gap.seconds == pytest.approx(3.0, abs=0.02)
    assert samples.values.tolist() == list(range(250))


def test_a_true_clock_is_left_alone():
    blocks = timeline().to_blocks(arrivals(steady(250, 600)))
    assert not of_type(blocks, Notice)
    assert len(of_type(blocks, Gap)) == 1
    assert all(abs(each.rate_hz / 250 - 1) < 1e-4 for each in of_type(blocks, RateCorrection))


def test_250_hz_sold_as_256_is_corrected_within_seconds_and_named_once():
    blocks = timeline(256.0).to_blocks(arrivals(steady(250, 300)))
    [notice] = of_type(blocks, Notice)
    assert "about 2% slower than its stated 256 Hz" in notice.text
    assert "corrected from 3 s on, but not before" in notice.text
    assert of_type(blocks[: blocks.index(notice)], RateCorrection)
    assert len(values(blocks[: blocks.index(notice)])) < 3 * 250
    assert of_type(blocks, RateCorrection)[-1].rate_hz == pytest.approx(250, rel=2e-4)


@pytest.mark.parametrize(
    ("read_s", "delay_s", "jitter_s"), [(0.4, 0.004, 0.1), (0.56, 0.04, 0.3)], ids=["usb", "radio"]
)
def test_a_wandering_crystal_stays_with_the_host_all_night(read_s, delay_s, jitter_s):
    nominal_s = steady(50, 8 * 3600)
    # 800 parts in a million slow, give or take 100 as the room warms and cools.
    times_s = nominal_s * 1.0008 + 1e-4 * 1800 * np.sin(nominal_s / 1800)
    reports = arrivals(times_s, read_s=read_s, delay_s=delay_s)
    blocks, lags_s = follow(timeline(50.0, jitter_s), reports, 50.0)
    assert len(of_type(blocks, Gap)) == 1
    assert np.abs(np.quantile(lags_s, [0.001, 0.5])).max() < 0.15
    rates_hz = np.array([each.rate_hz for each in of_type(blocks, RateCorrection)])
    assert len(rates_hz) < 8 * 20
    assert np.abs(np.diff(np.log(rates_hz[4:]))).max() < 3e-4


def test_a_device_with_no_clock_is_never_written_off():
    periods_s = 0.02 * (1.04 + 0.02 * np.sin(np.arange(90_000) / 3000))
    blocks, lags_s = follow(timeline(50.0), arrivals(periods_s.cumsum(), read_s=0.1), 50.0)
    assert np.abs(lags_s).max() < 0.8 * SILENCE_S
    assert len(of_type(blocks, Gap)) == 1


@pytest.mark.parametrize("true_hz", [60, 125, 500, 1000])
def test_a_rate_far_from_the_stated_one_is_found_too(true_hz):
    blocks, lags_s = follow(timeline(), arrivals(steady(true_hz, 120)), 250.0)
    assert of_type(blocks, RateCorrection)[-1].rate_hz == pytest.approx(true_hz, rel=0.001)
    assert np.abs(lags_s[-2000:]).max() < 0.2
    assert len(of_type(blocks, Notice)) == 1


@pytest.mark.parametrize("stall_s", [0.15, 0.5, 1.9])
def test_a_stall_that_no_counter_shows_is_a_gap_in_its_place(stall_s):
    times_s = np.r_[steady(250, 5), steady(250, 5, start_s=5 + stall_s)]
    _, before, gap, after = timeline().to_blocks(arrivals(times_s))
    assert (len(before.values), len(after.values)) == (1250, 1250)
    assert gap.seconds == pytest.approx(stall_s, abs=0.03)


def test_a_backlog_that_comes_late_but_whole_is_no_gap():
    reports = [
        replace(each, time_s=5.8 + (each.time_s - 5) / 8) if 5 < each.time_s < 5.91 else each
        for each in arrivals(steady(250, 10))
    ]
    blocks = timeline().to_blocks(reports)
    assert [type(block) for block in blocks] == [Gap, Samples]
    assert len(values(blocks)) == 2500


def test_what_a_full_buffer_kept_is_not_joined_to_what_follows():
    first, later = arrivals(steady(250, 2)), arrivals(steady(250, 2, start_s=30.0))
    kept = Arrival(30.0, [Frames(np.full((1000, 1), -1.0))])
    blocks = timeline().to_blocks([*first, kept, *later])
    assert [type(block) for block in blocks] == [Gap, Samples] * 3
    assert position_s(blocks[:4], 250) == pytest.approx(6, abs=0.05)
    assert position_s(blocks, 250) == pytest.approx(32, abs=0.05)


def after_radio_silence(reports, silent_s, speed):
    """Hold the reads up from 20 s on, and then let them through faster than they were made."""
    return [
        replace(each, time_s=max(each.time_s, 20 + silent_s + (each.time_s - 20) / speed))
        if each.time_s > 20
        else each
        for each in reports
    ]


@pytest.mark.parametrize(("silent_s", "speed"), [(0.6, 1.3), (1.0, 2), (1.8, 4)])
def test_a_backlog_that_trickles_in_is_no_gap_and_bends_no_time(silent_s, speed):
    blocks = timeline().to_blocks(after_radio_silence(arrivals(steady(250, 90)), silent_s, speed))
    assert len(of_type(blocks, Gap)) == 1
    assert values(blocks).tolist() == list(range(250 * 90))
    assert all(abs(each.rate_hz / 250 - 1) < 2e-4 for each in of_type(blocks, RateCorrection))


def test_a_trickling_backlog_with_a_hole_in_it_is_broken_there():
    reports = [each for each in arrivals(steady(250, 40)) if not 20.8 < each.time_s < 21.4]
    closed_up = [
        replace(each, time_s=max(each.time_s, 21.5 + (n - 500) * 0.01)) if n >= 500 else each
        for n, each in enumerate(reports)
    ]
    blocks = timeline().to_blocks(closed_up)
    assert all((np.diff(each.values) == 1).all() for each in of_type(blocks, Samples))
    assert len(values(blocks)) == sum(len(each.pieces[0].raw) for each in reports)
    assert position_s(blocks, 250) == pytest.approx(40, abs=0.05)


def test_a_first_packet_that_was_late_bends_time_by_under_a_thousandth():
    first, *rest = arrivals(steady(130, 300), read_s=0.56)
    blocks = timeline(130.0, 0.4).to_blocks([replace(first, time_s=first.time_s + 0.38), *rest])
    rates_hz = [each.rate_hz for each in of_type(blocks, RateCorrection)]
    assert rates_hz == pytest.approx([130] * len(rates_hz), rel=1e-3)
    assert len(of_type(blocks, Gap)) == 1


@pytest.mark.parametrize("every_s", [0.5, 1.3, 1.75, 4.0])
def test_a_slow_sensor_far_off_its_stated_rate_is_corrected_too(every_s):
    blocks, lags_s = follow(timeline(1.0), arrivals(steady(1 / every_s, 600)), 1.0)
    assert of_type(blocks, RateCorrection)[-1].rate_hz == pytest.approx(1 / every_s, rel=0.005)
    assert len(of_type(blocks, Notice)) == 1
    assert not of_type(blocks[len(blocks) // 4 :], Gap)
    assert lags_s[-100:].max() < 0.5


def test_a_counted_loss_is_a_gap_of_exactly_that_length():
    reports = arrivals(steady(250, 1))
    [frames] = reports[10].pieces
    reports[10].pieces[:] = [Lost(4, "lost frames"), Frames(frames.raw[4:])]
    assert of_type(timeline().to_blocks(reports), Gap)[1:] == [Gap("x", 4 / 250, "lost frames")]


def test_a_counter_that_restarts_does_not_put_the_channel_ahead():
    reports = arrivals(steady(250, 1))
    reports[10].pieces.insert(0, Lost(200, "lost frames"))
    blocks = timeline().to_blocks(reports)
    assert len(of_type(blocks, Gap)) > 1
    assert position_s(blocks, 250) == pytest.approx(1, abs=0.03)


def test_an_unplug_is_told_once_and_ends_with_a_gap_to_the_hosts_time():
    reports = [*arrivals(steady(250, 1)), Break("gone"), Break("gone")]
    blocks = timeline().to_blocks([*reports, *arrivals(steady(250, 1, start_s=3600.0))])
    assert [type(block) for block in blocks] == [Gap, Samples, Status, Gap, Status, Samples]
    assert blocks[2] == Status("x", Condition.DISCONNECTED, "gone")
    assert blocks[3].seconds == pytest.approx(3599, abs=0.03)


def test_samples_keep_their_place_while_the_sensor_is_off():
    reports = arrivals(steady(250, 1))
    reports[10].pieces[:] = [Frames(reports[10].pieces[0].raw, lead_off=True)]
    blocks = timeline().to_blocks(reports)
    conditions = [each.condition for each in of_type(blocks, Status)]
    assert conditions == [Condition.LEAD_OFF, Condition.OK]
    assert values(blocks).tolist() == list(range(250))


def test_a_reading_a_minute_needs_no_gaps():
    blocks, _ = follow(timeline(1 / 60), arrivals(steady(1 / 60.2, 6 * 3600), read_s=1.0), 1 / 60)
    assert len(of_type(blocks, Gap)) == 1
    assert len(values(blocks)) == 359


def rr_series(reports, stated_hz):
    """Return the engine's RR series for an ECG device's reports."""
    profile = load_profile("arduino-ecg")
    line = timeline(stated_hz, profile=profile)
    engine = Engine(SourceInfo((profile.inputs[0].channel("x", stated_hz),)))
    updates = [
        engine.push(block)
        for report in reports
        for block in [*line.to_blocks([report]), Tick(report.time_s)]
    ]
    return Values.join([news.values for update in updates for news in update.series])


@pytest.fixture(scope="module")
def ecg():
    patient = SimulatedPatient(seed=3, kinds=[Kind.ECG], rates_hz={Kind.ECG: 250.0})
    return np.rint(512 + 200 * patient.signal(Kind.ECG, 90))


def test_250_hz_sold_as_256_does_not_shift_intervals(ecg):
    reports = arrivals(steady(250, 90), signal=ecg)
    true, corrected = rr_series(reports, 250.0), rr_series(reports, 256.0)
    assert len(true) > 80
    assert corrected.value[-70:] == pytest.approx(true.value[-70:], abs=1.0)


def test_no_pair_spans_a_stall(ecg):
    times_s = np.r_[steady(250, 45), steady(250, 45, start_s=45.3)]
    series = rr_series(arrivals(times_s, signal=ecg), 250.0)
    first_after = np.searchsorted(series.time, 45.0)
    assert series.gap_before[first_after]
    assert series.time[first_after] - series.value[first_after] / 1000 > 45.25


def strap_blocks(beats_s, silent=lambda second: False):
    """Report each second the intervals that ended in it."""
    line = IntervalTimeline(load_profile("heart-rate-strap"), ["x"], 0.3)
    raw = np.rint(1024 * np.diff(beats_s))[:, None]
    ends = np.searchsorted(beats_s[1:], np.arange(int(beats_s[-1]) + 1))
    return line.to_blocks(
        [
            Arrival(
                second + 0.05,
                [Frames(raw[ends[second - 1] : ends[second]][: 9 * (not silent(second))])],
            )
            for second in range(1, len(ends))
        ]
    )


BEATS_S = np.cumsum(0.85 + 0.15 * np.sin(np.arange(2000) * 1.3))


def test_a_straps_intervals_follow_on_without_gaps():
    _, intervals = strap_blocks(BEATS_S)
    assert intervals.values[:1900] == pytest.approx(1000 * np.diff(BEATS_S)[:1900], abs=0.5)


def test_beats_that_a_strap_leaves_out_are_a_gap():
    _, before, gap, after = strap_blocks(BEATS_S, silent=lambda second: 100 < second <= 103)
    assert len(before.values) == np.count_nonzero(BEATS_S[1:] < 100)
    assert gap.seconds == pytest.approx(3, abs=1)
    assert len(after.values) > 1800


def test_a_strap_that_never_sends_intervals_is_named():
    [notice] = strap_blocks(BEATS_S[:100], silent=lambda second: True)
    assert "no RR intervals" in notice.text


@pytest.mark.parametrize(("every", "notices"), [(20, 1), (500, 0)], ids=["peaks", "noise"])
def test_values_that_keep_leaving_the_range_are_named_once(every, notices):
    reports = arrivals(steady(250, 100))
    for report in reports[10::every]:
        report.pieces[:] = [Lost(2, OUT_OF_RANGE), Frames(report.pieces[0].raw[2:])]
    told = of_type(timeline().to_blocks(reports), Notice)
    assert ["range of 0 to 1023" in notice.text for notice in told] == [True] * notices
