"""Whatever happens to a recording or its edits, the data is right or the loss is told."""

import dataclasses
import json
import os
import random
import shutil
import stat
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Notice, Samples
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.edits import Action, Edit
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.recording import writer
from monitor.recording.edit_log import EditLog
from monitor.recording.reader import Recording
from monitor.recording.writer import Recorder
from monitor.support.database import address
from tests import needs
from tests.monitor.recording import sample
from tests.monitor.recording.runs import COUNTER, counted, record, record_counter, second


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bed" / "night.bedside"


@pytest.fixture
def clock(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(writer, "_awake_s", lambda: now_s[0])
    return now_s


def go_on(recorder, numbers):
    for number in numbers:
        recorder.write(second(number), None)
        recorder.save()


def replace_by_a_copy(path):
    # Reading it in this process would drop the recorder's locks.
    subprocess.run(["cp", path, path.with_name("copy")], check=True)
    path.with_name("copy").replace(path)


@pytest.mark.parametrize(
    ("mishap", "name"),
    [
        (lambda path: shutil.rmtree(path.parent), "night"),
        (lambda path: path.parent.rename(path.parent.with_name("moved")), "night"),
        (lambda path: path.unlink(), "night"),
        (lambda path: path.rename(path.with_name("moved.bedside")), "night"),
        (lambda path: path.with_name("night.bedside-wal").unlink(), "night_2"),
        (replace_by_a_copy, "night_2"),
    ],
)
def test_a_file_that_goes_is_told_and_nothing_is_lost(path, clock, caplog, mishap, name):
    recorder = record_counter(path, 100, close=False)
    with recorder._disk:
        mishap(path)
    go_on(recorder, range(100, 200))
    assert "night.bedside was deleted, moved or replaced" in recorder.state.problem
    assert caplog.text.count("was deleted") == 1
    clock[0] += writer.LOSS_SHOWN_S
    recorder.save()
    assert (recorder.state.problem, recorder.state.path) == ("", path.with_stem(name))
    recorder.close()
    recording = Recording(recorder.state.path)
    assert (counted(recording.blocks()), recording.info.assumptions) == ((200, []), ())
    if moved := next(path.parents[1].glob("**/moved.bedside"), None):
        assert counted(Recording(moved).blocks()) == (100, [])
        assert "went on after" in Recording(moved).info.assumptions[0]


def test_while_no_new_file_can_be_made_the_alarm_holds_and_the_data_waits(path, clock):
    recorder = record_counter(path, 10, close=False)
    with recorder._disk:
        shutil.rmtree(path.parent)
        path.parent.write_text("in the way")
    for clock[0] in range(10, 200):
        go_on(recorder, [clock[0]])
    assert "no new file can be made" in recorder.state.problem
    path.parent.unlink()
    recorder.close()
    assert counted(Recording(path).blocks()) == (200, [])


def test_a_damaged_last_page_is_told(bedside):
    told = bedside("analyze", needs.data("field") / "damaged_page.bedside", "--json")
    assert "the last 30 s, after 270 s, are lost" in " ".join(json.loads(told.out)["assumptions"])


def flips(whole, count, seed=0):
    """Yield copies with one bit flipped: in a byte that is in use, or in the head of a page."""
    chance = random.Random(seed)
    used = [place for place, byte in enumerate(whole) if byte]
    heads = [page + n for page in range(0, len(whole), 4096) for n in range(16)]
    for _ in range(count):
        content = bytearray(whole)
        content[chance.choice(chance.choice([used, heads]))] ^= 1 << chance.randrange(8)
        yield content


def reading(path):
    """Return all that a recording holds, and what it says of damage."""
    recording = Recording(path)
    inputs = list(recording.inputs())
    told = [*recording.info.assumptions, *(n.text for n in inputs if isinstance(n, Notice))]
    return recording, inputs, told


def test_after_a_flipped_bit_samples_and_alarms_are_right_and_any_loss_is_told(path):
    recorder, alarms = Recorder(path, COUNTER, Settings()), []
    for minute in range(40):
        alarm = Alarm(f"a-{minute}", "asystole", "Asystole", Priority.HIGH, False, 60.0 * minute)
        alarms.append(AlarmEvent(alarm.raised_s, Change.RAISED, alarm))
        recorder.write(second(60 * minute, 60), Update(0.0, alarms=(alarms[-1],)))
        recorder.save()
    recorder.close()
    losses = 0
    for content in flips(path.read_bytes(), 250):
        path.write_bytes(content)
        try:
            recording, inputs, told = reading(path)
        except UserError:
            continue
        assert set(recording.alarms()) <= set(alarms)
        if "The header of" not in "".join(told):
            found = counted(inputs), recording.info.end_s, list(recording.alarms())
            assert found == ((2400, []), 2400, alarms) or told
            losses += len(recording.alarms()) == 39
    assert losses > 20


def test_after_a_flipped_bit_version_1_loses_no_sample_in_silence(tmp_path):
    path = shutil.copy(sample.FOLDER / "version-1.bedside", tmp_path)
    _, whole, as_ever = reading(path)
    for content in flips((sample.FOLDER / "version-1.bedside").read_bytes(), 100):
        (tmp_path / "version-1.bedside").write_bytes(content)
        try:
            _, inputs, told = reading(path)
        except UserError:
            continue
        assert len(inputs) == len(whole) or set(told) - set(as_ever)


def test_no_flipped_bit_changes_an_edit_in_silence(tmp_path):
    log = EditLog(tmp_path / "rr.txt")
    first = Edit(Action.MOVE, "ECG", 2.125, 2.25)
    for edit in (first, dataclasses.replace(first, time=7.0)):
        log.add(edit)
    log.undo()
    whole = log.path.read_bytes()
    for place in range(len(whole)):
        content = bytearray(whole)
        content[place] ^= 1 << random.Random(place).randrange(8)
        log.path.write_bytes(content)
        try:
            edits = EditLog(tmp_path / "rr.txt").edits
        except UserError as error:
            edits = (first,) if ", line " in str(error) else None
        assert edits == (first,)


@pytest.mark.parametrize(("umask", "group"), [(0o000, 0), (0o022, 0), (0o027, 0o040)])
def test_others_have_no_rights_and_the_group_only_by_the_umask(tmp_path, umask, group):
    code = (
        "import pathlib, sys; from monitor.support import private as p;"
        "p.make_folder(f := pathlib.Path(sys.argv[1], 'a', 'b')); p.make_file(f / 'c')"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], umask=umask, check=True)
    assert [stat.S_IMODE(p.stat().st_mode) & 0o067 for p in tmp_path.rglob("*")] == [group] * 3


