import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor.model.edits import Action, Edit
from monitor.model.values import Verdict
from tests.monitor.engine.runs import Run, recut, strap

STEADY = [1000] * 20


def edited(intervals, *edits):
    return strap(intervals, edits=[Edit(Action(action), "RR", *times) for action, *times in edits])


def test_rejecting_a_beat_masks_both_its_intervals():
    found = edited(STEADY, ("reject", 10.02))
    assert found.time[found.verdict == Verdict.EDITED].tolist() == [10, 11]


def test_accepting_a_beat_overrules_screening():
    assert edited([*STEADY, 600, 1400, *STEADY], ("accept", 20.6)).accepted.all()


def test_the_later_of_two_edits_holds():
    assert edited(STEADY, ("reject", 10), ("accept", 10)).accepted.all()


@pytest.mark.parametrize(
    ("faulty", "edits"),
    [
        ([2000], [("add", 21)]),
        ([300, 700, 1000], [("remove", 20.3)]),
        ([700, 1300], [("move", 20.7, 21)]),
        ([970, 1030], [("move", 20.97, 21)]),
        ([1300, 700], [("move", 21.3, 20.5), ("move", 20.5, 21)]),
        ([1000, 1000], [("add", 20.5), ("remove", 20.5)]),
        ([1000, 1000], [("add", 21)]),
    ],
)
def test_a_corrected_series_is_the_clean_one(faulty, edits):
    found = edited(STEADY + faulty + STEADY, *edits)
    np.testing.assert_allclose(found.value, [1000] * 42)
    assert found.accepted.all()


def test_an_added_beat_can_be_rejected_afterwards():
    found = edited([*STEADY, 2000, *STEADY], ("add", 21), ("reject", 21))
    assert found.time[~found.accepted].tolist() == [21, 22]


@pytest.mark.parametrize(("stretch", "last", "first"), [((5.5, 9.5), 5, 11), ((5.2, 5.4), 5, 7)])
def test_an_excluded_stretch_becomes_a_gap(stretch, last, first):
    found = edited(STEADY, ("exclude", *stretch))
    (index,) = np.flatnonzero(found.gap_before)
    assert found.time[index - 1 : index + 1].tolist() == [last, first]


def test_edits_of_another_channel_or_of_no_beat_change_nothing():
    edits = [Edit(Action.REJECT, "PPG", 10), Edit(Action.REJECT, "RR", 10.5)]
    assert strap(STEADY, edits=edits).accepted.all()


def test_edits_of_detected_beats_do_not_depend_on_cuts():
    patient = SimulatedPatient(duration_s=140, kinds=(Kind.ECG,))
    beat = patient.truth(140).beats.time
    edits = [
        Edit(Action.MOVE, "ECG", beat[20], beat[20] - 0.2),
        Edit(Action.ADD, "ECG", beat[40] + 0.4),
        Edit(Action.EXCLUDE, "ECG", 50, 60),
    ]
    whole = Run(patient.info, patient.blocks(), edits=edits)
    assert beat[40] + 0.4 in whole.events["ECG"].time
    cut = Run(patient.info, recut(patient.blocks(), np.random.default_rng(0), 20), edits=edits)
    np.testing.assert_equal(cut.everything(), whole.everything())
