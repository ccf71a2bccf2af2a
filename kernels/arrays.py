"""Names for the array types that kernels take."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.uint16]
Mask: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]


def new_state(dtype: np.dtype[Any]) -> Records:
    """Return one zeroed record, in an array so that a kernel can change it in place.

    Its fields are attributes also when the JIT is off, as they are inside compiled code.
    """
    return new_records(1, dtype)


def new_records(count: int, dtype: np.dtype[Any]) -> Records:
    """Return zeroed records whose fields are attributes, with the JIT on or off."""
    return np.zeros(count, _with_attributes(dtype))


@functools.cache
def _with_attributes(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """One object for each type: Numba compares any other field by field, at every call."""
    return np.dtype((np.record, dtype))
