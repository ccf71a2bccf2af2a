"""Plain Python is every kernel's twin: it checks each index, which compiled code does not."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Kind
from benchmarks.accuracy.leads import as_source
from monitor import BreathDetector, PulseDetector, RPeakDetector, analyze, hrv, lag_bands
from tests.kernels.signals import breathing, detect, during, ecg, noise, pulse_train
from tests.monitor.engine.runs import strap


def troubled(x, rate_hz):
    """Add noise, a silence, a dropout and a fall of gain to a minute of signal."""
    x[during(12, 18, rate_hz)] = 2 * noise(6, rate_hz)
    x[during(25, 31, rate_hz)] = 0
    x += 0.01 * noise(60, rate_hz)
    x[during(38, 39, rate_hz)] = np.nan
    x[during(48, 60, rate_hz)] *= 0.1
    return x


def results():
    found = [
        detect(RPeakDetector(130), troubled(ecg(60, 130)[0], 130)),
        detect(RPeakDetector(2000), ecg(6, 2000)[0]),
        detect(PulseDetector(50), troubled(pulse_train(60, 50), 50)),
        detect(BreathDetector(25), troubled(breathing(60, 25, 40)[0], 25)),
    ]
    rng = np.random.default_rng(0)
    intervals = np.where(rng.random(300) < 0.1, rng.choice([400, 1600], 300), 800 + rng.random(300))
    series = analyze(SimulatedPatient("ectopy", duration_s=60)).series.values()
    fibrillating = replace(SCENARIOS["ventricular-fibrillation"], episode_start_s=10.0)
    patient = SimulatedPatient(fibrillating, duration_s=14, kinds=[Kind.ECG], block_s=14)
    lead = next(patient.blocks()).values
    heart = analyze(as_source(patient.info.channels[0].rate_hz, lead, -lead)).channels[0]
    return [
        np.r_[heart.events.time, heart.events.traits, [change.time for change in heart.rhythm]],
        *(np.r_[each.time, each.amplitude] for each in found),
        strap(intervals).verdict,
        np.nan_to_num([*hrv(intervals[:150], accepted=intervals[:150] > 500).values()]),
        lag_bands(intervals, accepted=intervals > 500).low.sd1,
        *(np.r_[each.values.value, each.values.verdict, each.curves().sd1[:3]] for each in series),
    ]


def test_the_kernels_give_the_same_with_the_compiler_off():
    code = (
        "import pickle, sys; from tests.kernels.test_without_jit import results;"
        "pickle.dump(results(), sys.stdout.buffer)"
    )
    environment, root = {**os.environ, "NUMBA_DISABLE_JIT": "1"}, Path(__file__).parents[2]
    plain = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=root)
    for compiled, twin in zip(results(), pickle.loads(plain), strict=True):
        assert len(twin) > 10
        assert compiled == pytest.approx(twin, rel=1e-9)
