"""Checks of the arrays that a tape is made of."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subtick.arrays import Ints, contiguous
from subtick.columns import EVENTS, Columns

_TYPES = {"time": np.int64, "event": np.uint8, "bid": np.int64, "ask": np.int64}
_FIX = "Tape.from_arrays takes times, prices and event names, and sorts and cleans them"


def columns(given: Columns) -> Columns:
    """Columns that keep the promises that every kernel relies on."""
    if not isinstance(given, Columns):
        raise TypeError(
            f"Tape takes the columns of another tape, not {type(given).__name__}; "
            "use subtick.read, Tape.from_frame or Tape.from_arrays"
        )
    rows = np.size(given.time)
    checked = Columns._make(_column(name, array, rows) for name, array in given._asdict().items())
    faults = {
        "time is earlier than in the row before": np.append(
            False, checked.time[1:] < checked.time[:-1]
        ),
        "bid is above ask": checked.bid > checked.ask,
        "event is no code of an event": checked.event >= len(EVENTS),
    }
    for fault, bad in faults.items():
        if bad.any():
            raise ValueError(f"{fault} at index {bad.argmax()}; {_FIX}")
    return checked


def _column(name: str, values: ArrayLike | None, rows: int) -> NDArray[Any] | None:
    if values is None and name not in _TYPES:
        return None
    array, dtype = np.asarray(values), np.dtype(_TYPES.get(name, np.float64))
    if array.size and array.dtype.kind not in ("iu" if name in _TYPES else "iuf"):
        raise TypeError(f"{name} must be an array of {dtype}, not of {array.dtype}; {_FIX}")
    if array.shape != (rows,):
        raise ValueError(f"{name} must have {rows} rows, as time has, not the shape {array.shape}")
    return contiguous(array, dtype)


def periods(given: ArrayLike) -> Ints:
    """Rows of a first and a last nanosecond, in order."""
    array = np.asarray(given)
    flat = array.ravel()
    is_pairs = array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind in "iu"
    if not is_pairs or (flat[1:] < flat[:-1]).any():
        raise ValueError("periods must be rows of a first and a last nanosecond, in time order")
    return contiguous(array, np.int64)


def argument(name: str, values: ArrayLike, rows: int) -> NDArray[Any]:
    """An argument of `Tape.from_arrays`, with one value for each row."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{name} has masked values; remove those rows, or fill them with NaN")
    array = np.asarray(values)
    if array.ndim == 0:
        array = np.full(rows, array)
    if array.shape != (rows,):
        raise ValueError(f"{name} must have {rows} rows, as time has, not the shape {array.shape}")
    if array.dtype.kind not in "iuf":
        return array.astype(str)
    return contiguous(array, np.float32 if array.dtype == np.float32 else np.float64)
