"""The usual names of columns, the most telling first. Case and punctuation do not matter."""

from __future__ import annotations

import re

from subtick.readers.chunk import key
from subtick.readers.options import UNITS
from subtick.readers.table import Table

# When a row arrived comes before when it was sent: only then could anyone act on it.
_CLOCKS = ["time", "ts_recv", "local_timestamp", "local_ts", "timestamp", "datetime", "ts"]
_CLOCKS += ["sip_timestamp", "ts_event", "event_time", "transaction_time", "time_m", "t", "epoch"]
_SUFFIXES = {"": None, "utc": None, "sec": "s", "seconds": "s", "msc": "ms"}
_SUFFIXES |= {"millis": "ms", "micros": "us", "nanos": "ns", **{unit: unit for unit in UNITS}}
# Last, so that `time_msec` is not `time_m` in seconds.
_SUFFIXES |= {"msec": "ms", "usec": "us", "nsec": "ns"}
_TIME_UNITS = {key(clock + end): unit for end, unit in _SUFFIXES.items() for clock in _CLOCKS}
# These are whole names, and no clock with a unit.
_TIME_UNITS |= {"ts": None, "times": None, "timestamps": None, "timems": "ms"}
_IN_SECONDS = re.compile(r"(?i)[\W_]s\W*$")
# Levels count from 0 if there is one.
_LEVELS = ("", "00", "0", "01", "1")
_AMOUNTS = ("size", "sz", "qty", "quantity", "amount", "volume", "vol", "siz")


def _prices(*sides: str) -> tuple[str, ...]:
    ends = [price + level for level in _LEVELS for price in ("", "price", "px")]
    return tuple(best + side + end for end in ends for side in sides for best in ("", "best"))


def _sizes(*sides: str) -> tuple[str, ...]:
    ends = [amount + level for level in _LEVELS for amount in _AMOUNTS]
    return tuple(best + side + end for end in ends for side in sides for best in ("", "best"))


DATE = ("date", "day", "trade_date")
TIME = (*_TIME_UNITS, "date")
PRICE = ("price", "px", "trade_price")
SIZE = _AMOUNTS[:5]
SIDE = ("side", "aggressor", "aggressor_side", "taker_side")
SYMBOL = ("symbol", "ticker", "sym", "instrument", "sym_root", "ric", "instrument_id")
BY_ROLE = {
    "time": TIME,
    "bid": (*_prices("bid"), "bp", "bids0price"),
    "ask": (*_prices("ask", "offer", "ofr"), "ap", "asks0price"),
    "event": ("event",),
    "size": SIZE,
    "bid_size": (*_sizes("bid"), "bsize", "bs", "bids0amount"),
    "ask_size": (*_sizes("ask", "offer", "ofr"), "asize", "as", "asks0amount"),
    "symbol": SYMBOL,
    "date": DATE,
}


def time_unit(name: str) -> str | None:
    """The unit that a column's name gives, as `time_ms` does."""
    return "s" if _IN_SECONDS.search(name) else _TIME_UNITS.get(key(name))


def holds_only_trades(table: Table) -> bool:
    """Whether the table has a price and a size, and no quotes."""
    has_quotes = table.find(*BY_ROLE["bid"], *BY_ROLE["ask"]) is not None
    return not has_quotes and None not in (table.find(*PRICE), table.find(*SIZE))
