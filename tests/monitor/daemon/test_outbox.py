import contextlib
import json
import shutil
import sqlite3
import time
from pathlib import Path

import pytest

from acquisition.errors import UserError
from monitor.daemon import outbox
from monitor.daemon.config_file import read_config
from monitor.daemon.ledger import OutboxMessage, load_beds
from monitor.daemon.outbox import Outbox
from monitor.daemon.outputs import UnreachableError
from monitor.daemon.protocol import BedReport
from monitor.daemon.store import StateStore
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from tests.monitor.daemon.running import bed as bed_table
from tests.monitor.daemon.running import changes
from tests.waiting import until

EVENT = AlarmEvent(0.0, Change.RAISED, Alarm("a@1", "a", "A", Priority.HIGH, False, 0.0))


class Output:
    name, threads = "test", 4

    def __init__(self, fails=lambda: False):
        self.fails, self.taken = fails, []

    def deliver(self, bed, text):
        if self.fails():
            raise UnreachableError("down")
        self.taken.append((bed, json.loads(text)["sequence"]))


def post(to, bed, sequences):
    for sequence in sequences:
        text = json.dumps({"bed": bed, "sequence": sequence})
        message = OutboxMessage(bed, f"{sequence:012} {bed}", EVENT, text)
        to.save(message)
        to.send(message)


@contextlib.contextmanager
def opened(path, output):
    with contextlib.closing(StateStore(path)) as store:
        box = Outbox(output, store)
        yield box
        box.close(time.monotonic())


def test_each_beds_messages_keep_their_order_through_failures_and_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "RETRY_S", (0.0, 0.0))
    with opened(tmp_path / "o", Output(lambda: True)) as down:
        for bed in "abc":
            post(down, bed, range(120))
    flaky = Output(iter([True, False, False] * 1000).__next__)
    with opened(tmp_path / "o", flaky) as up:
        until(lambda: not up.waiting)
    for bed in "abc":
        assert [sequence for name, sequence in flaky.taken if name == bed] == list(range(120))
    with opened(tmp_path / "o", Output(lambda: True)) as later:
        assert later.waiting == 0


def test_a_full_outbox_gives_up_the_oldest_of_the_bed_with_the_most(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_WAITING", 6)
    output = Output(lambda: True)
    with opened(tmp_path / "o", output) as box:
        post(box, "quiet", range(2))
        post(box, "noisy", range(50))
        output.fails = lambda: False
        until(lambda: not box.waiting)
    assert sorted(output.taken) == [("noisy", n) for n in (0, 47, 48, 49)] + [
        ("quiet", 0),
        ("quiet", 1),
    ]
    assert box.given_up == 46


def test_a_full_disk_loses_nothing_that_it_can_save_later(tmp_path):
    store = StateStore(tmp_path / "o")
    store._file._database.execute("PRAGMA max_page_count = 3")
    store.put("s", "k", "x" * 100_000)
    store.wait_until_saved(60)
    assert "held in memory" in store.problem
    store._file._database.execute("PRAGMA max_page_count = 1000")
    until(lambda: not store.problem)
    store.close()
    with contextlib.closing(StateStore(tmp_path / "o")) as again:
        assert again.take_loaded("s") == {"k": "x" * 100_000}


def test_a_damaged_outbox_is_set_aside_and_a_newer_one_is_refused(tmp_path):
    (tmp_path / "o.sqlite").write_bytes(b"rubbish" * 999)
    StateStore(tmp_path / "o.sqlite").close()
    assert [path.read_bytes()[:7] for path in tmp_path.glob("o.damaged-*")] == [b"rubbish"]
    with contextlib.closing(sqlite3.connect(tmp_path / "o.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(UserError, match="later release"):
        StateStore(tmp_path / "o.sqlite")


def test_state_of_version_1_opens(tmp_path):
    alarm = (
        '{"id": "asystole-5@ab", "rule": "asystole", "message": "Asystole", "priority": "high",'
        '"technical": false, "raised_s": 1.7e9, "active": false, "acknowledged": false,'
        '"baseline": null}'
    )
    bed = f'{{"configured_patient": "", "patient": "P", "sequence": 7, "alarms": [{alarm}],'
    bed += '"awaited": []}'
    with contextlib.closing(sqlite3.connect(tmp_path / "o")) as database, database:
        database.execute("PRAGMA user_version = 1")
        database.execute("CREATE TABLE state (section, key, value, PRIMARY KEY (section, key))")
        database.execute("INSERT INTO state VALUES ('beds', 'simulated', ?)", (bed,))
    with contextlib.closing(StateStore(tmp_path / "o")) as store:
        assignment = load_beds(read_config(None).beds, store)["simulated"].assignment()
    assert assignment.config.patient == "P"
    assert assignment.alarms == (
        Alarm("asystole-5@ab", "asystole", "Asystole", Priority.HIGH, False, 1.7e9, False),
    )


@pytest.mark.parametrize("version", [1, 2])
def test_the_sample_of_each_version_opens_whole(daemon, version):
    """Both beds had an asystole, of which one had ended, and the pager had taken no message."""
    path = daemon.folder / "outbox.sqlite"
    shutil.copy(Path(__file__).with_name("formats") / f"version-{version}.sqlite", path)
    daemon.write(
        bed_table("bed-1", extra='patient = "P1"'), bed_table("Bett ü", extra='patient = "P2"')
    )
    with contextlib.closing(sqlite3.connect(path)) as database:
        stored = database.execute("SELECT value FROM state WHERE section != 'beds'").fetchall()
    pager, texts = Output(), []
    pager.name, pager.deliver = "command-pager", lambda _, text: texts.append(text)

    with contextlib.closing(StateStore(path)) as store:
        ended, ongoing = load_beds(read_config(daemon.config).beds, store).values()
        box = Outbox(pager, store)
        until(lambda: not box.waiting)
        box.close(time.monotonic())
        assert not store.untaken()
        assert (ended.status.patient, ongoing.status.patient) == ("P1", "P2")
        assert ended.awaited == ongoing.awaited == []
        facts = {"rule": "asystole", "message": "Asystole", "priority": "high", "technical": False}
        assert ended.assignment().alarms == (
            Alarm(id="asystole-18214@fd813f7c", raised_s=1798219517.9734178, active=False, **facts),
        )
        assert ongoing.assignment().alarms == (
            Alarm(id="asystole-18214@7a8ff9db", raised_s=1798219517.974578, active=True, **facts),
        )
        (following,) = ended.apply(BedReport("bed-1", ended.status, (EVENT,)))

    assert following.key == "000000000003 bed-1"
    assert sorted(texts) == sorted(text for (text,) in stored)
    assert changes(map(json.loads, texts), "bed-1") == [
        ("raised", "asystole"),
        ("latched", "asystole"),
    ]
    assert changes(map(json.loads, texts), "Bett ü") == [("raised", "asystole")]
