"""The units of time, and users' times in them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subtick.arrays import Ints, Times, contiguous

NANOSECONDS = 1_000_000_000
DAY = 86_400 * NANOSECONDS
FIRST_DATED_SECOND = 631_152_000
"""1990. Smaller times count from midnight, or from the start of a simulation."""
_TIME_KINDS = "must be float seconds, int64 nanoseconds or datetime64"


def checked_times(name: str, values: ArrayLike) -> Times:
    """Times as float64 seconds, or as int64 nanoseconds if they are integers or datetimes."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; remove them")
    if hasattr(values, "tick_size"):
        raise TypeError(f"{name} must be times, not a tape; use tape.times(stream)")
    array = np.asarray(values)
    if array.dtype.kind == "U":
        raise TypeError(f"{name} must be times, not text; use np.datetime64(text), in UTC")
    if array.dtype.kind == "O" and array.size:
        array = _datetimes(name, values, array)
    if array.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    array = np.atleast_1d(array)
    if array.dtype.kind == "f":
        return contiguous(array, np.float64)
    if array.dtype.kind in "Mm":
        return _nanoseconds(name, array)
    if array.dtype.kind not in "iu":
        raise TypeError(f"{name} {_TIME_KINDS}, not {array.dtype}")
    if array.dtype == np.uint64 and array.max(initial=0) >= 2**63:
        raise ValueError(f"{name} holds integers too large for int64 nanoseconds")
    return contiguous(array, np.int64)


def tape_times(name: str, values: ArrayLike) -> Ints:
    """Times on a tape's clock: int64 nanoseconds, which never pass through a float."""
    array = checked_times(name, values)
    if array.dtype.kind == "f" and array.size:
        raise TypeError(
            f"{name} must be int64 nanoseconds or datetime64, not floats; "
            "for seconds, pass np.round(seconds * 1e9).astype('int64')"
        )
    return array.astype(np.int64, copy=False)


def _datetimes(name: str, values: ArrayLike, objects: NDArray[Any]) -> NDArray[Any]:
    """Datetime objects, which is how NumPy sees a pandas column with a time zone."""
    if not all(hasattr(item, "tzinfo") for item in objects.flat):
        raise TypeError(f"{name} {_TIME_KINDS}, not {type(objects.flat[0]).__name__} objects")
    if hasattr(values, "dtype") and hasattr(values.dtype, "tz"):
        return np.asarray(values, dtype="datetime64[ns]")
    return np.array([_datetime64(item) for item in objects.flat]).reshape(objects.shape)


def _datetime64(moment: Any) -> Any:
    if hasattr(moment, "to_datetime64"):
        return moment.to_datetime64()
    offset = moment.utcoffset()
    return np.datetime64(moment.replace(tzinfo=None) - offset if offset is not None else moment)


def _nanoseconds(name: str, array: NDArray[Any]) -> Ints:
    if np.isnat(array).any():
        raise ValueError(f"{name} holds NaT at index {np.isnat(array).argmax()}; remove it")
    try:
        exact = contiguous(array, f"{array.dtype.kind}8[ns]")
        fits = exact.dtype == array.dtype or np.array_equal(exact.astype(array.dtype), array)
    except OverflowError:
        fits = False
    if not fits:
        raise ValueError(f"{name} must be whole nanoseconds within the years 1678 to 2261")
    return exact.view(np.int64)
