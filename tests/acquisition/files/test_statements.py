"""What a file says of itself, above its table and in its titles."""

import itertools

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files.tabular.dialect import Dialect
from acquisition.source import Guess, Kind
from tests.acquisition.files.samples import RR_MS, WAVE

PAIRS = [f"{value}\t{-value}" for value in WAVE]


def is_guessed(got):
    return any(isinstance(text, Guess) for text in got.info.assumptions)


@pytest.mark.parametrize(
    ("line", "rate_hz", "guessed"),
    [
        ("Fs:                500", 500, False),
        ("% sampling_rate_hz = 500", 500, False),
        ("Sampling interval: 4 ms", 250, False),
        ("0,5 msec/sample", 2000, False),
        ("Abtastrate;500 Hz", 500, False),
        ("Częstotliwość próbkowania: 500 Hz", 500, True),
        ("Notch: 50 Hz\nTaajuus: 500 Hz", 500, True),
        ("Sampling frequency (kHz): 0.5", 500, False),
        ("Sample period (us): 2000", 500, False),
        ("Heart rate: 90\nBaud rate: 115200\nRate: 500", 500, False),
        ("ACC sampling rate: 50 Hz\nECG sampling rate: 500 Hz", 500, False),
        ("ACC sampling rate: 50 Hz", 50, True),
        ("Fs: 500 Hz, low-pass 40 Hz", 500, False),
        ("Fs: 360\nSampling interval: 2.78 ms", 360, False),
    ],
)
def test_a_rate_is_read_in_any_wording(read_text, line, rate_hz, guessed):
    got = read_text([line, "ecg", *WAVE])
    assert (got.channel().rate_hz, is_guessed(got)) == (rate_hz, guessed)


@pytest.mark.parametrize("line", ["Low-pass filter: 150 Hz", "Heart rate: 90", "baud_rate=9600"])
def test_another_frequency_is_no_rate(read_text, line):
    with pytest.raises(UserError, match="no sampling rate"):
        read_text([line, "ecg", *WAVE])


@pytest.mark.parametrize("head", ["Original fs: 1000\nFs: 125", "Fs: 1000 Hz, reduced to 125 Hz"])
def test_two_rates_are_asked_about_unless_there_are_times(read_text, head):
    with pytest.raises(UserError, match="give 1000 and 125 Hz; pass --rate"):
        read_text([head, "ecg", *WAVE])
    got = read_text([head, "time (s),ecg", *(f"{n / 125},{v}" for n, v in enumerate(WAVE))])
    assert got.channel().rate_hz == 125


@pytest.mark.parametrize("title", ["QT (ms)", "PR interval", "Stride interval", "PAT", "ptt_ms"])
def test_other_durations_are_not_heartbeats(read_text, title):
    with pytest.raises(UserError, match="--signal series"):
        read_text([title, *RR_MS])
    beside = read_text([f"{title},RR interval", *(f"{v // 3},{v}" for v in RR_MS)])
    assert beside.values().tolist() == RR_MS.tolist()


@pytest.mark.parametrize(
    ("title", "guessed"),
    [("Blink interval", True), ("Pat 3", True), ("interval_ms", False), ("Beat intervals", False)],
)
def test_intervals_of_something_unknown_are_a_guess(read_text, title, guessed):
    assert is_guessed(read_text([title, *RR_MS])) == guessed


def test_a_resampled_series_is_not_a_list_of_beats(read_text):
    def every(step_s, values):
        return read_text(["time,RR", *(f"{n * step_s},{v}" for n, v in enumerate(values))])

    with pytest.raises(UserError, match="resampled"):
        every(0.25, RR_MS)
    assert is_guessed(every(1, RR_MS - 300))
    sparse = [cell for v in RR_MS for cell in ("", "", "", v)]
    assert np.nansum(every(0.25, sparse).values()) == RR_MS.sum()


def test_times_are_not_read_in_place_of_intervals_that_are_text(read_text):
    with pytest.raises(UserError, match="cells such as '800/810'"):
        read_text(["time,rr", *(f"{n * 1.61:.2f},800/810" for n in range(60))])


