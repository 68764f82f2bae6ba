"""Binance's public dumps: bookTicker, with trades or aggTrades. Their headers come and go."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from subtick.errors import DataError
from subtick.readers import trades
from subtick.readers.clock import Clock
from subtick.readers.options import Options
from subtick.readers.source import Batch, Notes, Source, inferred_flow, quotes_needed
from subtick.readers.table import Table

_NAME = re.compile(r"(.+?)-bookTicker")
# The transaction's time is the one that trades have too.
_TICKER = {
    "update_id": ("update_id", np.uint64),
    "bid": ("best_bid_price", np.float64),
    "bid_size": ("best_bid_qty", np.float64),
    "ask": ("best_ask_price", np.float64),
    "ask_size": ("best_ask_qty", np.float64),
    "time": ("transaction_time", None),
}
_BUYER_IS_MAKER = {"true": trades.SELL, "false": trades.BUY}


def matches(table: Table) -> bool:
    """Whether the table has the header of a dump, or no header and the fields of one."""
    if table.names:
        return table.has(*(name for name, _ in _TICKER.values())) or table.has("is_buyer_maker")
    is_ticker = table.width == 7 and all(re.fullmatch(r"\d{13,}", c) for c in table.first_row[5:])
    return is_ticker or _maker_column(table) is not None


def source(table: Table, options: Options) -> Source:
    """The book ticker, with the trades if they are there."""
    options.refuse("Binance", "columns")
    if _maker_column(table) is not None:
        raise quotes_needed(table.path)
    if not table.names and table.width != 7:
        raise DataError(f"it has {table.width} fields, and a bookTicker has 7", table.path)
    trade_file = trades.locate(table.path, options, {"bookTicker": "trades"})
    trade_file = trade_file or trades.locate(table.path, options, {"bookTicker": "aggTrades"})
    name = _NAME.match(table.path.name if table.path else "")
    return Source(
        "Binance bookTicker",
        "quotes",
        tuple(filter(None, (table.path, trade_file))),
        partial(_quotes, table, options),
        partial(_trades, trade_file, options) if trade_file else None,
        flow=inferred_flow(trade_file),
        symbol=name[1] if name else None,
        timezone="UTC",
        ids_break_ties=True,
    )


def _maker_column(table: Table) -> int | None:
    """Where a table of trades says whether the buyer was the maker. The time comes just before."""
    if table.names:
        return table.find("is_buyer_maker")
    cells = enumerate(table.first_row[5:7], 5)
    return next((index for index, cell in cells if cell.lower() in _BUYER_IS_MAKER), None)


def _quotes(table: Table, options: Options, notes: Notes) -> Iterator[Batch]:
    clock = Clock(options, notes)
    wanted = {
        role: (table.column(name) if table.names else index, dtype)
        for index, (role, (name, dtype)) in enumerate(_TICKER.items())
    }
    for chunk in table.chunks(wanted, notes):
        batch: Batch = {"time": clock(chunk), "id": chunk.integers("update_id", np.uint64)}
        for side in ("bid", "ask"):
            batch[side] = chunk.sizes(side, required=True).copy()
            batch[side][batch[side] == 0] = float("nan")
            batch[f"{side}_size"] = chunk.sizes(f"{side}_size", required=True)
        yield batch


def _trades(path: Path, options: Options, notes: Notes) -> Iterator[Batch]:
    if (table := trades.open_trades(path, options)) is None:
        return
    if (maker := _maker_column(table)) is None:
        raise DataError("it is not a file of Binance's trades or aggTrades", path)
    named = bool(table.names)
    clock = Clock(options, notes)
    wanted = {
        "time": (table.column("time", "transact_time") if named else maker - 1, None),
        "price": (table.column("price") if named else 1, np.float64),
        "qty": (table.column("qty", "quantity") if named else 2, np.float64),
        "is_buyer_maker": (maker, np.str_),
    }
    for chunk in table.chunks(wanted, notes):
        notes.counts["trades"] += len(chunk)
        yield {
            "time": clock(chunk),
            "price": chunk.sizes("price", required=True),
            "size": chunk.sizes("qty", required=True),
            "side": chunk.codes("is_buyer_maker", _BUYER_IS_MAKER),
        }
