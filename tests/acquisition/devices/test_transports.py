"""A transport is one row of the table, and the link that the row names."""

import socket
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

from acquisition.devices import load_profile
from acquisition.devices.emulator import check_emulable
from acquisition.devices.profile import Format, SerialSettings
from acquisition.devices.transports import TRANSPORTS
from acquisition.devices.transports.link import Frames, Link
from acquisition.errors import UserError
from acquisition.source import Samples
from tests.acquisition.devices.bench import of_type, poll_until, values

PROFILE = """
transport = "datagram"
rate_hz = 1

[datagram]
request = "wave?"

[[channel]]
kind = "ppg"
unit = "a.u."
per_unit = 2
"""


class DatagramLink(Link):
    """Sends the profile's request to a loopback port. Each reply is one byte."""

    formats: ClassVar = {"datagram": Format}
    keys = ("datagram",)
    stall_s = 5.0

    @staticmethod
    def configure(profile, top):
        request = top.table("datagram").text("request").encode()
        return replace(profile, serial=SerialSettings(start=request))

    def open(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.connect(("127.0.0.1", int(self._wanted)))
        self._socket.send(self._profile.serial.start)

    def read(self):
        try:
            return [Frames(np.array([[float(self._socket.recv(1)[0])]]))]
        except BlockingIOError:
            return []

    def close(self):
        self._socket.close()


@pytest.fixture
def path(monkeypatch, tmp_path):
    monkeypatch.setitem(TRANSPORTS, "datagram", DatagramLink)
    (tmp_path / "mine.toml").write_text(PROFILE)
    return tmp_path / "mine.toml"


def test_a_new_row_is_enough_to_read_a_device(path, open_feed):
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        device.settimeout(10)
        feed = open_feed((path, str(device.getsockname()[1])))
        feed.poll()
        request, host = device.recvfrom(100)
        device.sendto(bytes([84]), host)
        blocks = poll_until(feed, lambda blocks: of_type(blocks, Samples))
    assert (request, list(values(blocks))) == (b"wave?", [42.0])


def test_a_rows_keys_apply_to_it_alone_and_it_is_not_emulated(path):
    with pytest.raises(UserError, match="only those can be emulated"):
        check_emulable(load_profile(path))
    path.write_text(PROFILE.replace('"datagram"', '"lsl"'))
    with pytest.raises(UserError, match="'datagram' does not apply"):
        load_profile(path)


def test_a_transport_that_the_table_lacks_is_an_error(path):
    path.write_text(PROFILE.replace('"datagram"', '"pigeon"'))
    with pytest.raises(UserError, match="cannot be 'pigeon'; use one of serial"):
        load_profile(path)
