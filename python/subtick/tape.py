"""The one table that every source ends in."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from subtick import checks
from subtick.checks import Floats, Ints
from subtick.columns import EVENTS, STREAMS, Columns, tick_fraction

if TYPE_CHECKING:
    import polars as pl


class Tape:
    """Order-flow events in time order, each with the best quotes after it.

    `periods` holds the first and last nanosecond of each stretch in which the market was open,
    one row each. Fitting leaves out the time between them.
    """

    def __init__(
        self,
        columns: Columns,
        tick_size: float,
        periods: Ints | None = None,
        symbol: str | None = None,
    ) -> None:
        self.columns = columns
        self.tick_size = tick_size
        self.symbol = symbol
        if periods is None:
            periods = columns.time[[0, -1] if len(self) else []].reshape(-1, 2)
        self.periods = periods

    def __len__(self) -> int:
        return len(self.columns.time)

    def __getitem__(self, rows: slice) -> Tape:
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise TypeError("a tape takes a slice of consecutive rows, such as tape[:1000]")
        columns = Columns._make(None if array is None else array[rows] for array in self.columns)
        if not len(columns.time):
            return Tape(columns, self.tick_size, None, self.symbol)
        periods = self.periods.clip(columns.time[0], columns.time[-1])
        return Tape(columns, self.tick_size, periods[periods[:, 0] < periods[:, 1]], self.symbol)

    @property
    def time(self) -> Ints:
        """Nanoseconds; UTC since the epoch where the source has a date."""
        return self.columns.time

    @cached_property
    def event(self) -> NDArray[Any]:
        """The name of each row's event."""
        return np.array(EVENTS, dtype=object)[self.columns.event]

    @property
    def size(self) -> Floats:
        """The size of each row's order, or NaN."""
        return self._sizes(self.columns.size)

    @property
    def bid_ticks(self) -> Ints:
        """The best bid, in ticks."""
        return self.columns.bid

    @property
    def ask_ticks(self) -> Ints:
        """The best ask, in ticks."""
        return self.columns.ask

    @cached_property
    def bid(self) -> Floats:
        """The best bid, in the instrument's currency."""
        return self._prices(self.columns.bid)

    @cached_property
    def ask(self) -> Floats:
        """The best ask, in the instrument's currency."""
        return self._prices(self.columns.ask)

    @property
    def bid_size(self) -> Floats:
        """The size at the best bid, or NaN."""
        return self._sizes(self.columns.bid_size)

    @property
    def ask_size(self) -> Floats:
        """The size at the best ask, or NaN."""
        return self._sizes(self.columns.ask_size)

    @cached_property
    def streams(self) -> tuple[str, ...]:
        """The streams of order flow that have at least one event."""
        return tuple(name for code, name in enumerate(STREAMS) if code in self.columns.event)

    def times(self, event: str) -> Ints:
        """The times of one stream, ties kept."""
        code = EVENTS.index(checks.one_of("event", event, EVENTS))
        return self.time.compress(self.columns.event == code)

    def to_polars(self) -> pl.DataFrame:
        """The columns that a stream's `update` takes, in its order and units."""
        import polars as pl

        event = pl.Series(EVENTS, dtype=pl.Enum(EVENTS)).gather(self.columns.event)
        return pl.DataFrame(
            {name: event if name == "event" else getattr(self, name) for name in Columns._fields}
        )

    def _prices(self, ticks: Ints) -> Floats:
        numerator, denominator = tick_fraction(self.tick_size)
        return ticks * numerator / denominator

    def _sizes(self, sizes: Floats | None) -> Floats:
        return np.broadcast_to(np.nan, len(self)) if sizes is None else sizes
