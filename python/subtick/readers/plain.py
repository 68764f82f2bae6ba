"""Users' own tables of quotes or of events."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from subtick.columns import EVENTS, Columns
from subtick.errors import DataError
from subtick.readers import names, trades
from subtick.readers.chunk import Chunk
from subtick.readers.clock import Clock, Likeness
from subtick.readers.options import ROLES, Options
from subtick.readers.source import Batch, Notes, Source, inferred_flow, quotes_needed
from subtick.readers.table import Table

_TYPES = {"time": None, "event": np.str_, "symbol": np.str_, "date": np.str_}
_EVENT_CODES = {name: code for code, name in enumerate(EVENTS)}
_NO_QUOTE_IN_SPREADS = 100


def source(table: Table, options: Options) -> Source:
    """A table with events if it names them, and else with flow inferred from the sizes."""
    found = find_columns(table, options)
    trade_file = trades.locate(table.path, options, {})
    if "event" in found:
        options.refuse("event", "trades")
        flow = "is as the column of events gives it"
    elif trade_file or {"bid_size", "ask_size"} & found.keys():
        flow = inferred_flow(trade_file)
    else:
        flow = "is absent, since the table has neither events nor sizes"
    return Source(
        "table",
        "events" if "event" in found else "table",
        tuple(filter(None, (table.path, trade_file))),
        partial(batches, table, found, options),
        partial(trades.named_trades, trade_file, options) if trade_file else None,
        flow=flow,
    )


def find_columns(table: Table, options: Options) -> dict[str, int]:
    """The column of each role that the table has."""
    given = dict(options.columns or {})
    if not given.keys() <= set(ROLES) and all(role in ROLES for role in given.values()):
        # The direction of a rename, from the table's names to ours, is as clear.
        given = {str(role): name for name, role in given.items()}
    if unknown := [role for role in given if role not in ROLES]:
        raise ValueError(f"columns has the key {unknown[0]!r}; it takes {', '.join(ROLES)}")
    found = {role: _given_column(table, name) for role, name in given.items() if name is not None}
    for role in ROLES:
        index = None if role in given else table.find(*names.BY_ROLE[role])
        if index is not None and index not in found.values():
            found[role] = index
    if missing := [role for role in ("time", "bid", "ask") if role not in found]:
        if "time" not in missing and names.holds_only_trades(table):
            raise quotes_needed(table.path)
        example = {missing[0]: "its name" if table.names else 0}
        raise DataError(
            f"it has no column for {', '.join(missing)}; {table.listing()}; "
            f"set columns, such as {example}",
            table.path,
        )
    if "event" not in found:
        found.pop("size", None)
    if options.symbol and "symbol" not in found and "symbol" not in given:
        _refuse_unknown_symbol_column(table, options.symbol, found.values())
    return found


def _refuse_unknown_symbol_column(table: Table, symbol: str, used: Collection[int]) -> None:
    """Without its column, `symbol` would label the rows of every instrument, and pick none."""
    for index in range(table.width):
        if index not in used and symbol in table.first_cells(index):
            name = table.names[index] if table.names else index
            raise DataError(
                f"its column {name!r} holds {symbol!r}, but is not known as the symbol's; set "
                f"columns={{'symbol': {name!r}}} to pick those rows, or leave symbol out",
                table.path,
            )


def _given_column(table: Table, name: str | int) -> int:
    if name in table.names:
        return table.names.index(str(name))
    if str(name).isdecimal() and int(name) < table.width:
        return int(name)
    return table.column(str(name))


def batches(table: Table, found: dict[str, int], options: Options, notes: Notes) -> Iterator[Batch]:
    """The records of a table whose columns are known."""
    likeness = Likeness.SOME if table.path is None or "event" in found else Likeness.NONE
    if table.has(*Columns._fields):
        likeness = Likeness.EXACT
    unit = names.time_unit(table.names[found["time"]]) if table.names else None
    clock = Clock(options, notes, unit, likeness)
    wanted = {role: (index, _TYPES.get(role, np.float64)) for role, index in found.items()}
    for chunk in table.chunks(wanted, notes):
        batch: Batch = {"time": clock(chunk)}
        batch |= {role: chunk.sizes(role) for role in found if role.endswith("size")}
        batch |= _prices(chunk, batch, zero_is_a_price=likeness == Likeness.EXACT)
        if "event" in chunk:
            batch["action"] = chunk.codes("event", _EVENT_CODES)
        if "symbol" in chunk:
            batch["instrument"] = chunk.instruments("symbol", notes)
        yield batch


def _prices(chunk: Chunk, sizes: Batch, zero_is_a_price: bool) -> Batch:
    """Bids and asks. Many feeds write a zero for an empty side, though a spread can cost zero."""
    prices = {side: chunk.numbers(side) for side in ("bid", "ask")}
    if zero_is_a_price or all(side.all() for side in prices.values()):
        return prices
    spread = prices["ask"] - prices["bid"]
    usual = (spread > 0) & (prices["bid"] != 0) & (prices["ask"] != 0)
    reach = _NO_QUOTE_IN_SPREADS * np.median(spread[usual]) if usual.any() else np.inf
    far_from_zero = usual.any() and np.abs(prices["bid"][usual]).min() > reach
    for side, price in prices.items():
        empty = far_from_zero | (sizes.get(f"{side}_size", np.nan) == 0)
        prices[side] = np.where((price == 0) & empty, np.nan, price)
    return prices
