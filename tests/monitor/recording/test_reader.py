import contextlib
import dataclasses
import json
import random
import sqlite3
import time
import zlib
from datetime import datetime

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Kind,
    Mark,
    Notice,
    RateCorrection,
    Samples,
    Status,
)
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.inputs import ChangeSettings
from monitor.model.settings import Settings
from monitor.model.update import Update
from monitor.recording.reader import Recording
from monitor.recording.writer import Recorder
from tests.monitor.recording.runs import COUNTER, counted, record, record_counter, second

HOUR_S, DAY_S = 3600, 86_400
# In the local zone, whichever that is; none changes its clocks in these days.
AT_22 = dataclasses.replace(COUNTER, started_at=datetime(2025, 1, 14, 22).astimezone())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.bedside"


def alter(path, statement, *parameters):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(statement, parameters)


def read_all(path):
    recording = Recording(path)
    return list(recording.inputs()), recording.events(), recording.alarms()


def test_a_follower_gets_each_input_once_however_the_writer_merges(path):
    recorder, chance = Recorder(path, COUNTER, Settings()), random.Random(0)
    log, got = Recording(path).follow(), []
    for number in range(400):
        recorder.write(second(number), None)
        recorder.write(Mark(number, str(number)), None)
        recorder.save()
        if chance.random() < 0.1:
            got += iter(log.__next__, None)
            assert counted(got) == (number + 1, [])
    recorder.close()
    got += log
    assert counted(got) == (400, [])
    assert [item.text for item in got if isinstance(item, Mark)] == list(map(str, range(400)))
    assert list(path.parent.iterdir()) == [path]


def test_the_alarms_are_known_without_a_clean_close(path):
    recorder = Recorder(path, COUNTER, Settings())
    over, latched = (Alarm(n, n, n, Priority.HIGH, False, 0.5, active=False) for n in "ab")
    changes = (Change.RAISED, over), (Change.LATCHED, latched), (Change.CLEARED, over)
    events = tuple(AlarmEvent(1.0, *change) for change in changes)
    recorder.write(second(0), Update(1.0, alarms=events))
    recorder.save()
    assert Recording(path).alarms() == events
    recorder.close()


@pytest.fixture
def days(path):
    """Return the three parts of a recording from 22:00 to 02:00 two nights later."""
    recorder = Recorder(path, AT_22, Settings(), roll_daily=True)
    for hour in range(28):
        if hour == 10:
            recorder.write(ChangeSettings(Settings(max_lag=3)), None)
            recorder.write(Status("n", Condition.LEAD_OFF), None)
        recorder.write(second(hour * HOUR_S, HOUR_S), None)
        recorder.save()
    recorder.close()
    return [path, *(path.with_name(f"night.day00{n}.bedside") for n in (2, 3))]


def test_parts_roll_at_midnight_and_any_of_them_or_their_folder_opens_all(days):
    assert sorted(days[0].parent.iterdir()) == sorted(days)
    for name in (*days, days[0].parent):
        recording = Recording(name)
        assert counted(recording.blocks()) == (28 * HOUR_S, [])
        assert (recording.info.end_s, recording.info.assumptions) == (28 * HOUR_S, ())
        assert recording.path == days[0]


def test_a_missing_day_is_a_gap_after_which_settings_and_conditions_hold(days):
    days[1].unlink()
    recording = Recording(days[2])
    inputs = list(recording.inputs())
    assert counted(inputs) == (28 * HOUR_S, [(2 * HOUR_S, 26 * HOUR_S)])
    assert ChangeSettings(Settings(max_lag=3)) in inputs
    assert Status("n", Condition.LEAD_OFF) in inputs
    assert "lacks one or more days before night.day003" in recording.info.assumptions[0]


def test_the_last_day_alone_keeps_its_times_and_settings(days):
    days[0].unlink()
    days[1].unlink()
    recording = Recording(days[2])
    assert (recording.info.start_s, recording.settings.max_lag) == (26 * HOUR_S, 3)
    assert counted(recording.blocks(), 26 * HOUR_S) == (28 * HOUR_S, [])


