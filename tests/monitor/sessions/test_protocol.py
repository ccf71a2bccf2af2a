"""A protocol's file, and a session's way through it."""

import dataclasses
from pathlib import Path

import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from benchmarks.speed._stepped import SteppedSession
from monitor import Settings
from monitor.cli import terminal
from monitor.model.phases import phases
from monitor.model.protocol import parse_protocol, progress, read_protocol

TILT = read_protocol(Path(__file__).parents[3] / "examples" / "tilt.toml")


def test_the_terminal_runs_a_protocol_around_a_mark_and_an_unplanned_phase():
    session = SteppedSession(SimulatedPatient(kinds=(Kind.ECG,)), Settings(protocol=TILT))
    shown = []
    for at_s, line in (
        (5, "g"),
        (14, "m cough"),
        (310, "g talk"),
        (320, "G"),
        (330, "g"),
        (340, "g"),
    ):
        view = session.run_to(at_s).view()
        shown.append(next(line for line in terminal.lines(view) if "g, Enter" in line))
        session.submit(terminal.typed_input(f"{line}\n", view))
    assert shown == [
        "g, Enter: begin rest",
        "Phase rest: 0:09 of 5:00   g, Enter: begin tilt",
        "Phase rest: 5:05 of 5:00   TIME IS UP   g, Enter: begin tilt",
        "Phase talk: 0:10   g, Enter: begin tilt",
        "Phase tilt: 0:10 of 5:00   g, Enter: begin recovery",
        "Phase recovery: 0:10 of 5:00   g, Enter: end it",
    ]
    view = session.view()
    found = [(s.label, round(s.end_s - s.start_s)) for s in phases(view.marks, view.info, 400)]
    assert found == [("rest", 305), ("talk", 10), ("tilt", 10), ("recovery", 10)]
    assert terminal.typed_input("g\n", view) is None


def test_a_renamed_phase_keeps_its_place_in_the_protocol():
    renamed = dataclasses.replace(progress([], TILT, 0).next_mark(0), text="supine")
    now = progress([renamed], TILT, 61)
    assert (now.timer, now.coming[0].name) == ("1:01 of 5:00", "tilt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'phase' is missing"),
        ('[[phase]]\nname = " "', "one line of 1 to 200"),
        ('[[phase]]\nname = "a"\nduration = 5', "did you mean 'duration_s'"),
        ('[[phase]]\nname = "a"\nduration_s = 0', "at least 1"),
        ('[[phase]]\nname = "a"\n' * 201, "the most is 200"),
    ],
    ids=range(5),
)
def test_a_bad_protocol_is_refused_before_anything_starts(bedside, tmp_path, text, message):
    (path := tmp_path / "p.toml").write_text(text)
    outcome = bedside("live", "--protocol", path, "--record", tmp_path / "a.bedside")
    assert (outcome.status, message in outcome.err, str(path) in outcome.err) == (2, True, True)
    assert not (tmp_path / "a.bedside").exists()


def test_a_phases_name_may_have_a_no_break_space():
    assert parse_protocol('[[phase]]\nname = "tilt\xa070°"')[0].name == "tilt\xa070°"
