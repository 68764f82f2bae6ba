"""Checks of users' numbers, names and arrays. Each error names the argument and the fix."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtick.arrays import Floats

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
