"""Prices as plain arrays, for strategies that Numba compiles."""

from __future__ import annotations

import datetime
import math
import os
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.backtesting.prices import read_prices
from subtick.estimate import Estimate
from subtick.files import expanded
from subtick.times import NANOSECONDS, tape_times

if TYPE_CHECKING:
    from subtick._core.pricing import _Time

_INTEGERS = (int, np.int64)


class Signal(NamedTuple):
    """Prices by time, as a tuple of arrays that a Numba function takes as an argument."""

    time: Ints
    price: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, estimate: Estimate) -> Signal:
        """The signal of an estimate."""
        if not isinstance(estimate, Estimate):
            raise TypeError(f"estimate must be an Estimate, not {type(estimate).__name__}")
        order = np.argsort(estimate.time, kind="stable")
        return cls._make(getattr(estimate, name)[order] for name in cls._fields)

    @classmethod
    def read(
        cls,
        folder: str | os.PathLike[str],
        instrument: str,
        date: str | datetime.date | None = None,
    ) -> Signal:
        """The prices that a backtest wrote for an instrument: on one date, or on all."""
        table = read_prices(expanded(folder), instrument, date, cls._fields)
        # Numba compiles a strategy anew for read-only arrays.
        return cls._make(column.to_numpy(writable=True) for column in table)

    def price_at(self, time: _Time, max_age: float = math.inf) -> float:
        """The last price at or before `time`; NaN if there is none within `max_age` seconds.

        `time` is integer nanoseconds or a datetime64. With nanoseconds, this also works inside a
        Numba function.
        """
        if not isinstance(time, _INTEGERS):
            time = _nanoseconds(time)
        return _price_in_row(self, self.time.searchsorted(time, "right") - 1, time, max_age)


def _price_in_row(signal: Signal, row: Any, time: Any, max_age: float) -> float:
    if row < 0 or time - signal.time[row] > max_age * NANOSECONDS:
        return math.nan
    return float(signal.price[row])


def _nanoseconds(time: Any) -> int:
    if len(times := tape_times("time", time)) != 1:
        raise TypeError(f"time must be one time, not {len(times)}")
    return int(times[0])


with suppress(ImportError):
    from numba import extending, types

    # Numba's annotations of this decorator differ from release to release.
    _overload_method: Any = extending.overload_method
    _register_jitable: Any = extending.register_jitable
    _register_jitable(inline="always")(_price_in_row)

    @_overload_method(types.BaseNamedTuple, "price_at", strict=False)  # type: ignore[untyped-decorator]
    def _compiled_price_at(
        self: Any, time: int, max_age: float = math.inf
    ) -> Callable[..., float] | None:
        def price_at(self: Signal, time: int, max_age: float = math.inf) -> float:
            # Numba has the function searchsorted, but not the arrays' quicker method.
            row = np.searchsorted(self.time, time, side="right") - 1
            return _price_in_row(self, row, time, max_age)

        return price_at if self.instance_class is Signal else None
