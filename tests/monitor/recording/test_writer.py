import dataclasses
import sqlite3
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.source import Gap, Intervals, Mark, RateCorrection, Samples, Tick
from monitor import __version__
from monitor.model.inputs import ChangeSettings, Pause
from monitor.model.settings import Settings
from monitor.recording import part_writer as store
from monitor.recording import writer
from monitor.recording.part import PartReader
from monitor.recording.reader import Recording
from monitor.recording.writer import Recorder, default_path
from monitor.support import folders
from tests.monitor.recording.runs import COUNTER, counted, record_counter, second
from tests.waiting import until


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.bedside"


def test_a_closed_recording_is_one_file_that_reading_leaves_alone(path):
    record_counter(path, 70)
    before = path.read_bytes(), path.stat().st_mtime_ns
    recording = Recording(path)
    assert counted(recording.blocks()) == (70, [])
    assert (recording.closed, recording.info.end_s, recording.info.assumptions) == (True, 70, ())
    assert list(path.parent.iterdir()) == [path]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_the_header_tells_who_what_and_when(path):
    info, settings = dataclasses.replace(COUNTER, profiles=('name = "x"',)), Settings(max_lag=7)
    Recorder(path, info, settings, label="Bed 'ü'; DROP TABLE").close()
    recording = Recording(path)
    assert (recording.label, recording.settings) == ("Bed 'ü'; DROP TABLE", settings)
    assert (recording.version, recording.info.profiles) == (__version__, info.profiles)
    assert recording.info.channels == info.channels
    assert abs(recording.info.started_at - datetime.now(UTC)) < timedelta(minutes=10)


def test_it_saves_by_itself(path):
    recorder = Recorder(path, COUNTER, Settings())
    recorder.write(second(0), None)
    until(lambda: Recording(path).info.end_s == 1)
    assert "still being recorded" in Recording(path).info.assumptions[0]
    recorder.close()


def test_a_source_may_use_its_buffer_again(path):
    recorder, block = Recorder(path, COUNTER, Settings()), second(0)
    recorder.write(block, None)
    block.values[:] += 100
    recorder.write(block, None)
    recorder.close()
    assert counted(Recording(path).blocks()) == (2, [])


def test_a_block_of_hours_is_kept(path):
    record_counter(path, 20_000, step=20_000)
    assert counted(Recording(path).blocks()) == (20_000, [])


@pytest.mark.parametrize(
    "item",
    [
        Samples("other", np.zeros(3)),
        Samples("n", np.zeros((2, 2))),
        Gap("n", -1),
        "text",
        Tick(np.nan),
        RateCorrection("n", 0),
        Mark(1, None),
        Mark(1, object()),
        Gap("other", 1),
        Mark(1, "", np.inf),
        Intervals("n", np.ones(3), np.ones(2, np.bool_)),
    ],
)
def test_an_impossible_input_is_left_out_and_harms_no_other(path, item, caplog):
    recorder = Recorder(path, COUNTER, Settings())
    for each in (second(0), item, second(1)):
        recorder.write(each, None)
    recorder.close()
    assert counted(Recording(path).blocks()) == (2, [])
    assert "left out" in caplog.text


def test_closing_twice_and_writing_afterwards_do_nothing(path):
    recorder = record_counter(path, 2)
    recorder.write(second(2), None)
    recorder.save()
    recorder.close()
    assert (counted(Recording(path).blocks()), recorder.state.problem) == ((2, []), "")


def test_an_existing_file_is_overwritten_only_on_request(path):
    path.write_text("precious")
    with pytest.raises(UserError, match="exists already"):
        Recorder(path, COUNTER, Settings())
    assert path.read_text() == "precious"
    record_counter(path, 3, overwrite=True)
    assert counted(Recording(path).blocks()) == (3, [])


def test_a_second_writer_is_refused_in_this_process_and_in_another(path):
    recorder = record_counter(path, 2, close=False)
    Recording(path)
    with pytest.raises(UserError, match="another monitor"):
        Recorder(path, COUNTER, Settings(), overwrite=True)
    code = (
        "import sys, pathlib, monitor.recording.part_writer as store;"
        "store.refuse_if_open(pathlib.Path(sys.argv[1]))"
    )
    other = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "another monitor" in other.stderr
    recorder.write(second(2), None)
    recorder.close()
    assert counted(Recording(path).blocks()) == (3, [])


def test_a_place_that_cannot_hold_a_file_is_refused(path):
    path.write_text("")
    with pytest.raises(UserError, match="cannot record to"):
        Recorder(path / "below.bedside", COUNTER, Settings())


@pytest.mark.parametrize(
    "label", ["../../etc", "a/b\\c:*?", "", "CON", "x" * 999, "b.day002", "\0"]
)
def test_any_label_gives_a_new_name_inside_the_folder(label):
    first = default_path(label)
    Recorder(first, COUNTER, Settings()).close()
    assert first.parent == folders.recordings_folder()
    assert first.suffixes == [".bedside"]
    assert not default_path(label).exists()


def set_most_pages(recorder, count):
    """SQLite then fails just as it does on a full disk."""
    with recorder._disk:
        recorder._store._database.execute(f"PRAGMA max_page_count = {count}")


def write_seconds(recorder, numbers):
    for number in numbers:
        recorder.write(second(number), None)
        recorder.save()


