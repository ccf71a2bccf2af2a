"""The real bleak package, over a fake backend. No radio is used."""

import asyncio
import struct
import threading
from dataclasses import dataclass, field

import pytest

from acquisition.devices.transports import bluetooth
from acquisition.errors import UserError
from acquisition.source import Condition, Gap, Status
from acquisition.timing.clock import HostClock
from monitor.engine.core import Engine
from monitor.model.values import Values
from tests.acquisition.devices.bench import faults, of_type, poll_until, values, wait_for

bleak = pytest.importorskip("bleak")

from bleak.backends.characteristic import BleakGATTCharacteristic  # noqa: E402
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner  # noqa: E402
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection  # noqa: E402

SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"


@dataclass
class Strap:
    """A strap, which is also bleak's client backend for it."""

    address: str
    name: str = "Polar H10"
    uuids: tuple = (MEASUREMENT, CONTROL, DATA)
    status: int = 0
    is_paired: bool = True
    can_pair: bool = True
    is_connected: bool = False
    written: list = field(default_factory=list)
    listeners: dict = field(default_factory=dict)

    async def connect(self, *_, **__):
        self.services, service = BleakGATTServiceCollection(), BleakGATTService(None, 0, SERVICE)
        self.services.add_service(service)
        for handle, uuid in enumerate(self.uuids, 1):
            characteristic = BleakGATTCharacteristic(None, handle, uuid, [], lambda: 20, service)
            self.services.add_characteristic(characteristic)
        self.loop, self.is_connected = asyncio.get_running_loop(), True

    async def disconnect(self):
        self.is_connected = False
        self.listeners.clear()

    async def start_notify(self, characteristic, callback, **_):
        self.listeners[characteristic.uuid] = callback

    async def write_gatt_char(self, characteristic, data, response):
        if not self.is_paired:
            raise bleak.exc.BleakError("Protocol Error 0x05: Insufficient Authentication")
        self.written.append((characteristic.uuid, data.hex(" ")))
        self.notify(CONTROL, bytes([0xF0, data[0], 0, self.status, 0]))

    async def pair(self, *_, **__):
        self.is_paired = self.can_pair

    def notify(self, uuid, packet):
        self.loop.call_soon_threadsafe(self.listeners[uuid], bytearray(packet))


@pytest.fixture
def in_range(monkeypatch):
    straps = []

    class Scanner(BaseBleakScanner):
        def __init__(self, callback, uuids, *_, **__):
            super().__init__(callback, uuids)

        async def start(self):
            for strap in straps:
                if isinstance(strap, Exception):
                    raise strap
                heard = AdvertisementData(strap.name, {}, {}, [SERVICE], None, -60, ())
                key = strap.address
                device = self.create_or_update_device(key, key, strap.name, strap, heard)
                self.call_detection_callbacks(device, heard)

        async def stop(self):
            pass

    def client(device, **_):
        return device.details

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "fake"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (client, "fake"))
    monkeypatch.setattr(bluetooth, "SCAN_S", 0.05)
    return straps


def after_seconds(feed, seconds):
    return poll_until(feed, lambda blocks: blocks[-1].time > seconds)


def test_a_strap_gives_intervals_in_milliseconds_and_says_when_it_is_off(in_range, open_feed):
    in_range.append(strap := Strap("AA:01"))
    feed = open_feed(("heart-rate-strap", None))
    after_seconds(feed, 1.0)
    strap.notify(MEASUREMENT, bytes.fromhex("16 3C 00 04 00 02"))
    strap.notify(MEASUREMENT, bytes.fromhex("04 00"))
    blocks = poll_until(feed, lambda blocks: of_type(blocks, Status))
    assert values(blocks).tolist() == [1000, 500]
    assert of_type(blocks, Status)[0].condition is Condition.LEAD_OFF


