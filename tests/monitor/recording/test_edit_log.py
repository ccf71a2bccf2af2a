import json
from pathlib import Path

import pytest

from acquisition.errors import UserError
from monitor.model.edits import Action, Edit
from monitor.recording.edit_log import EditLog
from tests.monitor.recording.runs import record_counter

REJECT, MOVE = Edit(Action.REJECT, "ECG", 1.25), Edit(Action.MOVE, "ECG", 2.1, 2.2)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n")
    return tmp_path / "rr.txt"


def test_edits_and_undos_last_and_the_data_is_untouched(path):
    log = EditLog(path)
    assert log.undo() is None
    assert list(path.parent.iterdir()) == [path]
    for edit in (REJECT, MOVE, REJECT):
        log.add(edit)
    assert log.undo() == REJECT
    assert log.edits == EditLog(str(path)).edits == (REJECT, MOVE)
    assert len(log.path.read_text().splitlines()) == 4
    assert path.read_text() == "800\n810\n"


def test_two_logs_of_one_file_lose_nothing(path):
    one, other = EditLog(path), EditLog(path)
    one.add(REJECT)
    other.add(MOVE)
    assert other.edits == (REJECT, MOVE)


@pytest.mark.parametrize(("cut", "left"), [(9, ()), (1, (REJECT,))])
def test_a_line_torn_by_a_crash_is_dropped_unless_it_is_whole(path, cut, left):
    log = EditLog(path)
    log.add(REJECT)
    log.path.write_bytes(log.path.read_bytes()[:-cut])
    EditLog(path).add(MOVE)
    assert EditLog(path).edits == (*left, MOVE)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("nonsense", "not an edit"), ("[1]", "not an edit"), ('{"version": 4}', "a newer")],
)
def test_a_bad_line_is_named(path, line, cause):
    log = EditLog(path)
    log.add(REJECT)
    log.path.write_text(f"{log.path.read_text()}{line}\n")
    with pytest.raises(UserError, match=f"line 2: .*{cause}"):
        EditLog(path)


@pytest.mark.parametrize(
    "edit", [Edit(Action.MOVE, "ECG", 1.0), Edit(Action.ADD, "ECG", float("nan"))]
)
def test_an_impossible_edit_is_refused(path, edit):
    with pytest.raises(UserError):
        EditLog(path).add(edit)
    assert EditLog(path).edits == ()


def test_a_log_that_cannot_be_written_says_what_to_do(path):
    log = EditLog(path)
    log.path.mkdir()
    with pytest.raises(UserError, match="a folder that you can write to"):
        log.add(REJECT)
    assert log.edits == ()


def test_the_edits_of_an_overwritten_recording_do_not_apply_to_the_new_one(tmp_path):
    path = tmp_path / "a.bedside"
    record_counter(path, 1)
    EditLog(path).add(REJECT)
    record_counter(path, 1, overwrite=True)
    assert EditLog(path).edits == ()
    EditLog(path).add(MOVE)
    assert EditLog(path).edits == (MOVE,)


def test_all_names_of_a_wfdb_record_share_one_log(tmp_path):
    (tmp_path / "100.hea").touch()
    paths = {EditLog(tmp_path / name).path for name in ("100", "100.hea", "100.dat", "100.atr")}
    assert paths == {Path(tmp_path, "100.hea.edits.jsonl")}


def test_an_edit_of_many_beats_is_one_line_and_one_undo_and_both_name_their_maker(
    path, monkeypatch
):
    monkeypatch.setenv("BEDSIDE_EDITOR", "Zoë")
    log, many = EditLog(path), Edit(Action.REJECT, "ECG", 1.0, more_s=(2.0, 3.0))
    log.add(many)
    (saved,) = EditLog(path).edits
    assert (saved, saved.by) == (many, "Zoë")
    EditLog(path).undo()
    assert log.undo() is None
    assert json.loads(log.path.read_text().splitlines()[1])["by"] == "Zoë"


@pytest.mark.parametrize(
    "more", [{"more_s": (3.0,)}, {"more_s": (3.0,), "more_to_s": (float("nan"),)}]
)
def test_a_further_stretch_without_an_end_is_refused(path, more):
    with pytest.raises(UserError):
        EditLog(path).add(Edit(Action.EXCLUDE, "ECG", 1.0, 2.0, **more))
    assert not EditLog(path).edits