def fill_disk(recorder, number):
    set_most_pages(recorder, 1)
    while not recorder.state.problem:
        write_seconds(recorder, [number])
        number += 1
    return number


def test_a_full_disk_is_reported_and_recording_resumes_after_a_marked_gap(path):
    recorder = record_counter(path, 5, close=False)
    number = fill_disk(recorder, 5)
    assert recorder.state.problem == "the disk is full"
    kept = [Mark(number, "x" * 5000), ChangeSettings(Settings(max_lag=5))]
    for item in kept:
        recorder.write(item, None)
    write_seconds(recorder, range(number, 900))
    assert recorder.state.problem
    assert sum(len(chunk.items) for chunk in recorder._waiting) < 10
    set_most_pages(recorder, 10**6)
    write_seconds(recorder, range(900, 910))
    assert recorder.state.problem == ""
    recorder.close()
    inputs = list(Recording(path).inputs())
    assert counted(inputs) == (910, [(number - 1, 900)])
    assert {item.reason for item in inputs if isinstance(item, Gap)} == {"recording stopped"}
    assert [item for item in inputs if isinstance(item, Mark | ChangeSettings)] == kept


def test_a_short_outage_loses_nothing(path):
    recorder = record_counter(path, 5, close=False)
    number = fill_disk(recorder, 5)
    write_seconds(recorder, range(number, number + 5))
    set_most_pages(recorder, 10**6)
    recorder.close()
    assert counted(Recording(path).blocks()) == (number + 5, [])


def test_closing_on_a_full_disk_keeps_what_was_saved(path):
    recorder = record_counter(path, 5, close=False)
    number = fill_disk(recorder, 5)
    recorder.close()
    assert recorder.state.problem
    assert counted(Recording(path).blocks()) == (number - 1, [])


def test_a_hung_disk_holds_up_neither_the_caller_nor_another_recorder(path, monkeypatch):
    entered, release, append, now_s = (
        threading.Event(),
        threading.Event(),
        store.PartWriter.append,
        [0],
    )

    def hang(self, chunk):
        if self.path == path:
            entered.set()
            release.wait()
        append(self, chunk)

    monkeypatch.setattr(store.PartWriter, "append", hang)
    monkeypatch.setattr(writer, "_awake_s", lambda: now_s[0])
    monkeypatch.setattr(writer, "_LARGEST_CHUNK", 500)
    other_path = path.with_name("other.bedside")
    recorder, other = Recorder(path, COUNTER, Settings()), Recorder(other_path, COUNTER, Settings())
    try:
        recorder.write(second(0), None)
        assert entered.wait(60)
        for now_s[0] in range(1, 1000):
            recorder.write(second(now_s[0]), None)
        assert recorder.state.problem == "the disk does not answer"
        assert len(recorder._waiting) == 1
        other.write(second(0), None)
        until(lambda: Recording(other_path).info.end_s == 1)
    finally:
        release.set()
        recorder.close()
        other.close()
    end_s, [(gap_start_s, gap_end_s)] = counted(Recording(path).blocks())
    assert (end_s, gap_start_s) == (1000, 1)
    assert gap_end_s > 990


def test_damage_to_a_short_chunk_is_mended_when_it_is_merged(path):
    recorder = record_counter(path, 10, close=False)
    with sqlite3.connect(path) as database:
        database.execute("UPDATE chunks SET data = x'00' WHERE last = 4")
    database.close()
    write_seconds(recorder, range(10, 130))
    recorder.close()
    assert counted(Recording(path).blocks()) == (130, [])


def test_a_full_disk_costs_no_attempts_to_merge(path, monkeypatch):
    recorder = record_counter(path, 5, close=False)
    number, merges = fill_disk(recorder, 5), []
    monkeypatch.setattr(store, "merge", lambda *arguments: merges.append(arguments))
    write_seconds(recorder, range(number, 200))
    assert merges == []
    monkeypatch.undo()
    recorder.close()


def test_beds_that_start_together_merge_at_different_times(tmp_path):
    first_merges = set()
    for bed in range(8):
        record_counter(tmp_path / f"{bed}.bedside", 95)
        first_merges.add(next(PartReader(tmp_path / f"{bed}.bedside").rows()).end_s)
    assert len(first_merges) > 1
    assert 30 <= min(first_merges) <= max(first_merges) <= 90


def test_numbers_that_json_lacks_are_kept_as_text(path):
    channel = dataclasses.replace(COUNTER.channels[0], rails=(-np.inf, np.float32("inf")))
    recorder = Recorder(path, dataclasses.replace(COUNTER, channels=(channel,)), Settings())
    recorder.write(Pause(np.inf), None)
    recorder.close()
    assert b'"rails":["-inf","inf"]' in path.read_bytes()
    assert Recording(path).info.channels == (channel,)
    assert list(Recording(path).inputs()) == [Pause(np.inf)]


def test_many_recorders_share_a_few_threads_that_end_with_them(tmp_path):
    def threads():
        return sum(thread.name == "recorder" for thread in threading.enumerate())

    recorders = [Recorder(tmp_path / f"{n}.bedside", COUNTER, Settings()) for n in range(40)]
    for recorder in recorders:
        recorder.write(second(0), None)
    until(lambda: all(Recording(each.state.path).info.end_s == 1 for each in recorders))
    assert 0 < threads() <= 8
    for recorder in recorders:
        recorder.close()
    until(lambda: threads() == 0)
    assert len(list(tmp_path.iterdir())) == 40
