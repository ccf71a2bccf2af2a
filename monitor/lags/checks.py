"""Turn a caller's arguments into what the kernels take, or say what is wrong with them."""

import math
import operator
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from kernels.arrays import Floats, Mask
from monitor.lags import LARGEST_LAG


def checked_limits(max_lag: int, seconds: float | None, count: int | None) -> None:
    """Refuse a window that cannot be."""
    if not 1 <= _whole("max_lag", max_lag) <= LARGEST_LAG:
        raise ValueError(f"max_lag must be from 1 to {LARGEST_LAG}, not {max_lag}")
    if seconds is not None and count is not None:
        raise ValueError("give a window seconds or count, not both")
    if seconds is not None:
        checked_duration("seconds", seconds)
    if count is not None and not 1 <= _whole("count", count) < 2**63:
        raise ValueError(f"count must be at least 1, not {count}")


def checked_duration(name: str, seconds: float) -> None:
    """Refuse a length of time that is not above zero."""
    if not isinstance(seconds, Real) or isinstance(seconds, np.timedelta64):
        raise ValueError(f"{name} must be a number of seconds, not {seconds!r}")
    if not 0 < float(seconds) < math.inf:
        raise ValueError(f"{name} must be finite and above 0, not {seconds}")


def checked_values(
    values: ArrayLike, accepted: ArrayLike | None, gap_before: ArrayLike | None
) -> tuple[Floats, Mask]:
    """Return the values with NaN where they are rejected, and the mask of gaps."""
    numbers = _numbers("values", values)
    if accepted is not None:
        numbers = np.where(_mask("accepted", accepted, len(numbers)), numbers, np.nan)
    if gap_before is None:
        return numbers, np.zeros(len(numbers), np.bool_)
    return numbers, _mask("gap_before", gap_before, len(numbers))


def checked_times(times: ArrayLike, length: int, clock: float) -> Floats:
    """Return times that are finite, in order, and not before `clock`."""
    seconds = _numbers("times", times)
    _check_length("times", seconds, length)
    if length == 0:
        return seconds
    check_time(seconds[0], clock)
    in_order = seconds[1:] >= seconds[:-1]
    if not in_order.all():
        index = int(in_order.argmin())
        check_time(seconds[index + 1], seconds[index])
    check_time(seconds[-1], clock)
    return seconds


def check_time(time: float, clock: float) -> None:
    """Refuse a time that is not finite, or lies before `clock`."""
    if not math.isfinite(time):
        raise ValueError(f"times must be finite, not {time}")
    if time < clock:
        raise ValueError(f"times must not run backwards, but {time} s comes after {clock} s")


def _whole(name: str, number: int) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, not {number!r}") from None


def _numbers(name: str, given: ArrayLike) -> Floats:
    if not hasattr(given, "dtype"):
        given = np.asarray(given)
    # NumPy would read dates and durations as nanoseconds, and NaT as a number.
    if getattr(given.dtype, "kind", "") in ("m", "M"):
        raise ValueError(
            f"{name} must be numbers, not {given.dtype}; divide a difference of times by its unit, "
            "as in (t - t[0]) / np.timedelta64(1, 's')"
        )
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(np.ma.asarray(given, np.float64), np.nan)
    numbers = np.asarray(given, np.float64)
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {numbers.shape}")
    # Numba would compile the kernel again for a strided or read-only array.
    return np.require(numbers, requirements=("C", "W", "A"))


def _mask(name: str, given: ArrayLike, length: int) -> Mask:
    mask = np.asarray(given)
    _check_length(name, mask, length)
    if mask.dtype != np.bool_ and not np.isin(mask, (0, 1)).all():
        raise ValueError(f"{name} must hold only true and false, one entry a value")
    return np.require(mask, np.bool_, requirements=("C", "W"))


def _check_length(name: str, array: np.ndarray, length: int) -> None:
    if array.shape != (length,):
        found = f"length {len(array)}" if array.ndim == 1 else f"shape {array.shape}"
        raise ValueError(f"{name} has {found}, but values has length {length}")