def test_a_recording_with_its_folder_log_and_edits_is_private(path):
    before = os.umask(0)
    try:
        recorder = record_counter(path, 2, close=False)
        EditLog(path).add(Edit(Action.ADD, "n", 1.0))
    finally:
        os.umask(before)
    assert [p.stat().st_mode & 0o007 for p in path.parents[1].rglob("*")] == [0] * 5
    recorder.close()


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b.bedside"), "file:////server/share/a%20b.bedside"),
        (PureWindowsPath(r"C:\a?.bedside"), "file:///C:/a%3F.bedside"),
        (PurePosixPath("/a/#.bedside"), "file:///a/%23.bedside"),
    ],
)
def test_sqlite_is_given_no_servers_name_as_an_authority(path, uri):
    assert address(path, "mode=ro") == f"{uri}?mode=ro"


@pytest.mark.parametrize("seconds", [0, 30, 3000])
def test_a_file_that_is_overwritten_is_told_and_neither_recording_enters_the_other(
    path, clock, seconds
):
    other = path.parents[1] / "other.bedside"
    record_counter(other, seconds) if seconds else other.touch()
    recorder = record_counter(path, 100, close=False)
    with recorder._disk:
        subprocess.run(["cp", other, path], check=True)
    go_on(recorder, range(100, 200))
    assert "night.bedside was deleted, moved or replaced" in recorder.state.problem
    recorder.close()
    assert path.read_bytes() == other.read_bytes()
    saved = np.hstack(
        [b.values for b in Recording(recorder.state.path).blocks() if isinstance(b, Samples)]
    )
    expected = np.hstack([second(number).values for number in range(200)])
    assert len(expected) // 2 <= len(saved) <= len(expected)
    np.testing.assert_array_equal(saved[-len(expected) // 2 :], expected[len(expected) // 2 :])


def test_a_cut_edit_log_says_that_an_edit_is_lost(path, bedside):
    patient = SimulatedPatient(duration_s=30, kinds=[Kind.ECG])
    record(path, patient.info, list(patient.blocks()))
    log = EditLog(path)
    log.add(Edit(Action.EXCLUDE, "ECG", 1, 2))
    log.path.write_bytes(log.path.read_bytes()[:-20])
    assert "one edit is lost" in bedside("analyze", path).out
    assert "one edit is lost" in bedside("edit", path).err
