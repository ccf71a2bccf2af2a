"""Frames written out from the specifications, so that no encoder has a say in them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from acquisition.devices import load_profile
from acquisition.devices.transports.link import OUT_OF_RANGE, Frames, Lost
from acquisition.devices.wire.straps import HeartRate, PolarEcg
from tests.acquisition.devices.bench import decoded, wire


def with_inputs(name, *indexes):
    profile = load_profile(name)
    inputs = tuple(replace(profile.inputs[0], index=index) for index in indexes)
    return replace(profile, inputs=inputs)


def decode(profile, text):
    profile = load_profile(profile) if isinstance(profile, str) else profile
    return wire(profile).decode(bytes.fromhex(text) if isinstance(text, str) else text)


def test_olimex_words_are_big_endian_and_the_counter_wraps():
    [frames] = decode(
        with_inputs("olimex-ekg", 0, 1, 5),
        "A5 5A 02 FE 0233 01EB 0222 01B3 0200 03FF 0F"
        "A5 5A 02 FF 0000 0001 0222 01B3 0200 0100 01"
        "A5 5A 02 00 0201 0002 0222 01B3 0200 0000 01"
        "A5 5A 02 01 0200 0200 0200 0200 0200 0200 01",
    )
    assert frames.raw.tolist() == [[563, 491, 1023], [0, 1, 256], [513, 2, 0]]


def olimex(counter, word="0200"):
    return f"A5 5A 02 {counter:02X} {word} 0200 0200 0200 0200 0200 01"


def test_a_jump_of_the_counter_is_a_loss_of_that_many_frames():
    pieces = decode("olimex-ekg", "".join(map(olimex, [7, 8, 9, 20, 21, 22])))
    assert decoded(pieces) == [512, 512, Lost(11, "lost frames"), 512, 512]


def test_a_word_beyond_the_converter_is_no_sample():
    text = "".join(olimex(n, "0400" if n == 4 else "0200") for n in range(8))
    assert decoded(decode("olimex-ekg", text)) == [512] * 3 + [Lost(3, OUT_OF_RANGE), 512]


def test_chords_frames_follow_the_reply_to_a_command():
    [frames] = decode(
        with_inputs("chords-pico", 0, 2),
        b"RPI-PICO-RP2040\r\n".hex() + "C7 7C 0F 0000 0000 0000 01"
        "C7 7C 10 0FFF 0001 0800 01"
        "C7 7C 11 0123 0001 0002 01"
        "C7 7C 12 0000 0000 0000 01",
    )
    assert frames.raw.tolist() == [[4095, 2048], [291, 2]]


def crc4(frame):
    """Shift the frame's bits through x⁴ + x + 1, one at a time."""
    register = 0
    for bit in "".join(f"{byte:08b}" for byte in frame):
        register = register << 1 | int(bit)
        if register & 0x10:
            register ^= 0x13
    return register


def bitalino(body, *counters):
    frames = [bytes.fromhex(body) + bytes([counter << 4]) for counter in counters]
    return b"".join(frame[:-1] + bytes([frame[-1] | crc4(frame)]) for frame in frames)


def test_bitalino_packs_one_input_into_three_bytes():
    stream = bytes.fromhex("00 08 1D") + bitalino("04 00", 2, 3, 4) + bytes.fromhex("FC 0F 56")
    assert decoded(decode("bitalino", stream + bitalino("00 00", 6))) == [512, 1, 1, 1, 1023]


def test_bitalino_packs_six_inputs_into_eight_bytes():
    # From the top: digital 1010, 1000000001, 0000000011, 1111111111, 0000000000, 101010, 010101.
    [frames] = decode(
        with_inputs("bitalino", 0, 1, 2, 3, 4, 5), bitalino("95 0A C0 FF 03 04 A8", 14, 15, 0, 1)
    )
    assert frames.raw.tolist() == [[513, 3, 1023, 0, 42, 21]] * 3


def test_bitalino_zeros_pass_the_crc_but_are_no_samples():
    assert decode("bitalino", bytes(300)) == []


