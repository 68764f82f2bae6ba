"""Databento's records as a table: its CSV exports, raw or pretty, and frames of them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from subtick._core import market
from subtick.arrays import Floats
from subtick.readers import databento
from subtick.readers.chunk import Chunk
from subtick.readers.clock import Clock
from subtick.readers.options import Options
from subtick.readers.source import Batch, Notes, Source, quotes_needed
from subtick.readers.table import Column, Table, Wanted

_BOOK = {"bid": "bid_px_00", "ask": "ask_px_00", "bid_size": "bid_sz_00", "ask_size": "ask_sz_00"}
_ACTIONS = {letter: ord(letter) for letter in "ACMRTFN"}
_SIDES = {letter: ord(letter) for letter in "ABN"}
_UNDEFINED = float(2**63)


def matches(table: Table) -> bool:
    """Whether the table has the fields of Databento's book records."""
    return table.has("ts_recv", "action", "side", "price", "size", "flags")


def source(table: Table, options: Options) -> Source:
    """The records of an export."""
    options.refuse("Databento", "columns")
    wanted: dict[str, Column] = {
        "time": (table.column("ts_recv"), None),
        "flags": (table.column("flags"), np.uint8),
        **{name: (table.column(name), np.str_) for name in ("action", "side")},
        **{name: (table.column(name), np.float64) for name in ("price", "size")},
    }
    if (symbol := table.find("symbol", "instrument_id")) is not None:
        wanted["symbol"] = (symbol, np.str_)
    if (publisher := table.find("publisher_id")) is not None:
        wanted["publisher_id"] = (publisher, np.uint16)
    if table.has("order_id"):
        schema = "mbo"
        wanted["order_id"] = (table.column("order_id"), np.uint64)
    elif table.has("bid_px_00"):
        schema = "mbp-10" if table.has("bid_px_01") else "mbp-1"
        wanted |= {role: (table.column(name), np.float64) for role, name in _BOOK.items()}
    else:
        raise quotes_needed(table.path, "ask Databento for the schema mbp-1, mbp-10 or mbo")
    first = next(table.chunks(wanted, Notes()), None)
    dataset, divisor = "", 1.0
    if first is not None:
        divisor = _divisor(first)
        if "publisher_id" in first:
            dataset = market.dataset_of(int(first.integers("publisher_id", np.uint16)[0]))
    batches = partial(_batches, table, wanted, divisor, options)
    return databento.of_batches(table.path, schema, dataset, batches, options)


def _divisor(first: Chunk) -> float:
    """Raw prices are whole billionths. Pretty ones have a point, unless a spreadsheet cut it."""
    prices = np.abs(first.numbers("bid" if "bid" in first else "price"))
    prices = prices[prices > 0]
    is_raw = len(prices) and (prices == np.rint(prices)).all() and np.median(prices) >= 1e6
    return 1e9 if is_raw else 1.0


def _prices(chunk: Chunk, name: str, divisor: float) -> Floats:
    prices = chunk.numbers(name)
    return np.where(prices >= _UNDEFINED, np.nan, prices / divisor)


def _batches(
    table: Table, wanted: Wanted, divisor: float, options: Options, notes: Notes
) -> Iterator[Batch]:
    clock = Clock(options, notes, "ns")
    for chunk in table.chunks(wanted, notes):
        batch: Batch = {
            "time": clock(chunk),
            "action": chunk.codes("action", _ACTIONS),
            "side": chunk.codes("side", _SIDES),
            "flags": chunk.integers("flags", np.uint8),
        }
        batch |= {n: _prices(chunk, n, divisor) for n in ("price", "bid", "ask") if n in chunk}
        batch |= {name: chunk.sizes(name, required=True) for name in wanted if "size" in name}
        if "order_id" in chunk:
            batch["id"] = chunk.integers("order_id", np.uint64)
        if "symbol" in chunk:
            batch["instrument"] = chunk.instruments("symbol", notes, "publisher_id")
        yield batch
