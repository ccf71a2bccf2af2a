"""Any float64 array as bytes, without loss, in a form that deflates well.

Values that a converter's scale gives exactly are stored as differences of counts. The others,
such as NaN, are patched in afterwards, or if they are many the whole array is kept as it is.
"""

import struct

import numpy as np

from acquisition.source import Scale
from kernels.arrays import Floats
from kernels.packing.steps import LARGEST_COUNT, pack_steps

_HEAD = struct.Struct("<BBII")
_AS_FLOATS = 0
_UNSCALED = Scale()


def pack(values: Floats, scale: Scale | None, *, thorough: bool = False) -> bytes:
    """Return the values as bytes. `thorough` takes longer, and gives what deflates better."""
    scale = scale or _UNSCALED
    if not thorough and (packed := _packed_quickly(values, scale)):
        return packed
    with np.errstate(all="ignore"):
        nearest = np.rint(values * scale.counts_per_unit + scale.zero_count)
        counts = np.where(np.abs(nearest) < LARGEST_COUNT, nearest, 0.0).astype(np.int32)
        odd = (scale.physical(counts).view(np.int64) != values.view(np.int64)).nonzero()[0]
    if 2 * len(odd) >= len(values):
        return _HEAD.pack(_AS_FLOATS, 8, len(values), 0) + _planes(values.astype("<f8"))
    order, steps = 1, _differences(counts)
    if thorough and _cost(bends := _differences(steps)) < _cost(steps):
        order, steps = 2, bends
    folded = (steps << 1) ^ (steps >> 31)
    width = 2 if folded.max() < 1 << 16 else 4
    packed = _HEAD.pack(order, width, len(values), len(odd)) + _planes(folded.astype(f"<u{width}"))
    if len(odd):
        packed += _planes(_differences(odd).astype("<u4")) + values[odd].astype("<f8").tobytes()
    return packed


def load_kernel() -> None:
    """Make `pack` quicker. Until then it uses NumPy, so that no saving waits for the compiler."""
    pack_steps(np.empty(0), 1.0, 0.0, np.empty(0, np.uint8))


def _packed_quickly(values: Floats, scale: Scale) -> bytes | None:
    """Return what `pack` does if the steps are small and there is nothing to patch."""
    if not (getattr(pack_steps, "overloads", None) and len(values) and values.flags.carray):
        return None
    planes = np.empty(2 * len(values), np.uint8)
    is_packed = pack_steps(values, float(scale.counts_per_unit), float(scale.zero_count), planes)
    return _HEAD.pack(1, 2, len(values), 0) + planes.tobytes() if is_packed else None


def unpack(packed: bytes | memoryview, scale: Scale | None) -> Floats:
    """Undo `pack`, or raise `ValueError` or `IndexError`."""
    if len(packed) < _HEAD.size:
        raise ValueError("an array is cut short")
    order, width, count, patches = _HEAD.unpack_from(packed)
    body, size = np.frombuffer(packed, np.uint8, offset=_HEAD.size), count * width
    is_known = (order, width) in ((_AS_FLOATS, 8), (1, 2), (1, 4), (2, 2), (2, 4))
    if not is_known or len(body) != size + 12 * patches:
        raise ValueError("an array does not match its head")
    if order == _AS_FLOATS:
        return _from_planes(body[:size], "<f8").astype(np.float64, copy=False)
    folded = _from_planes(body[:size], f"<u{width}").astype(np.int32)
    counts = (folded >> 1) ^ -(folded & 1)
    for _ in range(order):
        counts = counts.cumsum(dtype=np.int32)
    with np.errstate(all="ignore"):
        values = (scale or _UNSCALED).physical(counts)
    if patches:
        places = _from_planes(body[size : size + 4 * patches], "<u4").cumsum()
        values[places] = np.frombuffer(body[size + 4 * patches :], "<f8")
    return values


def _differences(numbers: np.ndarray) -> np.ndarray:
    steps = numbers.copy()
    steps[1:] -= numbers[:-1]
    return steps


def _cost(steps: np.ndarray) -> float:
    """Estimate the bits that steps need, from a part of them."""
    return float(np.log2(1.0 + np.abs(steps[::7])).sum())


def _planes(numbers: np.ndarray) -> bytes:
    """Return every number's lowest byte, then the next: the high ones are nearly all alike."""
    return numbers.view(np.uint8).reshape(-1, numbers.itemsize).T.tobytes()


def _from_planes(planes: np.ndarray, dtype: str) -> np.ndarray:
    width = np.dtype(dtype).itemsize
    joined = np.empty(len(planes), np.uint8)
    for index, plane in enumerate(planes.reshape(width, len(planes) // width)):
        joined[index::width] = plane
    return joined.view(dtype)