@pytest.mark.parametrize(
    ("profile", "start", "stop"),
    [
        (with_inputs("bitalino", 0), "C3 05", "00"),
        (replace(with_inputs("bitalino", 5, 1), rate_hz=100.0), "83 89", "00"),
        (load_profile("chords-uno-r4"), b"START\n".hex(), b"STOP\n".hex()),
        (load_profile("cms50d-v7"), "7D 81 A1" + " 80" * 6, "7D 81 A2" + " 80" * 6),
    ],
)
def test_commands_are_those_of_the_specification(profile, start, stop):
    assert (wire(profile).start, wire(profile).stop) == (bytes.fromhex(start), bytes.fromhex(stop))


@pytest.mark.parametrize(
    ("name", "frame", "value", "lead_off"),
    [
        ("berrymed", "C5 11 03 48 62", 17, False),
        ("berrymed", "85 64 43 13 62", 100, False),
        ("berrymed", "80 00 50 7F 7F", 0, True),
        ("berrymed", "A0 00 40 7F 7F", 0, True),
        ("cms50d", "A5 7F 03 48 62", 127, False),
        ("cms50d", "90 00 00 00 00", 0, True),
        ("cms50d", "80 00 10 00 00", 0, True),
        ("cms50d-v7", "01 E0 85 B2 86 C8 E2 FF FF", 50, False),
        ("cms50d-v7", "01 E2 85 B2 86 C8 E2 FF FF", 50, False),
        ("cms50d-v7", "01 E9 80 C0 80 FF FF FF FF", 64, True),
        ("nonin-2", "01 82 C8 48 93", 200, False),
        ("nonin-2", "01 A0 C8 00 69", 200, False),
        ("nonin-2", "01 88 80 7F 88", 128, True),
        ("nonin-7", "82 12 34 62 2A", 0x1234, False),
        ("nonin-7", "C0 FF 00 00 BF", 0xFF00, False),
        ("nonin-7", "C8 FF 00 00 C7", 0xFF00, True),
    ],
)
def test_an_oximeter_frame_gives_its_wave_and_its_sensor_state(name, frame, value, lead_off):
    [frames] = decode(name, frame * 8)
    assert (frames.raw[:, 0].tolist(), frames.lead_off) == ([value] * 7, lead_off)


@pytest.mark.parametrize(
    ("name", "frame", "spo2"),
    [
        ("berrymed", "C5 11 03 48 62", 98),
        ("berrymed", "C5 11 23 48 7F", np.nan),
        ("cms50d", "A5 7F 03 48 54", 84),
        ("cms50d", "85 7F 23 00 00", np.nan),
        ("cms50d-v7", "01 E0 85 B2 86 C8 E4 FF FF", 100),
        ("cms50d-v7", "01 E8 85 B2 86 FF FF FF FF", np.nan),
    ],
)
def test_an_oximeter_frame_gives_its_spo2_and_no_code_for_none(name, frame, spo2):
    [frames] = decode(name, frame * 8)
    np.testing.assert_array_equal(frames.raw[:, 1], [spo2] * 7)


@pytest.mark.parametrize("cut", [5, 7, 1000])
def test_nonins_spo2_is_the_third_value_of_a_packet_and_is_not_held_over_a_loss(cut):
    def packet(spo2):
        heads = [(0x81, 0), (0x80, 72), (0x80, spo2), *[(0x80, 55)] * 22]
        return b"".join(bytes([s, 0, 0, value, s + value & 0xFF]) for s, value in heads)

    data = packet(97) + packet(88) + packet(127) + packet(91)[:48] + packet(92)[50:] + packet(93)
    decoder = wire(load_profile("nonin-7"))
    pieces = [p for at in range(0, len(data), cut) for p in decoder.decode(data[at : at + cut])]
    spo2 = np.concatenate([p.raw[:, 1] for p in pieces if isinstance(p, Frames)])
    runs = [(v, len(list(run))) for v, run in itertools.groupby(np.nan_to_num(spo2).tolist())]
    assert [value for value, _ in runs] == [0, 97, 88, 0, 91, 0, 93]
    assert runs[:4] == [(0, 2), (97, 25), (88, 25), (0, 25)]


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("berrymed", "C5 65 03 48 62"),
        ("berrymed", "C5 11 83 48 62"),
        ("cms50d-v7", "0D E0 85 B2 86 C8 E2 FF FF"),
        ("nonin-2", "01 82 C8 48 94"),
        ("nonin-7", "82 12 35 62 2A"),
    ],
)
def test_an_oximeter_frame_that_fails_a_check_is_no_sample(name, frame):
    assert decode(name, frame * 20) == []