def test_a_polar_is_started_read_in_millivolts_and_stopped(in_range, open_feed):
    in_range += [Strap("AA:02", "Other"), strap := Strap("AA:01")]
    threads = threading.active_count()
    feed = open_feed(("polar-h10", "polar h10"))
    after_seconds(feed, 0.6)
    strap.notify(DATA, struct.pack("<BQB", 0, 10**9, 0) + bytes.fromhex("18 FC FF") * 73)
    assert values(poll_until(feed, lambda blocks: len(values(blocks)))).tolist() == [-1.0] * 73
    feed.close()
    assert strap.written == [(CONTROL, "02 00 00 01 82 00 01 01 0e 00"), (CONTROL, "03 00")]
    assert (strap.is_connected, threading.active_count()) == (False, threads)


def test_after_a_drop_only_the_same_strap_will_do(in_range, open_feed):
    in_range.append(strap := Strap("AA:01"))
    feed = open_feed(("heart-rate-strap", None))
    in_range[:] = [neighbour := Strap("BB:02")]
    strap.is_connected = False
    poll_until(feed, lambda blocks: "AA:01 was not found" in "".join(faults(blocks)))
    in_range.append(strap)
    wait_for(lambda: strap.listeners)
    strap.notify(MEASUREMENT, bytes.fromhex("16 3C 00 04"))
    assert of_type(poll_until(feed, lambda blocks: len(values(blocks))), Gap)
    assert not neighbour.is_connected


@pytest.mark.parametrize(
    ("straps", "port", "message"),
    [
        ([], None, "a strap was not found; .* worn"),
        ([Strap("AA:01")], "AA:07", "AA:07 was not found.*'Polar H10' at AA:01"),
        ([Strap("AA:01"), Strap("AA:02")], None, "several straps.*AA:01.*AA:02"),
        ([Strap("AA:01"), Strap("AA:02")], "Polar H10", "several straps"),
        ([Strap("AA:01", uuids=(MEASUREMENT,))], None, "does not offer 'polar-ecg'"),
        ([Strap("AA:01", status=12)], "aa:01", r"refuses to start its ECG \(error 12\)"),
        ([bleak.exc.BleakError("No adapter")], None, r"cannot be used \(No adapter\); turn it on"),
    ],
)
def test_each_refusal_has_its_own_message(in_range, open_feed, straps, port, message):
    in_range += straps
    with pytest.raises(UserError, match=message):
        open_feed(("polar-h10", port))
    assert not any(getattr(strap, "is_connected", False) for strap in straps)


def test_the_engine_takes_a_straps_intervals_as_they_come(in_range, open_feed):
    class Skipping(HostClock):
        now_s = 0.0

        def elapsed_s(self):
            return self.now_s

        awake_s = elapsed_s

    in_range.append(strap := Strap("AA:01"))
    feed = open_feed(("heart-rate-strap", None), clock=(clock := Skipping()))
    engine, sent, updates = Engine(feed.info), [800, 900, 1000, 900] * 5, []
    feed.poll()
    for interval in sent:
        clock.now_s += interval / 1024
        strap.notify(MEASUREMENT, struct.pack("<BBH", 0x16, 70, interval))
        updates += map(engine.push, poll_until(feed, lambda blocks: len(values(blocks))))
    updates.append(engine.flush())
    series = Values.join([news.values for update in updates for news in update.series])
    assert series.value == pytest.approx([interval / 1.024 for interval in sent])
    assert not series.gap_before[1:].any()


def test_a_polar_that_wants_pairing_is_paired_or_says_so(in_range, open_feed):
    in_range.append(strap := Strap("AA:01", is_paired=False, can_pair=False))
    with pytest.raises(UserError, match=r"Insufficient Authentication.*pair it there again"):
        open_feed(("polar-h10", None))
    strap.can_pair = True
    open_feed(("polar-h10", None))
    assert strap.written == [(CONTROL, "02 00 00 01 82 00 01 01 0e 00")]
