import numpy as np
import pytest

from kernels import findings
from kernels.screening import verdicts as v
from kernels.screening.queueing import queue_intervals

SHARED = v.ODD_SHAPE | v.REJECTED_BY_EDIT | v.ACCEPTED_BY_EDIT | findings.TRAITS


@pytest.mark.parametrize("ignored", [0, v.LABELLED_ABNORMAL])
def test_an_interval_has_the_flags_of_both_its_beats(ignored):
    rng = np.random.default_rng(0)
    flags, times = rng.integers(0, 2048, 201).astype(np.uint16), np.arange(200.0)
    before, own = flags[:-1], flags[1:]
    after_gap = np.where(before & v.FIRST, before & v.GAP_BEFORE, 0)
    expected, ends = (own | before & SHARED | after_gap) & ~np.uint16(ignored), own & v.FIRST == 0

    queue = np.zeros(203), np.zeros(203), np.zeros(203, np.uint16)
    count = queue_intervals((times, 7 * times, own), int(flags[0]), 1000.0, ignored, queue, 3)
    assert [each[3:count].tolist() for each in queue] == [
        times[ends].tolist(),
        (7 * times[ends] / 1000).tolist(),
        expected[ends].tolist(),
    ]
