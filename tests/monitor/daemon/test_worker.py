"""Failures that can only be caused from inside, so the worker runs on a thread here."""

import contextlib
import gc
import queue
import threading
import time

import pytest

from acquisition.paced import PacedFeed
from monitor import analyze, open_source
from monitor.daemon import bed_run as run
from monitor.daemon import bed_runner, worker_process
from monitor.daemon.config_file import read_config
from monitor.daemon.protocol import Assignment, BedReport, WorkerAlive
from monitor.daemon.worker import Worker
from monitor.engine.channel import ChannelPipeline
from tests.monitor.daemon.running import STARTING_S, bed
from tests.waiting import until


@contextlib.contextmanager
def working(daemon):
    """Yield a function that returns a bed's changes so far."""
    messages, commands = [], queue.SimpleQueue()
    worker = Worker([Assignment(each) for each in read_config(daemon.config).beds], messages.append)
    thread = threading.Thread(target=worker.serve, args=(commands,))
    thread.start()

    def changes(name="bed-1"):
        reports = (each for each in messages if isinstance(each, BedReport) and each.bed == name)
        return [(e.change, e.alarm.rule) for report in reports for e in report.events]

    try:
        yield changes
    finally:
        commands.put(None)
        thread.join()
        gc.unfreeze()


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(bed_runner, "RETRY_S", (0.1, 0.1))
    monkeypatch.setattr(bed_runner, "DISK_EVERY_S", 0.1)


def test_an_exception_in_one_beds_analysis_spares_its_recording_and_the_others(daemon, monkeypatch):
    push = ChannelPipeline.push
    monkeypatch.setattr(
        ChannelPipeline, "push", lambda s, b: 1 / 0 if s.channel.kind == "ppg" else push(s, b)
    )
    with working(daemon.write(bed("bad", signals=["ppg"]), bed(scenario="asystole"))) as changes:
        until(lambda: ("latched", "asystole") in changes(), STARTING_S)
    monkeypatch.undo()
    assert changes("bad") == [("raised", "analysis-failed")]
    assert (
        analyze(open_source(daemon.recordings()[0])).series["pulse_interval"].curves().pairs[0] > 15
    )


def test_a_bed_that_cannot_record_is_monitored_and_records_once_it_can(daemon):
    blocker = daemon.folder / "recordings" / "bed-1"
    blocker.parent.mkdir()
    blocker.touch()
    with working(daemon.write(bed(scenario="asystole"))) as changes:
        until(lambda: ("latched", "asystole") in changes(), STARTING_S)
        assert changes()[0] == ("raised", "recording-failed")
        blocker.unlink()
        until(lambda: ("cleared", "recording-failed") in changes())
    assert len(daemon.recordings()) == 1


@pytest.mark.parametrize("method", ["__init__", "poll"])
def test_a_source_that_fails_is_an_alarm_until_it_works_again(daemon, monkeypatch, method):
    with monkeypatch.context() as broken:
        broken.setattr(PacedFeed, method, lambda *_, **__: 1 / 0)
        with working(daemon.write(bed())) as changes:
            until(changes, STARTING_S)
            broken.undo()
            until(lambda: len(changes()) > 1)
    assert changes() == [("raised", "source-failed"), ("cleared", "source-failed")]


def test_a_bed_that_hangs_as_it_opens_does_not_hold_up_the_others(daemon, monkeypatch):
    open_feed, answers = run.open_feed, threading.Event()

    def open_slowly(config):
        if config.name == "slow":
            answers.wait()
        return open_feed(config)

    monkeypatch.setattr(run, "open_feed", open_slowly)
    with working(daemon.write(bed("slow"), bed(scenario="asystole"))) as changes:
        try:
            until(lambda: ("raised", "asystole") in changes(), STARTING_S)
            assert [path.parent.name for path in daemon.recordings()] == ["bed-1"]
        finally:
            answers.set()


def test_a_worker_that_is_held_up_says_that_it_is_falling_behind(daemon, monkeypatch):
    poll, delays_s = PacedFeed.poll, iter([0, 0, 2.5])
    monkeypatch.setattr(PacedFeed, "poll", lambda s: time.sleep(next(delays_s, 0)) or poll(s))
    with working(daemon.write(bed(speed=1))) as changes:
        until(lambda: len(changes()) > 1, STARTING_S)
    assert changes()[:2] == [("raised", "falling-behind"), ("cleared", "falling-behind")]


def test_a_silent_worker_is_killed_and_reported_as_hung(monkeypatch):
    monkeypatch.setattr(worker_process, "SILENT_S", 0.0)
    messages = []
    process = worker_process.WorkerProcess(
        ["simulated"], None, {}, lambda _, each: messages.append(each)
    )
    process.start([Assignment(read_config(None).beds[0])])
    process.note_alive(WorkerAlive(is_ready=True))
    until(lambda: process.kill_if_hung() or None in messages)
    assert process.reap() == "its process hung"
