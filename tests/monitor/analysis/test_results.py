import dataclasses

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor import Window, analyze
from monitor.lags.curves import SlidingCurves
from monitor.model.edits import Action, Edit


@pytest.mark.parametrize("window", [Window("rr", 30.0), Window("rr", count=50)])
def test_pieces_change_neither_the_curves_nor_the_steps(monkeypatch, window):
    series = analyze(SimulatedPatient("ectopy", duration_s=200, kinds=[Kind.ECG])).series["rr"]
    whole, steps = series.curves(), series.sliding(window)
    monkeypatch.setattr("monitor.analysis.series._PIECE", 7)
    series = dataclasses.replace(series)  # It has forgotten what it computed.
    parts = SlidingCurves.join(list(series.sliding_in_parts(window)))
    assert len(steps) > 50
    np.testing.assert_array_equal(series.curves().sd1, whole.sd1)
    np.testing.assert_array_equal(parts.time, steps.time)
    np.testing.assert_array_equal(parts.sd2, steps.sd2)


def test_edits_are_never_applied_without_a_word():
    patient = SimulatedPatient(duration_s=30, kinds=[Kind.ECG])
    assert analyze(patient).assumptions == ()
    edited = analyze(patient, edits=[Edit(Action.EXCLUDE, "ECG", 10, 20)])
    assert "edits are applied (1)" in edited.assumptions[0]
