"""Tardis CSV: quotes, book tickers, book snapshots or incremental L2, each with its trades."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from subtick.readers import plain, trades
from subtick.readers.clock import Clock
from subtick.readers.options import Options
from subtick.readers.source import Batch, Batches, Notes, Source, inferred_flow
from subtick.readers.table import Table

_KINDS = ("incremental_book_L2", "book_snapshot_25", "book_snapshot_5", "book_ticker", "quotes")
_ACTIONS = {"true": ord("S"), "false": ord("L"), "1": ord("S"), "0": ord("L")}
_SIDES = {"bid": ord("B"), "ask": ord("A")}


def matches(table: Table) -> bool:
    """Whether the table has the columns that all of Tardis's start with."""
    return table.has("exchange", "symbol", "timestamp", "local_timestamp")


def source(table: Table, options: Options) -> Source:
    """The quotes or the book, with the trades if they are there."""
    options.refuse("Tardis", "columns")
    batches: Batches
    if table.has("is_snapshot"):
        name, feed, batches = "incremental L2", "levels", partial(_levels, table, options)
    else:
        found = plain.find_columns(table, options)
        name, feed, batches = "quotes", "quotes", partial(plain.batches, table, found, options)
    trade_file = trades.locate(table.path, options, dict.fromkeys(_KINDS, "trades"))
    return Source(
        f"Tardis {name}",
        feed,
        tuple(filter(None, (table.path, trade_file))),
        batches,
        partial(trades.named_trades, trade_file, options) if trade_file else None,
        flow=inferred_flow(trade_file),
        timezone="UTC",
    )


def _levels(table: Table, options: Options, notes: Notes) -> Iterator[Batch]:
    clock = Clock(options, notes)
    wanted = {
        "time": (table.column("local_timestamp"), None),
        **{name: (table.column(name), np.str_) for name in ("symbol", "is_snapshot", "side")},
        **{name: (table.column(name), np.float64) for name in ("price", "amount")},
    }
    for chunk in table.chunks(wanted, notes):
        action = chunk.codes("is_snapshot", _ACTIONS)
        notes.counts["snapshot"] += int(np.count_nonzero(action == ord("S")))
        yield {
            "time": clock(chunk),
            "action": action,
            "side": chunk.codes("side", _SIDES),
            "price": chunk.numbers("price", required=True),
            "size": chunk.sizes("amount", required=True),
            "instrument": chunk.instruments("symbol", notes),
        }
