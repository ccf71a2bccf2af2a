import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from acquisition.source import Stretch
from monitor.model.values import Values
from monitor.presets.blocks import Select
from monitor.presets.selection import Piece, cleanest, counted, pieces_of

FLAGS = st.lists(st.sampled_from("......xg"), min_size=1, max_size=60)


def piece(flags):
    """One value a second: x is rejected, and g follows a gap."""
    flags, time = np.array(list(flags)), np.arange(1.0, len(flags) + 1)
    values = Values(time, time, (flags == "x").astype(np.uint8), flags == "g", time < 0)
    return Piece(0.0, time[-1], values)


@given(FLAGS, st.integers(4, 20))
def test_by_count_it_is_the_earliest_unbroken_run_with_the_fewest_rejected(flags, count):
    runs = [
        (end - start, -flags[start:end].count("x"), -start)
        for start in range(len(flags))
        for end in range(start + 1, min(start + count, len(flags)) + 1)
        if "g" not in flags[start + 1 : end]
    ]
    length, _, start = max(runs)
    (found,) = cleanest([piece(flags)], Select(None, count, None, False, 1))
    assert found.values.time.tolist() == list(range(1 - start, 1 - start + length))


@given(FLAGS, st.integers(2, 20))
def test_by_time_it_is_the_earliest_stretch_with_the_least_time_lost(flags, seconds):
    starts = range(max(len(flags) - seconds, 0) + 1)
    start = max(starts, key=lambda start: flags[start : start + seconds].count("."))
    (found,) = cleanest([piece(flags)], Select(seconds, None, None, False, 1))
    assert (found.start_s, found.end_s) == (start, min(start + seconds, len(flags)))
    assert found.values.time.tolist() == list(range(start + 1, int(found.end_s) + 1))


def test_stretches_that_touch_are_one_and_no_pair_spans_two_even_when_joining():
    stretches = [Stretch(10, 14, "a"), Stretch(0, 3, "a"), Stretch(3, 5, "b")]
    pieces = pieces_of(piece("..x........."), stretches)
    assert [(each.start_s, each.end_s) for each in pieces] == [(0, 5), (10, 12)]
    joined = counted(pieces, "join")
    assert joined.time.tolist() == [1, 2, 4, 5, 11, 12]
    assert joined.time[joined.gap_before].tolist() == [11]
