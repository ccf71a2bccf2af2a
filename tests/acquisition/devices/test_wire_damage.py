"""Every serial format on a stream that is cut, damaged or mere noise."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.devices.transports.link import Frames, Lost
from tests.acquisition.devices.bench import SERIAL_PROFILES, decoded, encode, wire

each_profile = pytest.mark.parametrize("profile", SERIAL_PROFILES.values(), ids=SERIAL_PROFILES)


def ramp(profile):
    """Return 90 rising values, and their bytes. As text each has three digits."""
    first = 100 if profile.format == "lines" else 5
    sent = np.arange(first, first + 90)
    return sent.tolist(), encode(wire(profile), np.tile(sent, (len(profile.inputs), 1)).T)


def decode_in_parts(profile, data, cuts):
    decoder, cuts = wire(profile), sorted(cuts)
    parts = [data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    return decoded([piece for part in parts for piece in decoder.decode(part)])


@each_profile
def test_joining_at_any_byte_gives_only_true_values(profile):
    sent, data = ramp(profile)
    for skip in range(40):
        got = decoded(wire(profile).decode(data[skip:]))
        assert len(got) >= 75
        assert got == sent[sent.index(got[0]) :][: len(got)]


@each_profile
@given(cuts=st.lists(st.integers(0, 400), max_size=8), garbage=st.binary(max_size=30))
def test_cuts_between_reads_change_nothing(profile, cuts, garbage):
    _, data = ramp(profile)
    data = data[:151] + garbage + data[151:]
    assert decode_in_parts(profile, data, cuts) == decode_in_parts(profile, data, [])


@each_profile
def test_a_burst_of_garbage_is_a_loss_between_true_values(profile):
    sent, data = ramp(profile)
    for at in range(120, 140):
        got = decode_in_parts(profile, data[:at] + b"\xfe\x7f" * 11 + data[at + 1 :], [])
        [place] = [n for n, item in enumerate(got) if isinstance(item, Lost)]
        before, after = got[:place], got[place + 1 :]
        assert before == sent[sent.index(before[0]) :][: len(before)]
        assert after == sent[sent.index(after[0]) :][: len(after)]
        assert len(before) + len(after) >= 83


@pytest.mark.parametrize("name", ["bitalino", "nonin-2", "nonin-7"])
def test_a_checksum_keeps_every_flipped_bit_out(name):
    profile = SERIAL_PROFILES[name]
    sent, data = ramp(profile)
    size = len(data) // len(sent)
    for bit in range(8 * size):
        damaged = bytearray(data)
        damaged[40 * size + bit // 8] ^= 1 << bit % 8
        got = decoded(wire(profile).decode(bytes(damaged)))
        assert got == [*sent[:39], Lost(3, "corrupt frames"), *sent[42:-1]]


@each_profile
def test_noise_and_an_endless_line_give_no_samples_and_take_no_memory(profile):
    decoder, random = wire(profile), np.random.default_rng(5)
    size = len(pickle.dumps(decoder))
    for n in range(100):
        noise = random.bytes(2000) if n < 50 else b"7" * 2000
        assert not any(isinstance(piece, Frames) for piece in decoder.decode(noise))
    assert len(pickle.dumps(decoder)) < size + 1200
    sent, data = ramp(profile)
    assert sent[-2] in decoded(decoder.decode(data))
