"""The feed, through pyserial, on real pseudo-terminals."""

import contextlib
import errno
import gc
import os
import re
import threading
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from acquisition.devices import reader
from acquisition.devices.transports.serial import SerialLink
from acquisition.errors import UserError
from acquisition.source import Condition, Gap, Samples, Status, Tick
from acquisition.timing.clock import HostClock
from tests.acquisition.devices.bench import (
    SERIAL_PROFILES,
    encode,
    faults,
    of_type,
    poll_until,
    position_s,
    usb_port,
    values,
    wait_for,
    wire,
)


def has(value, channel=None):
    return lambda blocks: value in values(blocks, channel)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(reader, "_START_UP_S", -1.0)


def test_two_devices_share_a_time_line_under_names_of_their_own(terminal, open_feed):
    first, second = terminal().repeat(b"100\n", 500), terminal()
    feed = open_feed(("arduino-ppg", first.path), ("arduino-ppg", second.path))
    assert [channel.name for channel in feed.info.channels] == ["PPG", "PPG 2"]
    assert feed.info.profiles == (SERIAL_PROFILES["arduino-ppg"].text,) * 2
    blocks = poll_until(feed, lambda blocks: len(values(blocks)) > 500)
    second.repeat(b"200\n", 500)
    blocks += poll_until(feed, has(200, "PPG 2"))
    late = [block for block in blocks if getattr(block, "channel", "") == "PPG 2"]
    assert 0.9 < position_s(late, 500) < blocks[-1].time + 0.2
    assert set(values(blocks, "PPG")) == {100}


def test_a_silent_device_still_gives_ticks_until_the_feed_is_closed(terminal, open_feed):
    feed = open_feed(("arduino-ppg", terminal().path))
    assert feed.poll() == [Tick(0.0)]
    assert feed.poll()[-1].time > 0
    feed.close()
    assert feed.poll() is None


def test_a_missing_port_is_named_with_those_there_are(open_feed, listed_ports, tmp_path):
    listed_ports.append(usb_port("COM9", "A1"))
    with pytest.raises(UserError, match=r"^ad8232: there is no port .*absent.*COM9 with .* A1"):
        open_feed(("ad8232", str(tmp_path / "absent")))


