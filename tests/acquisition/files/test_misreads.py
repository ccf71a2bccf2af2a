"""Files that would read without a fault, but with data lost, merged or mistaken."""

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.source import Kind
from tests.acquisition.files.samples import SAMPLES

RR = [980 + 7 * (n % 9) for n in range(60)]
WAVE = [f"{np.sin(n / 5):.3f}" for n in range(60)]


def test_other_columns_of_intervals_are_named_and_can_be_picked(read_text):
    lines = ["RR_P1,RR_P2", *(f"{rr},{rr - 200}" for rr in RR)]
    assert "--channel picks another column: RR_P2" in read_text(lines).said
    assert read_text(lines, channels=("RR_P2",)).values().tolist() == [rr - 200 for rr in RR]
    with pytest.raises(UserError, match="one --channel"):
        read_text(lines, channels=("RR_P1", "RR_P2"))


@pytest.mark.parametrize("header", ["subject,rr_ms", "Patient ID,temperature (°C)"])
@pytest.mark.parametrize("names", [("P1", "P2"), (7, 8)])
def test_two_subjects_are_refused_and_one_is_read(read_text, header, names):
    first, second = ([f"{name},{rr}" for rr in RR * 10] for name in names)
    with pytest.raises(UserError, match=r"line 602: .* each subject's rows"):
        read_text([header, *first, *second])
    assert read_text([header, *first, "Total,9"]).values().tolist() == RR * 10


def test_a_column_of_text_beside_intervals_is_named(read_text):
    got = read_text(["phase,rr", *(f"{phase},{rr}" for phase in ("rest", "tilt") for rr in RR)])
    assert "one series, whatever stands in 'phase'" in got.said


def test_blank_lines_are_reported_only_if_they_are_scattered_among_the_values(read_text):
    got = read_text(["RR", *RR[:5], "", *RR[5:9], "", *RR[9:], ""])
    assert got.values().tolist() == RR
    assert "skipped (2, first at line 7)" in got.said
    assert "Blank" not in read_text(["RR", "", *RR, "", ""]).said
    assert "Blank" not in read_text([f"{rr}\n" for rr in RR]).said


@pytest.mark.parametrize(
    "header", ["breath_interval_s", "Breath (s)", "Resp IBI", "inter-breath interval", "Ttot [s]"]
)
def test_breath_intervals_are_not_taken_for_a_slow_heart(read_text, header):
    lines = [header, *(rr / 400 for rr in RR)]
    assert read_text(lines).info.channels[0].kind == "breath_interval"
    with pytest.raises(UserError, match="holds intervals"):
        read_text(lines, signal="respiration")
    assert len(read_text(lines, signal="rr").values()) == 60


def test_a_list_that_may_be_of_breaths_says_so_and_is_no_waveform(read_text):
    lines = ["IBI (s)", *[2.5, 2.4, 2.6] * 9]
    assert "At 24 a minute these may be breaths" in read_text(lines).said
    with pytest.raises(UserError, match="holds intervals"):
        read_text(lines, signal="respiration", rate_hz=4)
    with pytest.raises(UserError, match="--signal breath_interval"):
        read_text(lines[1:], signal="respiration")


@pytest.mark.parametrize("header", ["RR paced breathing,x", "rr,breath interval"])
def test_heartbeats_are_read_where_breathing_is_named_too(read_text, header):
    assert read_text([header, *(f"{rr},2.5" for rr in RR)]).values().tolist() == RR


@pytest.mark.parametrize(
    ("rate", "name", "value", "rate_hz"),
    [
        ("1,000 Hz", "ECG", "0.25", 1000),
        ("1,000 Hz", "ECG", "512", 1000),
        ("1.000 Hz", "ECG", "0,25", 1000),
        ("1 000 Hz", "ECG", "512", 1000),
        ("2'048 Hz", "ECG", "512", 2048),
        ("1,000.5 Hz", "ECG", "512", 1000.5),
        ("1,024 kHz", "ECG", "512", 1024),
        ("256.000 Hz", "ECG", "512", 256),
        ("512,414 hertz", "ECG", "0,25", 512.414),
        ("1,000 Hz", "Temp", "33.1", 1000),
        ("4.000 Hz", "Temp", "33.1", 4),
        ("4,000 Hz", "Temp", "33,1", 4),
    ],
)
def test_a_stated_rate_may_have_its_thousands_marked(read_text, rate, name, value, rate_hz):
    got = read_text([f"Sampling rate: {rate}", name, *[value] * 20])
    assert got.channel().rate_hz == rate_hz
    assert f"{rate_hz:g} Hz" in got.said


