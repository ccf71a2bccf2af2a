import json

import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor import analyze, open_source
from monitor.model.edits import Action, Edit
from tests.monitor.recording.runs import record


@pytest.fixture
def path(tmp_path):
    """Beats at 0.8 s, 1.6 s and so on."""
    (tmp_path / "rr.txt").write_text("800\n" * 100)
    return tmp_path / "rr.txt"


def counts(bedside, path, *flags):
    series = json.loads(bedside("analyze", path, "--json", *flags).out)["series"][0]
    return series["count"], series["accepted"]


def test_edits_are_made_in_order_listed_and_undone(bedside, path):
    assert bedside("edit", path).out == "no edits\n"
    made = bedside("edit", path, "--exclude", "1:00", "1:10", "--reject", "8.01")
    assert made.out == bedside("edit", path).out
    assert [line.split()[:2] for line in made.out.splitlines()] == [
        ["1", "exclude"],
        ["2", "reject"],
    ]
    assert "60.000 s to 70.000 s" in made.out
    count, accepted = counts(bedside, path)
    assert accepted == count - 2 < 90
    assert counts(bedside, path, "--no-edits") == (100, 100)
    assert len(bedside("edit", path, "--undo").out.splitlines()) == 1
    assert counts(bedside, path) == (count, count)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--reject", "8", "--remove", "8.3"], "no beat at 8.3 s; the nearest is at 8.000 s"),
        (["--add", "500"], "from 0 s to 80 s"),
        (["--move", "8", "500"], "from 0 s to 80 s"),
        (["--exclude", "90", "99"], "from 0 s to 80 s"),
        (["--exclude", "30", "20"], "must come after FROM"),
        (["--move", "8", "12.3"], "the beat at 8.800 s is in the way"),
        (["--move", "8", "7.21"], "the beat at 7.200 s is in the way"),
        (["--add", "8.3", "--move", "8", "8.5"], "the beat at 8.300 s is in the way"),
        (["--reject", "soon"], "not a time"),
        (["--undo"], "no edit to undo"),
        (["--undo", "--add", "3"], "alone"),
    ],
)
def test_an_edit_that_would_do_nothing_is_refused_and_none_is_saved(bedside, path, words, message):
    outcome = bedside("edit", path, *words)
    assert (outcome.status, open_source(path).edits) == (2, ())
    assert message in outcome.err


def test_a_beat_may_move_past_one_that_was_removed(bedside, path):
    assert bedside("edit", path, "--remove", "8.8", "--move", "8", "9").status == 0
    assert counts(bedside, path)[0] == 99


def test_the_heart_is_edited_unless_another_signal_is_named(bedside, tmp_path):
    path, patient = (
        tmp_path / "a.bedside",
        SimulatedPatient(duration_s=30, kinds=(Kind.PPG, Kind.ECG)),
    )
    record(path, patient.info, patient.blocks())
    pulse_s, beat_s = (float(each.events.time[9]) for each in analyze(patient).channels)
    assert bedside("edit", path, "--move", beat_s, beat_s + 0.1).status == 0
    assert bedside("edit", path, "--signal", "ppg", "--remove", pulse_s).status == 0
    assert open_source(path).edits == (
        Edit(Action.MOVE, "ECG", beat_s, beat_s + 0.1),
        Edit(Action.REMOVE, "PPG", pulse_s),
    )


def test_temperatures_can_only_be_excluded(bedside, tmp_path):
    (path := tmp_path / "skin.csv").write_text("temperature (°C)\n" + "33.5\n33.6\n" * 20, "utf-8")
    assert "no beats" in bedside("edit", path, "--add", "200").err
    assert bedside("edit", path, "--exclude", "170", "370").status == 0
    assert counts(bedside, path)[0] == 38


def test_an_edit_names_its_maker_in_the_log_and_nowhere_else(bedside, path, monkeypatch):
    monkeypatch.setenv("BEDSIDE_EDITOR", "night shift")
    bedside("edit", path, "--reject", "8")
    listed = bedside("edit", path, "--reject", "16", "--by", "Reader Two").out.splitlines()
    assert [line.split("  by ")[1] for line in listed] == ["night shift", "Reader Two"]
    page = path.with_name("page.html")
    for flags in ((), ("--anonymise",)):
        said = bedside("analyze", path, "--json", "--report", page, "--overwrite", *flags).out
        assert "2 to reject" in page.read_text("utf-8")
        assert not any(
            name in said + page.read_text("utf-8") for name in ("Reader Two", "night sh")
        )
