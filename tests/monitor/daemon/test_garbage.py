import contextlib
import gc
import weakref
from collections import deque

import pytest

from monitor.daemon.garbage import FULL_EVERY_S, Collector


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def collector():
    with contextlib.closing(Collector(0.0)) as collector:
        yield collector
    gc.unfreeze()
    assert gc.isenabled()


def test_new_objects_do_not_pile_up_while_their_number_is_steady(collector):
    remembered = deque(([] for _ in range(20_000)), maxlen=20_000)
    for turn in range(300):
        collector.collect(turn)
        remembered.extend([] for _ in range(100))
    assert len(gc.get_objects(0)) < 1000


def test_a_new_cycle_goes_at_once_and_an_old_one_within_the_hour(collector):
    kept = Cycle()
    new, old = weakref.ref(Cycle()), weakref.ref(kept)
    collector.collect(1.0)
    del kept
    collector.collect(2.0)
    assert (new() is None, old() is None) == (True, False)
    collector.collect(FULL_EVERY_S)
    assert old() is None