def test_a_rate_that_reads_two_ways_is_refused(read_text):
    lines = ["Sampling rate: 1,000 Hz", "Temp", *[33] * 20]
    with pytest.raises(UserError, match="decimals or thousands; pass --rate"):
        read_text(lines)
    assert read_text(lines, rate_hz=1).channel().rate_hz == 1


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        (RR, "101"),
        (RR, "9"),
        ([f"{rr / 1000:.3f}" for rr in RR], "0.9"),
        (["time,ecg", *(f"{n / 100},{value}" for n, value in enumerate(WAVE))], "0.6,-"),
        (["time,ecg", *(f"{n / 100},{value}" for n, value in enumerate(WAVE))], "0.6,-0."),
        (SAMPLES["etemperature"].text().splitlines(), "999,33.1"),
    ],
)
def test_a_last_value_that_was_cut_is_left_out_and_named(read_text, rows, last):
    got = read_text("\n".join(map(str, [*rows, last])))
    np.testing.assert_array_equal(got.values(), read_text(rows).values())
    assert f"left out from line {len(rows) + 1}" in got.said


@pytest.mark.parametrize(
    "rows",
    [
        [*RR, 0],
        [*RR, 250],
        [*[1010, 1020] * 30, 990],
        [*[0.812, 0.797] * 30, 0.8],
        ["Temp", *[28.5] * 60, 29],
        [*RR, "101\n"],
    ],
)
def test_a_whole_file_keeps_its_last_value_without_a_line_break(read_text, rows):
    got = read_text("\n".join(map(str, rows)))
    assert got.values()[-1] == float(rows[-1])
    assert "left out" not in got.said


def test_a_polar_file_is_held_to_the_length_in_its_header(read_text):
    lines = ["[Params]", "Length=00:01:00.5", "Interval=238", "[HRData]", *RR]
    assert not read_text(lines).said
    assert "30 s of the 60 s that the header gives" in read_text(lines[:34]).said


@pytest.mark.parametrize("above", [["about 1.0"], ["RR", "1.O2"], ["RR 1.0?"]])
def test_a_spoilt_first_value_is_quoted(read_text, above):
    got = read_text([*above, *(rr / 1000 for rr in RR)])
    assert len(got.values()) == 60
    assert f"'{above[-1]}' above it is taken for a title" in got.said


@pytest.mark.parametrize("mark", ".,")
def test_an_apple_watch_export_is_an_ecg(read_text, mark):
    head = ["Name,X", "Sample Rate,512 hertz", "", "Lead,Lead I", "Unit,µV", ""]
    got = read_text([*head, *(value.replace(".", mark) for value in WAVE)])
    assert got.analysed == {"Lead I": Kind.ECG}
    assert (got.channel().unit, got.channel().rate_hz) == ("µV", 512)
    assert got.values().tolist() == list(map(float, WAVE))


def test_a_rate_that_replaces_the_times_is_not_said_to_come_from_them(read_text):
    rows = [f"{n / 200},{value}" for n, value in enumerate(WAVE)]
    bare, titled = (read_text([f"{time},ecg", *rows], rate_hz=250) for time in ("time", "t (s)"))
    assert bare.channel().rate_hz == titled.channel().rate_hz == 250
    assert "(200 Hz if in seconds); the given 250 Hz is used" in bare.said
    assert titled.said == "The times in 't' give 200 Hz. --rate replaces the file's 200 Hz."


@pytest.mark.parametrize(
    ("content", "wrong", "right"),
    [
        (RR, "s", "ms"),
        ([rr / 1000 for rr in RR], "ms", "s"),
        (np.cumsum(RR).tolist(), "s", "ms"),
        (["[Params]", "Interval=238", "[HRData]", *RR], "s", "ms"),
        (SAMPLES["empatica ibi"].text(), "ms", "s"),
    ],
    ids=["ms", "s", "times", "polar", "empatica"],
)
def test_a_unit_that_is_out_by_a_thousand_is_refused(read_text, content, wrong, right):
    with pytest.raises(UserError, match=f"the numbers look like {right},"):
        read_text(content, unit=wrong)
    np.testing.assert_allclose(read_text(content, unit=right).times(), read_text(content).times())


@pytest.mark.parametrize("title", ["SpO₂ (%)", "SpO2 (percent)", "ＳｐＯ２"])
def test_a_saturation_is_known_however_its_title_is_spelt(read_text, title):
    lines = [f"time (s),{title}", *(f"{n},97" for n in range(60))]
    assert [(c.kind, c.unit) for c in read_text(lines).info.channels] == [(Kind.SPO2, "%")]


def test_a_stated_unit_that_cannot_be_used_is_not_to_be_renamed(read_text):
    lines = ["time (s),ABP (cmH2O)", *(f"{n / 125},{value}" for n, value in enumerate(WAVE))]
    with pytest.raises(UserError, match="is cmH2O; convert its values to mmHg or kPa"):
        read_text(lines, channels=("ABP=pressure",))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be"])
def test_utf_16_that_is_cut_inside_its_last_character_keeps_its_rows(read_text, encoding):
    content = "".join(f"{line}\n" for line in ["RR (ms)", *RR, 9]).encode(encoding)
    assert read_text(content[:-3]).values().tolist() == RR


def test_a_short_file_with_a_comment_of_symbols_is_text(read_text):
    content = "# ÄÖÜäöüß éèêë ñ ±±± °°° µµµ ½ ×\nRR (ms)\n800\n810\n805\n820\n".encode("cp1252")
    assert read_text(content).values().tolist() == [800, 810, 805, 820]