def test_ad8232_lines_last_as_long_as_their_bytes_take_to_send():
    text = b"12\r\n" + b"512\r\n" * 4 + b"!\r\n" * 10 + b"1023\r\n" * 5 + b"99\r\n" * 5
    on, off, on_again = decode("ad8232", text)
    assert on.raw.ravel().tolist() == [512] * 4
    assert off.lead_off
    assert np.isnan(off.raw).tolist() == [[True]] * 6
    assert on_again.raw.ravel().tolist() == [1023] * 6 + [99] * 4


def test_pulsesensor_plotter_lines_end_in_the_sample():
    assert decoded(decode("pulsesensor", b"0,498\r\n72,833,512\r\n72,833,730\r\n")) == [512, 730]


def test_pulsesensor_visualizer_beats_are_passed_over():
    text = b"\nS512\r\nB72\r\nQ833\r\nS730\r\n"
    assert decoded(decode("pulsesensor-visualizer", text)) == [512, 730]


@pytest.mark.parametrize(
    "line",
    [b"1,2,3\n", b"1, 2, 3\r", b"1\t2\t3\r\n", b" 1 2  3 \n", b"1;2;3;\n", b"a:1,b:2.00,c: 3\n"],
)
def test_columns_are_read_however_a_sketch_prints_them(line):
    [frames] = decode("arduino-columns", b"\n" + line * 2)
    assert frames.raw.tolist() == [[1, 2, 3]] * 2


@pytest.mark.parametrize("bad", [b"5\xff2", b"51.2", b"1,2", b"nan", b"0" * 5000])
def test_an_unreadable_line_and_the_next_are_a_loss(bad):
    pieces = decode("arduino-ecg", b"\n500\n" + bad + b"\n12\n501\n")
    assert decoded(pieces) == [500, Lost(2, "unreadable lines"), 501]


@pytest.mark.parametrize("bad", [b"512513", b"1024", b"-1"])
def test_a_number_out_of_range_is_a_loss_of_its_own_kind(bad):
    pieces = decode("arduino-ecg", b"\n500\n" + bad + b"\n12\n501\nx\n12\n502\n")
    assert decoded(pieces) == [500, Lost(2, OUT_OF_RANGE), 501, Lost(2, "unreadable lines"), 502]


@pytest.mark.parametrize(
    ("packet", "intervals", "lead_off"),
    [
        ("16 3C 00 04", [1024], False),
        ("10 3C 00 04 00 02", [1024, 512], False),
        ("19 2C 01 10 27 CD 00", [205], False),
        ("06 3C", [], False),
        ("04 00", [], True),
    ],
)
def test_heart_rate_flags_say_where_the_intervals_are(packet, intervals, lead_off):
    [frames] = HeartRate().decode(bytes.fromhex(packet))
    assert (frames.raw.ravel().tolist(), frames.lead_off) == (intervals, lead_off)


@pytest.mark.parametrize("packet", ["", "16", "16 3C 00", "19 2C 01 10"])
def test_a_heart_rate_packet_that_is_cut_short_is_a_loss(packet):
    assert [type(each) for each in HeartRate().decode(bytes.fromhex(packet))] == [Lost]


def test_polar_samples_are_signed_and_its_time_stamps_reveal_losses():
    polar, samples = PolarEcg(), " 00 010000 FFFFFF 000080"
    # At 1 s, three samples later (23,076,923 ns), and at 2 s.
    stamps = "00CA9A3B00000000", "3BEAFA3C00000000", "0094357700000000"
    first, second, third = (polar.decode(bytes.fromhex("00" + at + samples)) for at in stamps)
    assert decoded(first) == decoded(second) == [1, -1, -(2**23)]
    assert third[0] == Lost(124, "lost notifications")
    assert not any(isinstance(each, Frames) for each in polar.decode(bytes(12)))


def test_an_npg_lites_overshoot_is_clipped_and_not_lost():
    words = ("0800", "1400", "1000", "0700", "0700")
    stream = "".join(f"C7 7C {n:02X} {word} 0000 0000 01" for n, word in enumerate(words))
    [frames] = decode("chords-pico", stream)
    assert frames.raw.ravel().tolist()[:4] == [2048, 4095, 4095, 1792]