def test_a_missing_last_day_is_told(days):
    days[2].unlink()
    recording = Recording(days[0])
    assert counted(recording.blocks()) == (26 * HOUR_S, [])
    assert "went on after night.day002" in recording.info.assumptions[0]


def test_parts_of_an_earlier_recording_of_that_name_are_kept_and_not_mixed_in(days):
    record_counter(days[0], 4 * HOUR_S, step=HOUR_S, info=AT_22, roll_daily=True, overwrite=True)
    recording = Recording(days[0])
    assert (counted(recording.blocks()), recording.info.assumptions) == ((4 * HOUR_S, []), ())
    assert Recording(days[2]).info.end_s == 28 * HOUR_S


@pytest.fixture
def central_europe(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("needs time.tzset")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(("eve", "hours"), [((3, 29), 23), ((10, 25), 25)])
def test_daylight_saving_moves_midnight_but_no_sample(path, central_europe, eve, hours):
    info = dataclasses.replace(COUNTER, started_at=datetime(2025, *eve, 23))
    record_counter(path, 27 * HOUR_S, step=HOUR_S, info=info, roll_daily=True)
    recording = Recording(path)
    assert counted(recording.blocks()) == (27 * HOUR_S, [])
    assert recording.info.started_at.utcoffset().seconds == (1 if hours == 23 else 2) * HOUR_S
    path.with_name("night.day003.bedside").unlink()
    assert Recording(path).info.end_s == (1 + hours) * HOUR_S


def test_a_live_run_rolls_over_within_two_minutes_of_midnight(path):
    late = dataclasses.replace(COUNTER, started_at=datetime(2025, 1, 14, 23, 59).astimezone())
    record_counter(path, 200, info=late, roll_daily=True)
    assert counted(Recording(path).blocks()) == (200, [])
    path.unlink()
    assert 60 <= Recording(path.parent).info.start_s <= 120


def test_a_follower_goes_on_into_the_next_day(path):
    recorder = Recorder(path, AT_22, Settings(), roll_daily=True)
    log, got = Recording(path).follow(), []
    for hour in range(4):
        recorder.write(second(hour * HOUR_S, HOUR_S), None)
        recorder.save()
        got += iter(log.__next__, None)
    assert recorder.state.path.name == "night.day002.bedside"
    recorder.close()
    assert counted([*got, *log]) == (4 * HOUR_S, [])


def test_a_folder_of_two_recordings_is_refused(path):
    record_counter(path, 1)
    record_counter(path.with_name("other.bedside"), 1)
    with pytest.raises(UserError, match="holds 2 recordings"):
        Recording(path.parent)


def test_a_newer_format_is_refused_by_name(path):
    record_counter(path, 1)
    alter(path, "PRAGMA user_version = 7")
    with pytest.raises(UserError, match=r"night\.bedside: .*format version 7.*newer"):
        Recording(path)


def test_a_changed_header_is_read_with_a_warning(path):
    record_counter(path, 1, label="Smith")
    alter(path, "UPDATE header SET json = replace(json, 'Smith', 'P01')")
    recording = Recording(path)
    assert recording.label == "P01"
    assert "header of night.bedside was edited" in recording.info.assumptions[0]


def test_another_database_is_refused(path):
    alter(path, "CREATE TABLE t (x)")
    with pytest.raises(UserError, match="not a recording"):
        Recording(path)


def test_a_view_in_place_of_a_table_is_not_run(path):
    record_counter(path, 1)
    alter(path, "DROP TABLE header")
    endless = (
        "WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x FROM n) SELECT max(x) json FROM n"
    )
    alter(path, f"CREATE VIEW header AS {endless}")
    with pytest.raises(UserError, match="tables are not those"):
        Recording(path)


def chunk_of(log):
    index = {"before": [[60, 100, "ok"]], "log": log, "events": [], "sizes": [0]}
    return zlib.compress(json.dumps(index).encode() + b"\n")


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"noise",
        lambda: "text",
        lambda: zlib.compress(bytes(100 << 20), 1),
        lambda: zlib.compress(b"[" * 100_000 + b"\n"),
        lambda: chunk_of([["samples", "n", 10**12]]),
        lambda: chunk_of([["gap", {"channel": "n", "seconds": 1e300}]]),
        lambda: chunk_of([["gap", {"channel": "m", "seconds": 1}]]),
        lambda: chunk_of([["mark", {"time": "now", "text": 3}]]),
        lambda: chunk_of([["eval", {}]]),
    ],
)
def test_a_damaged_chunk_becomes_a_gap_and_a_notice(path, make):
    record_counter(path, 180, step=60)
    alter(path, "UPDATE chunks SET data = ? WHERE last = 2", make())
    inputs = list(Recording(path).inputs())
    assert counted(inputs) == (180, [(60, 120)])
    [notice] = (item.text for item in inputs if isinstance(item, Notice))
    assert "night.bedside is damaged" in notice
    assert "60 s to 120 s" in notice


