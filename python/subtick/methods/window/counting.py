"""Cut the open market into windows, and count the orders in each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtick import _core, checks
from subtick.arrays import Floats, Ints, translated
from subtick.columns import EVENTS, SIGNS
from subtick.periods import period_rows
from subtick.tape import Tape
from subtick.times import NANOSECONDS
from subtick.windowing import choice
from subtick.windowing.sample import checked_window_count


class Period(NamedTuple):
    """The signed orders of one stretch of open market."""

    times: Ints
    signs: NDArray[np.int8]
    rising: Ints
    """The times of the orders whose sign is +1."""
    start: int
    end: int
    tape: Tape

    def mid(self, times: Ints) -> Floats:
        """The mid in ticks at these times; NaN before the period's first row."""
        rows = self.tape._rows_at(times)
        mid = self.tape._mid_ticks(rows)
        return np.where(rows >= self.tape.time.searchsorted(self.start), mid, np.nan)


def open_periods(tape: Tape, streams: Sequence[str]) -> list[Period]:
    """The orders of these streams."""
    by_code = np.array([SIGNS[name] if name in streams else 0 for name in EVENTS], np.int8)
    periods = []
    for (opened, closed), rows in zip(tape.periods.tolist(), period_rows(tape), strict=True):
        signs = translated(tape.columns.event[rows], by_code)
        orders = np.flatnonzero(signs != 0)
        times, signs = tape.time[rows].take(orders), signs.take(orders)
        rising = times.take(np.flatnonzero(signs > 0))
        periods.append(Period(times, signs, rising, opened, closed, tape))
    return periods


def given_length(
    periods: Sequence[Period], windows: int | None, window: float | None
) -> Fraction | None:
    """The window in nanoseconds, if the user set it."""
    spans = [period.end - period.start for period in periods]
    if windows is not None and window is not None:
        raise ValueError("give windows (how many) or window (seconds), not both")
    if not sum(spans):
        raise ValueError("tape spans no time, so it has no windows; fit on more rows")
    if windows is not None:
        length = Fraction(sum(spans), checked_window_count(windows))
    elif window is not None:
        length = Fraction(checks.positive("window", window) * NANOSECONDS).limit_denominator(1000)
        checked_window_count(max(1, sum(spans) // max(length, Fraction(1))))
    else:
        return None
    if not 1 <= length <= max(spans):
        raise ValueError(
            f"a window of {float(length) / NANOSECONDS:g} s must be at least 1 ns and fit into the "
            f"{max(spans) / NANOSECONDS:g} s that the market stays open; change window or windows"
        )
    return length


def chosen_length(periods: Sequence[Period]) -> Fraction:
    """The window in nanoseconds whose Ŷ best forecasts the next orders."""
    spans = [period.end - period.start for period in periods]
    busiest = max(periods, key=lambda period: len(period.times))
    events = max(1, sum(len(period.times) for period in periods))
    size = choice.events_per_window(busiest.times, busiest.signs)
    return Fraction(min(max(spans), math.ceil(sum(spans) * size / events)))


def counts(periods: Sequence[Period], length: Fraction) -> tuple[Ints, Ints]:
    """Orders of the rising and of the falling streams in each whole window of open market."""
    rising, falling = [], []
    for period in periods:
        if windows := (period.end - period.start) // length:
            span = (period.start, period.start + math.floor(windows * length))
            up, both = (
                _core.window.counts(times[: times.searchsorted(span[1], "right")], span, windows, 1)
                for times in (period.rising, period.times)
            )
            rising.append(up)
            falling.append(both - up)
    return np.concatenate(rising), np.concatenate(falling)


def ranking(streams: Sequence[str], length: Fraction, net: Ints, ties: str) -> dict[str, Any]:
    """The parameters that turn a net count into Ŷ."""
    distinct, windows = _core.window.Ranks(net).table()
    return {
        "streams": list(streams),
        "window_ns": math.ceil(length),
        "ties": ties,
        "ranks": {"counts": distinct, "windows": windows},
    }
