"""What the feed promises, however a driver behaves."""

import sys
import threading
from datetime import datetime
from types import SimpleNamespace

import pytest

from acquisition.devices import reader
from acquisition.errors import UserError
from acquisition.source import Tick
from tests.acquisition.devices.bench import PATIENCE_S, faults, poll_until, wait_for


class Broken:
    """A driver that fails at everything."""

    jitter_s, stall_s = 0.1, 2.0
    rate_hz = 250.0
    attempts = 0

    def open(self):
        self.attempts += 1
        raise KeyError("no handle")

    def close(self):
        raise OSError("no handle")


@pytest.fixture
def link(monkeypatch):
    broken = Broken()
    monkeypatch.setattr("acquisition.devices.feed.TRANSPORTS", {"serial": lambda *_: broken})
    return broken


def test_a_driver_that_fails_even_to_close_is_tried_again(link, open_feed):
    feed = open_feed(("arduino-ecg", None), wait_for_devices=True)
    wait_for(lambda: link.attempts > 2)
    assert faults(poll_until(feed, faults)) == ["the driver failed with KeyError: 'no handle'"]


def test_tries_back_off_to_one_a_second_and_never_end(link, open_feed, monkeypatch):
    waits_s = []

    class Hurried(threading.Event):
        def wait(self, timeout=None):
            waits_s.append(timeout)
            return super().wait(0 if len(waits_s) < 1000 else None)

    hurried = SimpleNamespace(Event=Hurried, Lock=threading.Lock, Thread=threading.Thread)
    monkeypatch.setattr(reader, "threading", hurried)
    open_feed(("arduino-ecg", None), wait_for_devices=True)
    wait_for(lambda: len(waits_s) == 1000)
    assert waits_s == [0.05, 0.1, 0.2, 0.4, 0.8] + [1.0] * 995


def test_a_driver_that_hangs_holds_up_neither_polls_nor_closing(link, open_feed, monkeypatch):
    entered, released, returned = (threading.Event() for _ in range(3))
    link.open = lambda: (entered.set(), released.wait(PATIENCE_S), returned.set())
    monkeypatch.setattr("acquisition.devices.feed._CLOSING_S", 0.05)
    feed = open_feed(("arduino-ecg", None), wait_for_devices=True)
    wait_for(entered.is_set)
    assert feed.poll() == [Tick(0.0)]
    feed.close()
    assert not returned.is_set()
    released.set()


def test_the_start_is_dated_by_the_first_poll_and_not_by_the_opening(link, open_feed):
    feed = open_feed(("arduino-ecg", None), wait_for_devices=True)
    wait_for(lambda: link.attempts > 1)
    ready = datetime.now().astimezone()
    assert feed.info.started_at >= ready
    feed.poll()
    polled = datetime.now().astimezone()
    wait_for(lambda: link.attempts > 3)
    assert ready <= feed.info.started_at <= polled


@pytest.mark.parametrize(
    ("profile", "library", "extra"),
    [
        ("polar-h10", "bleak", "bluetooth"),
        ("lsl-ecg", "pylsl", "lsl"),
        ("ni-usb6009", "nidaqmx", "ni"),
    ],
)
def test_a_missing_extra_is_named_and_not_awaited(open_feed, monkeypatch, profile, library, extra):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(UserError, match=f"the '{extra}' extra"):
        open_feed((profile, None), wait_for_devices=True)