def test_a_rate_correction_in_a_lost_chunk_still_holds(path):
    recorder = Recorder(path, COUNTER, Settings())
    for item in (second(0, 60), RateCorrection("n", 50.0), second(60, 60), second(120, 60)):
        recorder.write(item, None)
        if isinstance(item, Samples):
            recorder.save()
    recorder.close()
    alter(path, "DELETE FROM chunks WHERE last = 2")
    bridge = [item for item in Recording(path).inputs() if isinstance(item, Gap | RateCorrection)]
    assert bridge == [Gap("n", 120.0, "missing from the recording"), RateCorrection("n", 50.0)]


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """A day of chunks, each of a few pages, so that SQLite's tree has more than one level."""
    path, rng = tmp_path_factory.mktemp("long") / "a.bedside", np.random.default_rng(0)
    noise = Channel("noise", Kind.OTHER, "", 15.0)
    recorder = Recorder(
        path, dataclasses.replace(COUNTER, channels=(*COUNTER.channels, noise)), Settings()
    )
    for minute in range(1440):
        recorder.write(second(60 * minute, 60), None)
        recorder.write(Samples("noise", rng.random(900)), None)
        recorder.save()
    recorder.close()
    return path.read_bytes()


@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.999])
def test_a_truncated_file_yields_what_is_whole_and_says_so(long_file, path, share):
    path.write_bytes(long_file[: int(len(long_file) * share)])
    recording = Recording(path)
    end_s, gaps = counted(b for b in recording.blocks() if getattr(b, "channel", "") == "n")
    assert gaps == []
    assert share * DAY_S - 600 < end_s < DAY_S
    assert recording.info.end_s == pytest.approx(end_s, abs=60)
    assert recording.info.assumptions == ("night.bedside is cut short; what is whole was read.",)


@pytest.mark.parametrize("size", [0, 10, 16, 100, 4096])
def test_a_file_cut_before_its_header_ends_gets_a_message(long_file, path, size):
    path.write_bytes(long_file[:size])
    with pytest.raises(UserError, match=r"night\.bedside"):
        Recording(path)


def test_seeded_damage_gives_true_samples_or_a_message(path):
    record_counter(path, 200)
    whole, chance, opened = path.read_bytes(), random.Random(0), 0
    used = [place for place, byte in enumerate(whole) if byte]
    heads = [page + n for page in range(0, len(whole), 4096) for n in range(16)]
    for _ in range(400):
        content = bytearray(whole)
        for place in chance.choices(chance.choice([used, heads]), k=chance.choice([1, 3, 20])):
            content[place] = chance.randrange(256)
        path.write_bytes(content[: chance.choice([None, None, chance.randrange(len(whole))])])
        with contextlib.suppress(UserError):
            inputs, *_ = read_all(path)
            if "The header of" not in "".join(Recording(path).info.assumptions):
                counted(inputs)
                opened += 1
    assert opened > 100


def test_a_long_header_outlives_the_loss_of_the_files_end(tmp_path):
    patient, path = SimulatedPatient(duration_s=300, kinds=(Kind.ECG,)), tmp_path / "a.bedside"
    record(path, patient.info, patient.blocks(), Settings(rules="# Long.\n" * 3000))
    path.write_bytes(path.read_bytes()[:-5000])
    assert Recording(path).info.end_s > 200
