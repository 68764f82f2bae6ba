"""Arrival times, with the stretch of time in which they were observed."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from subtick import _core, checks
from subtick.arrays import Ints, Times
from subtick.errors import FitWarning, warn
from subtick.memory import fits_in_memory
from subtick.times import NANOSECONDS, checked_times, tape_times
from subtick.windowing import choice

_MOST_WINDOWS = 2**32 - 1
_BYTES_PER_WINDOW = 32
_MARKS, _SUSPECT_SILENCE, _CLOSURE_IN_STEPS = 1000, 300, 100


class Sample(NamedTuple):
    """`start` and `end` are in the unit of `times`: float seconds or integer nanoseconds."""

    times: Times
    start: float
    end: float

    @classmethod
    def checked(cls, times: ArrayLike, start: Any, end: Any) -> Sample:
        """The sample of a user's arguments. Counting checks the order of the times."""
        array = checked_times("times", times)
        if not len(array):
            raise ValueError("times has no events; at least one is needed")
        first, last = array[0].item(), array[-1].item()
        start = first if start is None else _moment("start", start, array)
        end = last if end is None else _moment("end", end, array)
        if not (start <= first and last <= end and 0 < end - start < 2**63):
            _core.window.check_times(array)
            if end <= start:
                raise ValueError(f"end must be after start, but start is {start} and end is {end}")
            if end - start >= 2**63:
                raise ValueError(f"start and end are too far apart: {start} and {end}")
            raise ValueError(
                f"times runs from {first} to {last}, outside start={start} and end={end}; widen "
                "those, or pass only the times between them (integers count as nanoseconds)"
            )
        return cls(array, start, end)

    @property
    def is_integer(self) -> bool:
        """Whether the times are nanoseconds."""
        return self.times.dtype.kind == "i"

    @property
    def duration(self) -> float:
        """T, in seconds."""
        return (self.end - self.start) / (NANOSECONDS if self.is_integer else 1)

    @property
    def rate(self) -> float:
        """μ̂ = N/T."""
        return len(self.times) / self.duration

    def window(self, windows: int) -> float:
        """T/k in the unit of the times. No integer time can tell it from its ceiling."""
        span = self.end - self.start
        return -(-span // windows) if self.is_integer else span / windows

    def best_window_events(self) -> float:
        """The mean number of events in the window that gives the best Ŷ."""
        return choice.events_per_window(self.times)

    def counts(self, windows: int, threads: int | None = None) -> Ints:
        """The events in each of so many equal windows."""
        return _core.window.counts(self.times, (self.start, self.end), windows, threads)

    def warn_of_closures(self) -> None:
        """Warn of a silence such as a night, whose windows would count as quiet ones."""
        marks = self.times[:: 1 + len(self.times) // _MARKS]
        if len(marks) < _MARKS // 10:
            return
        steps = np.diff(marks) / (NANOSECONDS if self.is_integer else 1)
        if steps.max() > max(_SUSPECT_SILENCE, _CLOSURE_IN_STEPS * float(np.quantile(steps, 0.9))):
            warn(
                f"times has a silence of {steps.max():,.0f} s, which counts as quiet windows; "
                'if the market was closed, fit a tape with method="window", which leaves it out',
                FitWarning,
            )

    def on_same_clock(self, name: str, values: ArrayLike) -> Times:
        """Other times in this sample's unit."""
        if self.is_integer:
            return tape_times(name, values)
        array = checked_times(name, values)
        if array.dtype.kind == "i" and len(array):
            raise TypeError(
                f"{name} holds integers or datetimes, which count as nanoseconds, but the fit is "
                f"in float seconds; pass {name} as float seconds, such as 3.0 or nanoseconds / 1e9"
            )
        return array.astype(np.float64, copy=False)

    def checked_windows(self, windows: Any) -> int:
        """The argument `windows`, if memory and the clock's precision allow that many."""
        count = checked_window_count(windows)
        precision = 1 if self.is_integer else 4 * math.ulp(max(-self.start, self.end))
        if self.window(count) < precision:
            raise ValueError(
                f"windows={count} makes a window shorter than these float times can resolve; "
                "use fewer windows, or int64 nanoseconds"
            )
        return count


def checked_window_count(windows: Any) -> int:
    """The argument `windows`, if memory allows that many."""
    count = checks.whole("windows", windows, most=2**200)
    fits_in_memory(f"windows={count}", count * _BYTES_PER_WINDOW, "use fewer windows")
    return checks.whole("windows", count, most=_MOST_WINDOWS)


def _moment(name: str, value: Any, times: Times) -> float:
    if times.dtype.kind == "f":
        return checks.finite(name, value)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        if not checks.finite(name, value).is_integer():
            raise TypeError(f"{name} must be whole nanoseconds, as the times are, not {value}")
        value = int(float(value))
    if np.ndim(value):
        raise TypeError(f"{name} must be one time, not an array")
    return int(tape_times(name, value)[0])
