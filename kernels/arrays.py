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

_CACHE_LINE = 64


def new_state(dtype: np.dtype[Any]) -> Records:
    """Return one zeroed record, in an array so that a kernel can change it in place.

    Its fields are attributes also when the JIT is off, as they are inside compiled code.
    """
    return aligned_records(1, dtype)


def aligned_records(count: int, dtype: np.dtype[Any]) -> Records:
    """Return zeroed records that begin on a cache line: a vector across two costs double."""
    size = count * dtype.itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(_with_attributes(dtype))


def aligned_dtype(fields: list[tuple[Any, ...]]) -> np.dtype[Any]:
    """Return a record's type in which each field that fills a cache line also begins on one."""
    packed, offsets, size = np.dtype(fields), [], 0
    formats = [packed[name] for name in packed.names or ()]
    for each in formats:
        offsets.append(size + -size % _CACHE_LINE if each.itemsize >= _CACHE_LINE else size)
        size = offsets[-1] + each.itemsize
    layout = {"names": packed.names, "formats": formats, "offsets": offsets}
    return np.dtype({**layout, "itemsize": size + -size % _CACHE_LINE})  # type: ignore[call-overload,no-any-return]


def new_records(count: int, dtype: np.dtype[Any]) -> Records:
    """Return zeroed records whose fields are attributes, with the JIT on or off."""
    return np.zeros(count, _with_attributes(dtype))


@functools.cache
def _with_attributes(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """One object for each type: Numba compares any other field by field, at every call."""
    return np.dtype((np.record, dtype))
