import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from acquisition.source import Scale
from monitor.recording.packing import _packed_quickly, load_kernel, pack, unpack

SCALES = st.none() | st.builds(Scale, st.floats(), st.floats())


@pytest.fixture(autouse=True, scope="module")
def kernel():
    load_kernel()


@given(arrays(np.uint64, st.integers(0, 40)), SCALES, st.booleans())
def test_any_bits_come_back(bits, scale, thorough):
    packed = pack(bits.view(np.float64), scale, thorough=thorough)
    assert unpack(packed, scale).tobytes() == bits.tobytes()


@given(
    arrays(np.int64, 50, elements=st.integers(-(2**28), 2**28)),
    st.dictionaries(st.integers(0, 49), st.floats(), max_size=20),
    st.booleans(),
)
def test_counts_with_stray_values_come_back(counts, strays, thorough):
    scale = Scale(200.0, 1024.0)
    values = scale.physical(counts)
    values[list(strays)] = list(strays.values())
    assert unpack(pack(values, scale, thorough=thorough), scale).tobytes() == values.tobytes()


@given(
    arrays(np.int64, st.integers(1, 40), elements=st.integers(-16_000, 16_000)),
    st.sampled_from([Scale(), Scale(200, 1024), Scale(-3.3, 0.5)]),
)
def test_the_kernel_packs_small_steps_as_numpy_does(counts, scale):
    values = scale.physical(counts)
    strided = values.repeat(2)[::2] if len(values) > 1 else np.broadcast_to(values, 1)
    assert _packed_quickly(strided, scale) is None
    assert _packed_quickly(values, scale) == pack(strided, scale)


@pytest.mark.parametrize("odd", [-0.0, 0.5, np.nan, np.inf, 40_000.0])
def test_the_kernel_leaves_what_is_no_small_step_to_numpy(odd):
    assert _packed_quickly(np.array([1.0, odd, 2.0]), Scale()) is None


def test_missing_samples_do_not_spoil_the_packing_of_counts():
    scale = Scale(200.0, 1024.0)
    values = scale.physical(np.random.default_rng(0).integers(-4, 5, 10_000).cumsum())
    values[3000:3500] = np.nan
    assert len(zlib.compress(pack(values, scale))) < 0.7 * len(values)


def test_an_array_that_claims_more_than_it_holds_is_refused():
    with pytest.raises(ValueError, match="does not match"):
        unpack(bytes([1, 2]) + (2**32 - 1).to_bytes(4, "little") + bytes(8), None)
