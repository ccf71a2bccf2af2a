"""A detector that is listened to gives what one that is pushed gives, only later."""

import numpy as np
import pytest

from monitor import PulseDetector
from monitor.detectors.events import Events
from monitor.detectors.lead import LeadDetector
from tests.kernels.signals import ecg, pulse_train
from tests.kernels.test_without_jit import troubled


@pytest.mark.parametrize("every", [3, 1000])
@pytest.mark.parametrize("kind", [LeadDetector, PulseDetector])
def test_listening_tells_of_every_event_and_loses_none(kind, every):
    samples = troubled(ecg(60, 130)[0] if kind is LeadDetector else pulse_train(60, 130), 130)
    pushed, listened = kind(130), kind(130)
    found, heard, plain = [], [], 0
    for number, block in enumerate(np.array_split(samples, 400), 1):
        expected, times = pushed.push(block), listened.listen(block)
        if times is not None:
            assert (times, expected.quality) == (expected.time.tolist(), ())
            assert not expected.gap_before.any()
            plain += len(times)
        found.append(expected)
        if times is None or number % every == 0:
            heard.append(listened.push([]))
            getattr(listened, "signs", []).clear()
    whole, late = Events.join([*found, pushed.flush()]), Events.join([*heard, listened.flush()])
    assert late.to_frame().equals(whole.to_frame())
    assert late.quality == whole.quality
    assert plain > 15
