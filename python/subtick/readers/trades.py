"""Files of trades that go with a file of quotes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from subtick.errors import DataError
from subtick.readers import names
from subtick.readers.clock import Clock
from subtick.readers.content import Content, existing_file, partner
from subtick.readers.opening import open_table
from subtick.readers.options import Options
from subtick.readers.source import Batch, Notes
from subtick.readers.table import Column, Table

BUY, SELL, UNKNOWN = b"BA?"
_SIDES = {"buy": BUY, "b": BUY, "sell": SELL, "s": SELL, "unknown": UNKNOWN, "": UNKNOWN}


def locate(quotes: Path | None, options: Options, renames: Mapping[str, str]) -> Path | None:
    """The file of trades that was given, or else the one that the vendor's names point to."""
    if options.trades is not None or quotes is None:
        return existing_file("trades", options.trades) if options.trades else None
    for old, new in renames.items():
        before, found, after = quotes.name.rpartition(old)
        if found and (beside := partner(quotes.with_name(before + new + after))):
            return beside
    return None


def open_trades(path: Path, options: Options) -> Table | None:
    """The table of trades, or None for the empty file of a day without any."""
    return open_table(path, options) if Content(path).read(8).strip() else None


def without(batch: Batch, notes: Notes, **cases: NDArray[np.bool_]) -> Batch:
    """The batch less the records of these cases, each counted under the first that it meets."""
    if not any(rows.any() for rows in cases.values()):
        return batch
    dropped = np.zeros(len(batch["time"]), bool)
    for case, rows in cases.items():
        notes.counts[case] += int(np.count_nonzero(rows & ~dropped))
        dropped |= rows
    kept = np.flatnonzero(~dropped)
    return {name: column.take(kept) for name, column in batch.items()}


def named_trades(path: Path, options: Options, notes: Notes) -> Iterator[Batch]:
    """Trades in a table with a header. Those without a side are signed by the quotes."""
    if (table := open_trades(path, options)) is None:
        return
    if not names.holds_only_trades(table):
        cause = f"it is no table of trades, with a time, a price and a size; {table.listing()}"
        raise DataError(cause, path)
    time = table.column(*names.TIME)
    found: dict[str, Column] = {
        "price": (table.column(*names.PRICE), np.float64),
        "time": (time, None),
    }
    found["size"] = (table.column(*names.SIZE), np.float64)
    # The trades of several instruments mostly name them as their quotes do.
    given = (options.columns or {}).get("symbol")
    symbols = (given, *names.SYMBOL) if isinstance(given, str) else names.SYMBOL
    for role, spellings in (("side", names.SIDE), ("symbol", symbols), ("date", names.DATE)):
        if (index := table.find(*spellings)) not in (None, time):
            found[role] = (index, np.str_)
    clock = Clock(options, notes, names.time_unit(table.names[time]))
    for chunk in table.chunks(found, notes):
        notes.counts["trades"] += len(chunk)
        batch: Batch = {"time": clock(chunk), "price": chunk.numbers("price", required=True)}
        batch["size"] = chunk.sizes("size", required=True)
        unknown = np.full(len(chunk), UNKNOWN, np.uint8)
        batch["side"] = chunk.codes("side", _SIDES) if "side" in chunk else unknown
        if "symbol" in chunk:
            batch["instrument"] = chunk.instruments("symbol", notes)
        yield batch
