"""Marks and phases in `bedside edit`, and what `analyze --by-label` makes of them."""

import json

import numpy as np
import pytest

from acquisition.source import Intervals, Mark, MarkRole
from monitor import open_source
from tests.monitor.engine.runs import STRAP
from tests.monitor.recording.runs import record

PHASE, NOTE, UNSTATED = MarkRole.PHASE, MarkRole.NOTE, MarkRole.UNSTATED


def tilt_test(folder, phase, note):
    """A beat a second. Rest begins at 0.5 s and tilt at 200.5 s, with a mark 9 s into rest."""
    marks = {0: ("rest", phase), 9: ("Mark 1", note), 200: ("tilt", phase)}
    log = []
    for second in range(300):
        log.append(Intervals("RR", np.array([1000.0])))
        if second in marks:
            log.append(Mark(second + 0.5, marks[second][0], role=marks[second][1]))
    record(folder / "a.bedside", STRAP, log)
    return folder / "a.bedside"


def counts(bedside, path, *flags):
    found = json.loads(bedside("analyze", path, "--by-label", "--json", *flags).out)
    return {each["label"]: each["series"][0]["count"] for each in found["labels"]}


def test_a_mark_takes_nothing_from_a_phase(bedside, tmp_path):
    path = tilt_test(tmp_path, PHASE, NOTE)
    assert counts(bedside, path) == {"rest": 200, "tilt": 100}
    assert counts(bedside, path, "--from", "150") == {"rest": 50, "tilt": 100}
    (tmp_path / "own.csv").write_text("start,end,label\n0,30,own\n")
    assert counts(bedside, path, "--labels", tmp_path / "own.csv") == {"own": 30}


def test_an_earlier_recording_keeps_its_meaning_and_can_be_mended(bedside, tmp_path):
    path = tilt_test(tmp_path, UNSTATED, UNSTATED)
    as_released = {"rest": 9, "Mark 1": 191, "tilt": 100}
    assert counts(bedside, path) == as_released
    bedside("edit", path, "--as-mark", "Mark 1", "--rename", "rest", "supine")
    assert counts(bedside, path) == {"supine": 200, "tilt": 100}
    assert counts(bedside, path, "--from", "250") == {"tilt": 50}
    assert counts(bedside, path, "--no-edits") == as_released


def test_phases_are_added_renamed_moved_ended_and_undone(bedside, tmp_path):
    path = tilt_test(tmp_path, PHASE, NOTE)
    words = "--shift 3:20 3:00 --rename tilt up --phase 250 down --end-phase 290 --delete 9"
    listed = bedside("edit", path, *words.split(), "--mark", "20", "=cough").out.splitlines()
    assert listed[0].startswith("   1  phase 'tilt' at 200.500 s becomes phase 'tilt' at 180.000 s")
    assert counts(bedside, path) == {"rest": 180, "up": 70, "down": 40}
    assert [
        line.split(" s  ")[1] for line in bedside("edit", path, "--marks").out.splitlines()
    ] == [
        "phase 'rest'",
        "mark '=cough'",
        "phase 'up'",
        "phase 'down'",
        "end of a phase",
    ]
    assert bedside("export", path, tmp_path / "a.csv").status == 0
    assert "mark,180.0,70.0,s,,,,up" in (tmp_path / "a.csv").read_text("utf-8-sig")
    for _ in listed:
        bedside("edit", path, "--undo")
    assert counts(bedside, path) == {"rest": 200, "tilt": 100}


def test_another_programs_file_takes_phases(bedside, tmp_path):
    (path := tmp_path / "rr.txt").write_text("800\n" * 100)
    bedside("edit", path, "--phase", "0", "a", "--phase", "40.1", "b")
    assert counts(bedside, path) == {"a": 50, "b": 50}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--phase", "400", "late"], "from 0 s to 300 s"),
        (["--phase", "200.5", "twice"], "the phase 'tilt' is at that time"),
        (["--mark", "5", " "], "the text is empty"),
        (["--mark", "soon", "x"], "not a time"),
        (["--rename", "tlit", "x"], "nothing is called 'tlit'"),
        (["--delete", "100"], "no mark or phase at 100 s"),
        (["--phase", "250", "rest", "--delete", "rest"], "0.500, 250.000"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_and_none_is_saved(
    bedside, tmp_path, words, message
):
    outcome = bedside("edit", path := tilt_test(tmp_path, PHASE, NOTE), *words)
    assert (outcome.status, open_source(path).edits) == (2, ())
    assert message in outcome.err