def test_a_file_is_no_serial_port(open_feed, tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(UserError, match="cannot be set up as a serial port"):
        open_feed(("ad8232", str(tmp_path / "notes")))


def test_a_busy_port_is_named_and_a_refusal_frees_the_other_ports(terminal, open_feed):
    busy, free = terminal(), terminal()
    open_feed(("ad8232", busy.path))
    with pytest.raises(UserError, match=f"{busy.path} is busy"):
        open_feed(("ad8232", free.path), ("ad8232", busy.path))
    open_feed(("ad8232", free.path))


def test_a_missing_permission_is_named(terminal, open_feed, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    path = terminal().path
    Path(path).chmod(0)
    with monkeypatch.context() as patch:
        if os.geteuid() == 0:
            patch.setattr(os, "open", deny)
        with pytest.raises(UserError, match=r"no permission to open .* dialout"):
            open_feed(("ad8232", path))


def heard_at(data, ratio):
    """Return what a UART makes of bytes that were sent at `ratio` times its own baud rate."""
    line = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    heard, at = bytearray(), 1.0
    while at + 10 * ratio < len(line):
        if line[int(at) - 1] and not line[int(at)]:
            heard.append(sum(line[int(int(at) + (n + 1.5) * ratio)] << n for n in range(8)))
            at = int(at) + max(9.5 * ratio, 1)
        else:
            at += 1
    return bytes(heard)


def test_a_wrong_baud_rate_is_named_and_gives_no_samples(terminal, open_feed, impatient):
    feeds = []
    for profile in SERIAL_PROFILES.values():
        low, high = profile.inputs[0].limits
        wave = (low + high) / 2 + (high - low) / 4 * np.sin(np.arange(100) / 5)
        data = encode(wire(profile), np.tile(wave, (len(profile.inputs), 1)).T)
        for ratio in (0.5, 2):
            device = terminal().repeat(heard_at(data, ratio), 3)
            feeds.append((profile, open_feed((profile.name, device.path))))
            feeds[-1][1].poll()
    for profile, feed in feeds:
        named = f"baud rate is probably not {profile.serial.baud}"
        blocks = poll_until(feed, lambda blocks, named=named: named in "".join(faults(blocks)))
        assert not len(values(blocks)), profile.name


@pytest.mark.parametrize("name", ["berrymed", "cms50d"])
def test_no_saturation_makes_half_the_baud_rate_pass_for_frames(name):
    profile = SERIAL_PROFILES[name]
    wave = 50 + 25 * np.sin(np.arange(100) / 5)
    for saturation in range(40, 101):
        data = encode(wire(profile), np.column_stack((wave, np.full(100, saturation))))
        assert wire(profile).decode(heard_at(data, 2)) == []


def test_text_of_another_shape_is_quoted_and_not_blamed_on_the_baud(terminal, open_feed, impatient):
    feed = open_feed(("ad8232", terminal().repeat(b"2048\r\n", 160).path))
    assert "text such as '2048'" in faults(poll_until(feed, faults))[0]


def test_start_is_repeated_until_frames_come_and_stop_is_sent(terminal, open_feed):
    device = terminal()
    feed = open_feed(("chords-uno-r3", device.path))
    wait_for(lambda: device.heard().startswith(b"START\nSTART\n"))
    feed.close()
    wait_for(lambda: device.heard().endswith(b"STOP\n"))


def test_a_streaming_oximeter_is_kept_alive_and_says_when_the_finger_is_out(terminal, open_feed):
    device = terminal().repeat(bytes.fromhex("01 E9 80 C0 80 FF FF FF FF"), 60)
    feed = open_feed(("cms50d-v7", device.path))
    blocks = poll_until(feed, lambda _: b"\x7d\x81\xaf" in device.heard())
    assert of_type(blocks, Status)[0].condition is Condition.LEAD_OFF


def test_a_stall_is_reported_and_the_data_resumes_after_a_gap(terminal, open_feed):
    device = terminal().repeat(b"100\n", 500)
    feed = open_feed(("arduino-ppg", device.path))
    poll_until(feed, has(100))
    device.hush()
    assert "sends nothing" in faults(poll_until(feed, faults))[0]
    device.repeat(b"200\n", 500)
    gap, status, *_ = (
        b
        for b in poll_until(feed, has(200))
        if not isinstance(b, Tick | Status) or getattr(b, "condition", None) is Condition.OK
    )
    assert gap.seconds >= 2
    assert status == Status("PPG", Condition.OK)


def test_a_device_that_is_awaited_is_reported_and_then_read(terminal, open_feed, listed_ports):
    feed = open_feed(("arduino-ppg", None), wait_for_devices=True)
    assert "no USB serial port" in faults(poll_until(feed, faults))[0]
    listed_ports.append(usb_port(terminal().repeat(b"100\n", 500).path, "A1"))
    assert of_type(poll_until(feed, has(100)), Status)[-1].condition is Condition.OK


def test_a_hundred_unplugs_each_leave_a_gap_and_nothing_behind(
    terminal, open_feed, listed_ports, monkeypatch
):
    monkeypatch.setattr(reader, "READ_EVERY_S", 0.005)
    monkeypatch.setattr(reader, "_FIRST_RETRY_S", 0.005)
    feed = open_feed(("arduino-ppg", "A1"), wait_for_devices=True)
    neighbour = usb_port(terminal().repeat(b"999\n", 500).path, "B2")
    only_devices = [
        tracemalloc.Filter(True, f"*{os.sep}acquisition{os.sep}devices{os.sep}*"),
        tracemalloc.Filter(False, "*tests*"),
    ]

    def unplug_times(numbers):
        for number in numbers:
            device = terminal().repeat(b"%d\n" % number, 500)
            listed_ports[:] = [neighbour, usb_port(device.path, "A1")]
            blocks = poll_until(feed, has(number))
            assert isinstance(of_type(blocks, Gap | Samples)[0], Gap)
            listed_ports[:] = [neighbour]
            device.unplug()
            blocks += poll_until(feed, lambda blocks: "A1 is unplugged" in "".join(faults(blocks)))
            assert set(values(blocks)) == {number}
        gc.collect()
        traces = tracemalloc.take_snapshot().filter_traces(only_devices).traces
        return (
            sum(each.size for each in traces),
            len(list(Path("/dev/fd").iterdir())),
            threading.active_count(),
        )

    tracemalloc.start()
    try:
        size, *handles = unplug_times(range(20))
        later_size, *later_handles = unplug_times(range(20, 100))
    finally:
        tracemalloc.stop()
    assert later_handles == handles
    assert later_size < size + 16_000


def test_a_suspend_is_a_gap_of_its_true_length(terminal, open_feed):
    class Laptop(HostClock):
        slept_s = 0.0

        def elapsed_s(self):
            return super().elapsed_s() + self.slept_s

    clock = Laptop()
    feed = open_feed(("arduino-ppg", terminal().repeat(b"100\n", 500).path), clock=clock)
    poll_until(feed, has(100))
    clock.slept_s = 3600.0
    blocks = poll_until(
        feed, lambda blocks: any(gap.seconds > 3000 for gap in of_type(blocks, Gap))
    )
    assert 3600 <= position_s(blocks, 500) <= blocks[-1].time + 1
    assert "the computer was asleep" in faults(blocks)


def test_a_consumer_that_stalls_past_the_bound_gets_a_gap(terminal, open_feed, monkeypatch):
    assert reader.QUEUE_READS * reader.READ_EVERY_S > 60
    monkeypatch.setattr(reader, "QUEUE_READS", 3)
    feed = open_feed(("arduino-ppg", terminal().repeat(b"100\n", 500).path))
    feed.poll()
    threading.Event().wait(2)
    blocks = poll_until(feed, has(100))
    assert of_type(blocks, Gap)[0].reason == "the program fell behind"
    assert position_s(blocks, 500) > 1.5


def test_a_device_that_never_hears_the_start_command_has_its_baud_rate_named(
    terminal, open_feed, impatient
):
    feed = open_feed(("chords-uno-r3", terminal().path))
    assert re.search("does not answer .* baud rate 230400", faults(poll_until(feed, faults))[0])


def test_a_bitalino_gets_its_commands_one_at_a_time(terminal):
    device, clock = terminal(), SimpleNamespace(elapsed_s=lambda: 0.0)
    with contextlib.closing(SerialLink(SERIAL_PROFILES["bitalino"], device.path, clock)) as link:
        link.open()
        link.read()
        link.read()
        wait_for(device.heard)
        assert device.heard() == b"\xc3"
        clock.elapsed_s = lambda: 0.1
        link.read()
        wait_for(lambda: device.heard() == b"\xc3\x09")


def test_a_port_that_select_cannot_reach_is_not_called_unplugged(terminal, open_feed, monkeypatch):
    monkeypatch.setattr("acquisition.devices.transports.serial_port._SELECT_LIMIT", 3)
    with pytest.raises(UserError, match="too many files are open"):
        open_feed(("ad8232", terminal().path))