def test_masses_of_blank_lines_are_passed_over_whole(read_text, monkeypatch):
    split, calls = Dialect.split, itertools.count()
    monkeypatch.setattr(Dialect, "split", lambda *given: (next(calls), split(*given))[1])
    got = read_text(["RR", *RR_MS, "\n" * 3_000_000, *RR_MS])
    assert got.values().tolist() == 2 * RR_MS.tolist()
    assert "(1, first at line 62)" in got.said
    assert next(calls) < 100_000


@pytest.mark.parametrize(
    "head",
    [
        "Frecuencia de muestreo,512 hercios\n\nDerivación,Derivación I\nUnidad,µV",
        "サンプルレート,512ヘルツ\n\nリード,リードI\n単位,µV",
        'Частота,"512,000 герц"\n\nОтведение,Отведение I\nЕдиница,µV',
    ],
)
def test_an_apple_watch_export_reads_in_any_language(read_text, head):
    got = read_text(["X,Thor", 'Y,"Watch6,2"', head, "", *WAVE])
    assert (got.analysed, got.channel().rate_hz) == ({"Lead I": Kind.ECG}, 512)
    assert (got.values().tolist(), is_guessed(got)) == (WAVE.tolist(), False)


@pytest.mark.parametrize(
    ("lines", "analysed"),
    [
        (["# Labels:= PPG", "# Subject: Thor", *WAVE], {"PPG": Kind.PPG}),
        (["Sensor: respiration belt", "Value", *WAVE], {"Value (respiration belt)": "respiration"}),
        (["# Labels:= EDA\tECG", *PAIRS], {"ECG": Kind.ECG}),
        (["CH1 = GSR", "CH2 = V5", "CH1\tCH2", *PAIRS], {"CH2 (V5)": Kind.ECG}),
        (["Signal: ECG", "Pleth", *WAVE], {"Pleth": Kind.PPG}),
    ],
)
def test_a_label_in_any_line_above_names_its_column(read_text, lines, analysed):
    assert read_text(lines, rate_hz=250).analysed == analysed


@pytest.mark.parametrize("title", ["EDA", "# Labels:= EDA", "Skin conductance of subject 3"])
def test_another_signal_is_no_list_of_intervals(read_text, title):
    with pytest.raises(UserError, match="not a signal that is analysed"):
        read_text([title, *RR_MS])


def test_the_headers_rate_outranks_times_that_disagree_with_a_warning(read_text):
    got = read_text(["fs = 250", "time (s),ecg", *(f"{n / 100},{v}" for n, v in enumerate(WAVE))])
    assert (got.channel().rate_hz, got.gaps(), is_guessed(got)) == (250, [], True)


def test_a_skip_in_a_samples_number_is_a_gap_and_its_return_to_zero_is_not(read_text):
    rows = [f"{n % 256},{WAVE[n % 60]}" for n in range(1000) if n not in (511, 512, 513)]
    got = read_text(["%Sample Rate = 250 Hz", "Sample Index,ECG", *rows])
    assert got.gaps() == pytest.approx([3 / 250])


@pytest.mark.parametrize(
    "table", [["min\tCH1\tCH7", "\t60\t60"], ["CH1\tCH7", "60 samples\t60 samples"], []]
)
def test_acqknowledge_text_with_or_without_its_times(read_text, table):
    head = ["a.acq", "2 msec/sample", "2 channels", "EDA100C", "microsiemens", "ECG100C", "mV"]
    rows = [f"{n / 30_000:.4f}\t" * ("min" in "".join(table)) + row for n, row in enumerate(PAIRS)]
    got = read_text([*head, *table, *rows])
    ((name, kind),) = got.analysed.items()
    assert (kind, got.channel(name).rate_hz, got.channel(name).unit) == (Kind.ECG, 500, "mV")
    assert got.values(name).tolist() == (-WAVE).tolist()


