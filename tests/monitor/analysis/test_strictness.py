"""Screening's strictness changes what is rejected, and is told wherever results are."""

import json

import numpy as np
import pytest

import monitor
from monitor.model.settings import STRICTNESS, Settings
from monitor.report.methods import screening_in_short, screening_methods


@pytest.mark.parametrize(
    ("strictness", "kept"), [("lenient", [1, 1, 0]), ("normal", [1, 0, 0]), ("strict", [0, 0, 0])]
)
def test_each_level_rejects_what_the_manual_says(strictness, kept):
    rr_ms, heights = np.full(200, 1000.0), np.ones(200)
    rr_ms[[50, 100, 150]], heights[[50, 100, 150]] = (915, 880, 800), (2.7, 3.5, 4.5)
    for values, signal in ((rr_ms, "rr"), (heights, "pulse_amplitude")):
        found = monitor.analyze(values, signal=signal, strictness=strictness).series[signal]
        assert found.values.accepted[[50, 100, 150]].tolist() == kept


def test_the_flag_is_told_stored_and_never_idle(bedside, tmp_path):
    np.savetxt(path := tmp_path / "rr.txt", np.full(100, 800))
    assert "Screening: auto, strict." in bedside("analyze", path, "--strictness", "strict").out
    stored = json.loads(bedside("analyze", path, "--strictness", "strict", "--json").out)
    settings = Settings.from_dict(stored["settings"])
    assert STRICTNESS[settings.strictness] == 0.7
    assert screening_in_short(settings).startswith("automatic, strict")
    assert "2.4-fold" in " ".join(screening_methods(settings, ("pulse_amplitude",)))
    refused = bedside("analyze", path, "--strictness", "strict", "--screening", "off")
    assert "add --screening auto" in refused.err
