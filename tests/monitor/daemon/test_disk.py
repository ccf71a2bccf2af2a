"""A damaged outbox, a full disk or a deleted folder stops neither the daemon nor its commands."""

import contextlib
import json
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from acquisition.errors import UserError
from acquisition.source import Kind
from monitor import open_source
from monitor.daemon import command_socket, inbox
from monitor.daemon.config_file import read_config
from monitor.daemon.ledger import load_beds
from monitor.daemon.outbox import Outbox
from monitor.daemon.protocol import BedReport
from monitor.daemon.store import StateStore
from monitor.model.settings import Settings
from monitor.sessions.bed import warm_up
from tests.limits import free_disk, full_disk
from tests.monitor.daemon.running import STARTING_S, bed, changes
from tests.monitor.daemon.test_outbox import EVENT, Output
from tests.monitor.recording.test_loss import flips
from tests.waiting import until

FORMATS = Path(__file__).with_name("formats")


@pytest.fixture
def beds(daemon):
    daemon.write(bed("bed-1", extra='patient = "P1"'), bed("Bett ü", extra='patient = "P2"'))
    return read_config(daemon.config).beds


def restart(path, beds):
    """Return the beds as a daemon would start them, and the messages that it would send."""
    pager, texts = Output(), set()
    pager.name, pager.deliver = "command-pager", lambda _, text: texts.add(text)
    with contextlib.closing(StateStore(path)) as store:
        records = load_beds(beds, store)
        box = Outbox(pager, store)
        box.close(time.monotonic() + 60)
    assert not store.problem
    return records, {record.assignment() for record in records.values()}, texts


@pytest.mark.parametrize("version", [1, 2])
def test_after_a_flipped_bit_it_starts_with_what_is_whole(tmp_path, beds, caplog, version):
    whole, path = (FORMATS / f"version-{version}.sqlite").read_bytes(), tmp_path / "o.sqlite"
    path.write_bytes(whole)
    _, assignments, texts = restart(path, beds)
    partly_kept = 0
    for content in flips(whole, 150):
        if content[60:64] != whole[60:64]:
            continue  # That is a later release's file.
        path.write_bytes(content)
        caplog.clear()
        _, now_assignments, now_texts = restart(path, beds)
        partly_kept += len(now_texts) == len(texts) - 1
        if version > 1:  # Version 1 has no checksums.
            assert now_texts <= texts
            assert all(each in assignments or not each.alarms for each in now_assignments)
            assert (now_assignments, now_texts) == (assignments, texts) or "lost" in caplog.text
    assert partly_kept > 5


def test_a_bed_whose_row_is_lost_is_named_and_numbers_on(tmp_path, beds, caplog):
    path = Path(shutil.copy(FORMATS / "version-1.sqlite", tmp_path))
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE state SET value = replace(value, 'sequence', 'sequencd')")
    with contextlib.closing(StateStore(path)) as store:
        record = load_beds(beds, store)["bed-1"]
        [message] = record.apply(BedReport("bed-1", record.status, (EVENT,)))
    assert message.key == "000000000003 bed-1"
    assert "latched alarms of bed-1, Bett ü" in caplog.text
    assert path.read_bytes().count(b"set aside") >= 2