@pytest.mark.parametrize(
    ("head", "per_ms", "options"),
    [
        ("RR (1/1024 s)", 1.024, {}),
        ("RR [s/1024]", 1.024, {}),
        ("rr_1024ths", 1.024, {}),
        ("RR\n1/1024 s", 1.024, {}),
        ("Unit: 1/1024 s\nRR", 1.024, {}),
        ("# intervals in 1/1024 seconds, from the strap", 1.024, {}),
        ("RR in 1/1024 seconds", 1.024, {}),
        ("RR (1/128 s)", 0.128, {}),
        ("RR (µs)", 1000, {}),
        ("RR (10 ms)", 0.1, {}),
        ("RR (samples)", 0.5, {"rate_hz": 500}),
        ("Fs: 500\nRR (samples)", 0.5, {}),
        ("Resolution: 1/1024 s\nRR (ms)", 1, {}),
        ("Subject 1024", 1, {}),
        ("RR (supine)", 1, {}),
    ],
)
def test_intervals_are_converted_from_their_stated_unit(read_text, head, per_ms, options):
    got = read_text([head, *(RR_MS * per_ms).round(6)], **options)
    assert got.channel().unit == "ms"
    np.testing.assert_allclose(got.values(), RR_MS)


@pytest.mark.parametrize(
    ("title", "values", "cause"),
    [
        ("RR (samples)", RR_MS // 2, "pass --rate"),
        ("Heart rate", RR_MS // 6, "holds rates"),
        ("Pulse (1/min)", RR_MS // 6, "holds rates"),
        ("RR (bpm)", RR_MS // 6, "holds rates"),
        ("FC (bpm)", RR_MS // 6, "holds rates"),
        ("RR (Hz)", RR_MS / 1000, "holds rates"),
        ("", RR_MS // 6, "may be heart rates"),
    ],
)
def test_rates_and_counts_are_not_taken_for_ms(read_text, title, values, cause):
    with pytest.raises(UserError, match=cause):
        read_text([title, *values])


def test_a_rats_intervals_and_a_title_about_variability_are_read(read_text):
    assert read_text(["RR (ms)", *RR_MS // 6]).values().tolist() == (RR_MS // 6).tolist()
    assert read_text(["Heart rate variability", *RR_MS]).values().tolist() == RR_MS.tolist()


@pytest.mark.parametrize("cell", ['"{},{}"', "{} {}", "{};{}", "{}|{}", '"[{}, {}]"'])
@pytest.mark.parametrize("singles", [0, 500])
def test_several_intervals_in_a_cell_are_all_read(read_text, cell, singles):
    values = np.resize(RR_MS // 3 + 600, singles + 60).tolist()
    rows = [*values[:singles], "", *map(cell.format, values[singles::2], values[singles + 1 :: 2])]
    got = read_text(["hr,rr", *(f"60,{row}" for row in rows)])
    assert (got.values().tolist(), got.gaps()) == (values, [])


def test_decimal_commas_are_not_several_intervals(read_text):
    values = (RR_MS / 1.024).round(3)
    got = read_text(["hr;rr", *(f"60;{value:.3f}".replace(".", ",") for value in values)])
    assert got.values().tolist() == values.tolist()
    with pytest.raises(UserError, match="'900,500' may be one interval or two"):
        read_text(["hr;rr", "60;900,500", "60;910", "60;905,875"])


def test_the_time_that_a_polar_strap_was_offline_is_a_gap(read_text):
    got = read_text(["duration,offline", "800,false", "5000,true", "900,true", "810,false"])
    assert (got.values().tolist(), got.gaps()) == ([800, 810], [pytest.approx(5.9)])


@pytest.mark.parametrize("row", ["#DIV/0!,9,a", "#NV,9,a", "#####,9,a", "0,#WERT!,a", "0,9,#NAME?"])
def test_a_spreadsheets_error_in_a_label_table_is_refused(read_text, tmp_path, row):
    labels = tmp_path / "labels.csv"
    labels.write_text(f"start,end,label\n{row}\n# 9,20,left out\n20,30,b\n")
    with pytest.raises(UserError, match="line 2"):
        read_text(RR_MS, labels=labels)


@pytest.mark.parametrize("label", ["栋苦狄锦", "静息", "Ruhe ä", "покой"])
def test_a_label_in_utf_8_keeps_its_letters(read_text, tmp_path, label):
    labels = tmp_path / "labels.csv"
    labels.write_text(f"start,end,label\n0,30.5,{label}\n30.5,50,tilt\n", "utf-8")
    assert read_text(RR_MS, labels=labels).info.stretches[0].label == label
