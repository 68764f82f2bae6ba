"""The options of a read, checked."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from subtick import checks, sessions

FORMATS = ("binance", "databento", "hftbacktest", "lean", "lobster", "table", "tardis")
UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
DATE_ORDERS = ("dmy", "mdy")
ROLES = ("time", "bid", "ask", "event", "size", "bid_size", "ask_size", "symbol", "date")


@dataclass(frozen=True)
class Options:
    """What `subtick.read` takes besides the path. None leaves a matter to the file."""

    format: str | None = None
    tick_size: float | None = None
    session: str | None = None
    symbol: str | None = None
    trades: str | os.PathLike[str] | Literal[False] | None = None
    columns: Mapping[str, str | int] | None = None
    time_unit: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        choices = {"format": FORMATS, "time_unit": UNITS, "date_order": DATE_ORDERS}
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), allowed)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.tick_size is not None:
            checks.positive("tick_size", self.tick_size)
        if self.session is not None:
            sessions.hours(self.session)
        if self.timezone is not None:
            sessions.zone(self.timezone)
        if not isinstance(self.symbol, str | None):
            raise TypeError(f"symbol must be text, such as 'ESH4', not {self.symbol!r}")
        if self.trades is not False and not isinstance(self.trades, str | os.PathLike | None):
            raise TypeError("trades must be the path of a file of trades, or False for none")
        if not isinstance(self.columns, Mapping | None):
            raise TypeError("columns must be a dict such as {'time': 'stamp', 'bid': 'best_buy'}")

    def refuse(self, format: str, *names: str) -> None:
        """Stop if one of these options was given, since the format has no use for it."""
        for name in names:
            if getattr(self, name):
                raise ValueError(f"{name} does not apply to {format} data; leave it out")