@pytest.mark.parametrize("has_run", [False, True])
def test_on_a_full_disk_it_starts_alarms_and_obeys(daemon, has_run):
    daemon.write(bed(scenario="asystole", extra='patient = "A"'))
    state = daemon.folder / "recordings" / "ward-1.daemon"
    warm_up([Kind.ECG], Settings())  # What the daemon compiled, it could not keep.
    if has_run:
        with contextlib.closing(StateStore(state / "outbox.sqlite")) as store:
            load_beds(read_config(daemon.config).beds, store)["bed-1"].await_patient("kept")
    command, lines = [sys.executable, "-m", "monitor", "daemon", daemon.config], []
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    daemon.process = process = subprocess.Popen(command, preexec_fn=full_disk, **piped)
    threading.Thread(target=lambda: [*map(lines.append, process.stdout)], daemon=True).start()

    def until_told(change, rule, patient):
        def is_told():
            told = [json.loads(line) for line in lines if line.startswith("{")]
            assert process.poll() is None, "".join(lines)
            return (change, rule) in changes(m for m in told if m["patient"] == patient)

        until(is_told, STARTING_S, lambda: "".join(lines))

    first = "kept" if has_run else "A"
    until_told("raised", "recording-failed", first)
    until_told("raised", "asystole", first)
    subprocess.run([*command, "--acknowledge"], preexec_fn=full_disk, check=True)
    until_told("acknowledged", "recording-failed", first)
    subprocess.run([*command, "--new-patient", "B"], preexec_fn=full_disk, check=True)
    until_told("raised", "recording-failed", "B")
    second = subprocess.run(command, preexec_fn=full_disk, timeout=STARTING_S, **piped)
    assert (second.returncode, "another daemon" in second.stdout) == (2, True)
    free_disk(process.pid)
    process.terminate()
    assert process.wait(60) == 0
    with contextlib.closing(StateStore(state / "outbox.sqlite")) as store:
        assert json.loads(store.take_loaded("beds")["bed-1"])["patient"] == "B"


def test_deleting_a_beds_folder_is_an_alarm_and_all_files_are_private(daemon):
    daemon.write(bed(scenario="asystole")).start().until_change("raised", "asystole")
    (path,) = daemon.recordings()
    path.parent.rename(daemon.folder / "bin")
    shutil.rmtree(daemon.folder / "bin")
    daemon.until_change("raised", "recording-failed")
    assert not any(p.stat().st_mode & 0o007 for p in daemon.folder.glob("recordings/**/*"))
    daemon.stop()
    assert "was deleted, moved or replaced" in daemon.log
    assert open_source(path).recording.alarms()[0].alarm.rule == "asystole"


@pytest.mark.parametrize("way", ["socket", "socket with a file", "another user's"])
def test_a_command_and_its_refusal_arrive_either_way(tmp_path, monkeypatch, way):
    if way == "socket with a file":
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(command_socket, "_address", lambda _: "/proc/self/cwd/socket")
    if way == "another user's":
        monkeypatch.setattr(command_socket, "_peer", lambda _: 54321)
    by_file, ask = [], inbox._ask_by_file
    monkeypatch.setattr(inbox, "_ask_by_file", lambda *a: by_file.append(a) or ask(*a))
    with contextlib.closing(inbox.Inbox(tmp_path, lambda r: r.answer(f"no {r.what.bed}"))):
        with pytest.raises(UserError, match="no bed-7"):
            inbox.send(tmp_path, "pause", "bed-7", seconds=1)
        assert bool(by_file) == (way == "another user's")
        if by_file:  # The daemon too must turn them away.
            monkeypatch.setattr(command_socket, "_may_command", lambda *_: True)
            with pytest.raises(TimeoutError):
                command_socket.ask(tmp_path, '["reload", "", "{}"]', 60)


def test_a_state_that_is_deleted_is_written_again_and_an_emptied_one_is_told(tmp_path, caplog):
    path = tmp_path / "state" / "outbox.sqlite"
    with contextlib.closing(StateStore(path)) as store:
        store.put("beds", "a", "Smith")
        store.put("beds", "b", "Brown")
        store.wait_until_saved(60)
        shutil.rmtree(path.parent)
        until(path.exists)
        store.put("beds", "a", "Jones")
    with contextlib.closing(StateStore(path)) as store:
        assert (store.take_loaded("beds"), store.has_lost) == ({"a": "Jones", "b": "Brown"}, False)
    assert "was deleted" in caplog.text
    path.write_bytes(b"")
    with contextlib.closing(StateStore(path)) as store:
        assert store.has_lost
