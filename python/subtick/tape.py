"""The one table that every source ends in."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subtick import _core, checks, tape_checks, tape_summary
from subtick.arrays import Floats, Ints, contiguous
from subtick.columns import EVENTS, STREAMS, Columns, tick_fraction
from subtick.times import FIRST_DATED_SECOND, NANOSECONDS, checked_times

if TYPE_CHECKING:
    import polars as pl

    from subtick.readers.options import Options
    from subtick.readers.report import Report
    from subtick.readers.source import Source

_Item = TypeVar("_Item", bound=np.generic)


class Tape:
    """Order-flow events in time order, each with the best quotes after it.

    Make one with `subtick.read`, `Tape.from_frame` or `Tape.from_arrays`. Its arrays are
    read-only. `periods` holds the first and last nanosecond of each stretch in which the market
    was open, one row each. Fitting leaves out the time between them.
    """

    def __init__(
        self,
        columns: Columns,
        tick_size: float,
        periods: Ints | None = None,
        symbol: str | None = None,
    ) -> None:
        columns = tape_checks.columns(columns)
        periods = None if periods is None else tape_checks.periods(periods)
        self._fill(columns, checks.positive("tick_size", tick_size), periods, symbol, None)

    def _fill(
        self,
        columns: Columns,
        tick_size: float,
        periods: Ints | None,
        symbol: str | None,
        report: Report | None,
        timezone: str = "UTC",
    ) -> None:
        self.columns = Columns._make(None if part is None else _frozen(part) for part in columns)
        self.tick_size = tick_size
        self.symbol = symbol
        self.report = report
        self.timezone = report.timezone if report else timezone
        if periods is None:
            periods = columns.time[[0, -1] if len(self) else []].reshape(-1, 2)
        self.periods = _frozen(periods)

    @classmethod
    def _trusted(cls, *parts: Any) -> Tape:
        """A tape of the arguments of `_fill`, which are known to be right."""
        tape = cls.__new__(cls)
        tape._fill(*parts)
        return tape

    @classmethod
    def _from_source(cls, source: Source, options: Options) -> Tape:
        # The readers load late, for the import time of a simulation. None imports this module.
        from subtick.readers.assemble import assemble

        tape = cls._trusted(*assemble(source, options))
        tape_summary.warn_if_small_tick(tape)
        if options.time_unit is None:
            tape_summary.warn_if_too_brief(tape, "set time_unit")
        return tape

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        tick_size: float | None = None,
        *,
        session: str | None = None,
        symbol: str | None = None,
        columns: Mapping[str, str | int] | None = None,
        time_unit: str | None = None,
        timezone: str | None = None,
        date_order: str | None = None,
    ) -> Tape:
        """The tape of a polars, pandas or Arrow table, or of a dict of columns.

        It takes `time`, `bid`, `ask` and, where known, `event`, `size`, `bid_size` and
        `ask_size`, under these or other usual names. Without `event`, flow is inferred from the
        sizes. The options are those of `subtick.read`.
        """
        from subtick.readers.detect import table_source
        from subtick.readers.options import Options
        from subtick.readers.table import frame_table

        options = Options(
            tick_size=tick_size,
            session=session,
            symbol=symbol,
            columns=columns,
            time_unit=time_unit,
            timezone=timezone,
            date_order=date_order,
        )
        return cls._from_source(table_source(frame_table(frame), options), options)

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        bid: ArrayLike,
        ask: ArrayLike,
        *,
        event: ArrayLike | None = None,
        size: ArrayLike | None = None,
        bid_size: ArrayLike | None = None,
        ask_size: ArrayLike | None = None,
        tick_size: float | None = None,
        symbol: str | None = None,
    ) -> Tape:
        """The tape of equally long arrays, as `from_frame` makes it.

        Times are float seconds, integer nanoseconds or datetime64. Bids and asks are prices, and
        events are names. One value in place of an array stands for every row.
        """
        times = checked_times("time", time)
        if size is not None and event is None:
            raise ValueError("size is that of each row's event; give event too, or leave it out")
        given = {"bid": bid, "ask": ask, "event": event, "size": size}
        given |= {"bid_size": bid_size, "ask_size": ask_size}
        frame = {"time": times} | {
            name: tape_checks.argument(name, values, len(times))
            for name, values in given.items()
            if values is not None
        }
        unit = "s" if times.dtype.kind == "f" else "ns"
        tape = cls.from_frame(frame, tick_size, symbol=symbol, time_unit=unit)
        if unit == "ns":
            tape_summary.warn_if_too_brief(tape, "pass them as datetime64 or timedelta64")
        return tape

    def __len__(self) -> int:
        return len(self.columns.time)

    def __getitem__(self, rows: slice) -> Tape:
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise TypeError("a tape takes a slice of consecutive rows, such as tape[:1000]")
        columns = Columns._make(None if array is None else array[rows] for array in self.columns)
        periods = None
        if len(columns.time):
            clipped = self.periods.clip(columns.time[0], columns.time[-1])
            periods = clipped[clipped[:, 0] < clipped[:, 1]]
        return self._trusted(columns, self.tick_size, periods, self.symbol, None, self.timezone)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leaves out the arrays that were derived, and keeps the others read-only."""
        known = self.symbol, self.report, self.timezone
        return self._trusted, (self.columns, self.tick_size, self.periods, *known)

    def __repr__(self) -> str:
        parts = [self.symbol, f"{len(self):,} rows", f"tick {self.tick_size:.12g}"]
        parts += [tape_summary.span(self)] if len(self) else []
        return f"<Tape: {', '.join(filter(None, parts))}>"

    def summary(self) -> str:
        """What the tape holds, what reading it left out or mended, and whether the method suits."""
        return tape_summary.words(self)

    @property
    def time(self) -> Ints:
        """Nanoseconds; UTC since the epoch where the source has a date."""
        return self.columns.time

    @property
    def has_dates(self) -> bool:
        """Whether the times count from the epoch, and not from midnight or a simulation's start."""
        return bool(len(self) and self.time[0] >= FIRST_DATED_SECOND * NANOSECONDS)

    @cached_property
    def event(self) -> NDArray[Any]:
        """The name of each row's event."""
        return _frozen(np.array(EVENTS, dtype=object)[self.columns.event])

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

    def _open_time(self) -> int:
        return sum(closed - opened for opened, closed in self.periods.tolist())

    def _rows_at(self, times: Ints) -> Ints:
        """The last row at each time, or −1 before the first. Sorted times are quickest."""
        return _core.window.last_rows(self.time, contiguous(times, np.int64))

    def _mid_ticks(self, rows: Ints) -> Floats:
        return 0.5 * self.bid_ticks.take(rows) + 0.5 * self.ask_ticks.take(rows)

    def _prices(self, ticks: Ints) -> Floats:
        numerator, denominator = tick_fraction(self.tick_size)
        prices = ticks * numerator
        return _frozen(np.divide(prices, denominator, out=prices))

    def _sizes(self, sizes: Floats | None) -> Floats:
        return np.broadcast_to(np.nan, len(self)) if sizes is None else sizes


def _frozen(array: NDArray[_Item]) -> NDArray[_Item]:
    view = array.view()
    view.flags.writeable = False
    return view
