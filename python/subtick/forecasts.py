"""When a price is taken as a forecast of the mid, and what the mid then did.

Fitting and scoring share one clock. It ticks on whole seconds while the market is open, and skips
the first and last five minutes of each period: 09:35 to 15:55 for a US stock.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subtick import checks
from subtick.arrays import Floats, Ints
from subtick.columns import tick_fraction
from subtick.tape import Tape
from subtick.times import NANOSECONDS

_MARGIN = 300 * NANOSECONDS
_MARGINS_IN_A_SHORT_PERIOD = 50
_FEWEST_TICKS, _MOST_TICKS = 1_000, 2_000_000
_LONGEST_HORIZON = 1e9


def checked_horizon(name: str, value: Any) -> float:
    """A horizon in seconds that a tape's clock can hold."""
    horizon = checks.positive(name, value)
    if not 1 / NANOSECONDS <= horizon <= _LONGEST_HORIZON:
        raise ValueError(f"{name} is in seconds, and must lie between 1e-9 and 1e9, not {value}")
    return horizon


@dataclass(frozen=True, eq=False)
class Forecasts:
    """The times on one tape at which the mid is forecast `horizon` seconds ahead."""

    tape: Tape
    horizon: float
    step: float
    """Seconds between the times."""
    time: Ints

    @classmethod
    def of(cls, tape: Tape, horizon: float, step: int | None = None) -> Forecasts:
        """The clock's times whose horizon ends in the period in which it began.

        `step`, in nanoseconds, replaces the clock's own.
        """
        ahead = round(horizon * NANOSECONDS)
        spans = []
        for opened, closed in tape.periods.tolist():
            if (row := tape.time.searchsorted(opened)) < len(tape):
                first, last = _inside_margins(opened, closed)
                spans.append((max(first, int(tape.time[row])), min(last, closed - ahead)))
        spans = [(first, last) for first, last in spans if first <= last]
        step = step or _step(sum(last - first for first, last in spans), ahead)
        ticks = [np.arange(-(-first // step), last // step + 1) * step for first, last in spans]
        return cls(tape, horizon, step / NANOSECONDS, np.concatenate([tape.time[:0], *ticks]))

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def row(self) -> Ints:
        """The last row at each time."""
        return self.tape._rows_at(self.time)

    @cached_property
    def later_row(self) -> Ints:
        """The last row one horizon after each time."""
        return self.tape._rows_at(self.time + round(self.horizon * NANOSECONDS))

    @cached_property
    def move(self) -> Floats:
        """mid(t + horizon) − mid(t), in ticks."""
        return self.tape._mid_ticks(self.later_row) - self._mid_now

    def offset(self, price: Floats) -> Floats:
        """Prices at these times, in ticks above the mid. The mid itself gives exactly 0."""
        numerator, denominator = tick_fraction(self.tape.tick_size)
        return (price - self._mid_now * numerator / denominator) / self.tape.tick_size

    @cached_property
    def _mid_now(self) -> Floats:
        return self.tape._mid_ticks(self.row)


def _inside_margins(opened: int, closed: int) -> tuple[int, int]:
    if (margin := (closed - opened) // _MARGINS_IN_A_SHORT_PERIOD) < _MARGIN:
        return opened + margin, closed - margin
    # A session's first and last rows fall just inside its bells.
    return opened - opened % NANOSECONDS + _MARGIN, closed + -closed % NANOSECONDS - _MARGIN


def _step(duration: int, ahead: int) -> int:
    """A second, or the nearest power of ten that suits a short horizon or an extreme duration."""
    step = NANOSECONDS
    while step > 1 and (step > ahead or duration < _FEWEST_TICKS * step):
        step //= 10
    while duration > _MOST_TICKS * step:
        step *= 10
    return step
