"""Checks of users' arguments. Each error names the argument and the fix."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[Any]
"""Float64 seconds or int64 nanoseconds."""

NANOSECONDS = 1_000_000_000
DAY = 86_400 * NANOSECONDS
FIRST_DATED_SECOND = 631_152_000
"""1990. Smaller times count from midnight, or from the start of a simulation."""
_INT64_MAX = 2**63 - 1
_MOST_THREADS = 1024


def finite(name: str, value: Any) -> float:
    """A real number that is neither NaN nor infinite."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    with suppress(OverflowError):
        if math.isfinite(value):
            return float(value)
    raise ValueError(f"{name} must be a finite number, not {value}")


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {value}")
    return number


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    number = finite(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.95, not {value}")
    return number


def whole(name: str, value: Any, least: int = 1, most: int = _INT64_MAX) -> int:
    """An integer from `least` to `most`."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if not least <= number <= most:
        bound = f"at least {least}" if number < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, not {number}")
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """One of the names in `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def one_or_many(value: Any) -> list[Any]:
    """The items of a collection, or else the one value. Text counts as one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def threads(value: Any) -> int | None:
    """A thread count, or None for every core."""
    return None if value is None else whole("threads", value, most=_MOST_THREADS)


def seed(value: Any) -> int:
    """A 64-bit seed from an integer, a NumPy generator, or None for a fresh one."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**64, dtype=np.uint64))
    return whole("seed", value, least=0, most=2**64 - 1)


def contiguous(array: ArrayLike, dtype: Any) -> NDArray[Any]:
    """The array in the layout that Rust borrows, copied only if it has another."""
    return np.require(array, dtype, ["C", "A", "E"])


def floats(name: str, values: ArrayLike) -> Floats:
    """Numbers of any shape, none of them NaN."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {array.dtype}")
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN; remove it")
    return array.astype(np.float64, copy=False)


def fractions(name: str, values: ArrayLike) -> Floats:
    """Numbers of any shape from 0 to 1."""
    array = floats(name, values)
    if (outside := (array < 0) | (array > 1)).any():
        raise ValueError(f"{name} must lie from 0 to 1, but holds {array[outside].flat[0]:g}")
    return array


def times(name: str, values: ArrayLike) -> Times:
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
    if array.dtype == np.uint64 and array.max(initial=0) > _INT64_MAX:
        raise ValueError(f"{name} holds integers too large for int64 nanoseconds")
    return contiguous(array, np.int64)


def tape_times(name: str, values: ArrayLike) -> Ints:
    """Times on a tape's clock: int64 nanoseconds, which never pass through a float."""
    array = times(name, values)
    if array.dtype.kind == "f" and array.size:
        raise TypeError(
            f"{name} must be int64 nanoseconds or datetime64, not floats; "
            "for seconds, pass np.round(seconds * 1e9).astype('int64')"
        )
    return array.astype(np.int64, copy=False)


_TIME_KINDS = "must be float seconds, int64 nanoseconds or datetime64"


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


def fits_in_memory(what: str, size: float, fix: str) -> None:
    """Refuse work that needs `size` bytes, before the system kills the process for it."""
    if not size <= (limit := _memory_limit()):
        raise ValueError(
            f"{what} needs {size / 2**30:.3g} GiB of memory, "
            f"and this machine has {limit / 2**30:.3g} GiB; {fix}"
        )


def _memory_limit() -> float:
    # Windows has no sysconf, but it does not overcommit: NumPy raises MemoryError there.
    limit = float(2**40)
    with suppress(AttributeError, OSError, ValueError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
