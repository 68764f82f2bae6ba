"""QuantConnect Lean equity ticks: a file of quotes, with the file of trades beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from subtick import sessions
from subtick.errors import DataError
from subtick.readers import trades
from subtick.readers.chunk import Chunk
from subtick.readers.clock import since_midnight
from subtick.readers.options import Options
from subtick.readers.source import Batch, Notes, Source, inferred_flow, quotes_needed
from subtick.readers.table import Table

_NAME = re.compile(r"(?i)(?<!\d)(\d{4})(\d\d)(\d\d)_(?:(.+)_)?(quote|trade)")
_QUOTE = ("time", "bid", "bid_size", "ask", "ask_size", "venue", "condition", "suspicious")
_TRADE = ("time", "price", "size", "venue", "condition", "suspicious")
_TYPES = {"time": None} | dict.fromkeys(["venue", "condition", "suspicious"], np.str_)
_OFF_EXCHANGE = 1
# Bits of Lean's QuoteConditionFlags: news, order imbalance, volatility, a related security.
_HALTS = sum(1 << bit for bit in (4, 5, 7, 9, 12))
# Bits of its TradeConditionFlags: other settlement, auctions, derived, average or earlier
# prices, reports out of sequence, crosses, and the official open and close.
_SPECIAL = sum(1 << bit for bit in (1, 2, 3, 6, 7, 8, 9, 11, 14, 20, 21, 22, 24, 25, 26))


def matches(table: Table) -> bool:
    """Whether the table has no header, and Lean's name or its eight fields."""
    cells = table.first_row
    looks_right = len(cells) == len(_QUOTE) and cells[5].isalpha() and cells[7] in ("0", "1")
    return not table.names and (looks_right or _name(table) is not None)


def source(table: Table, options: Options) -> Source:
    """The quotes, with the trades if they are there."""
    options.refuse("Lean", "columns", "time_unit")
    assert table.path is not None
    name, day = _name(table), None
    if table.width == len(_TRADE) and (name is None or name[5].lower() == "trade"):
        raise quotes_needed(table.path, "read the _quote file beside it, which brings these trades")
    _check_width(table, _QUOTE)
    with suppress(ValueError):
        day = name and date(*map(int, name.groups()[:3]))
    zone = options.timezone or (sessions.NEW_YORK if day else "UTC")
    common = _Common(sessions.midnight(day, zone))
    renames = {"_quote": "_trade", "_Quote": "_Trade"}
    trade_file = trades.locate(table.path, options, renames)
    other = trade_file and _NAME.search(trade_file.name)
    if name and other and other.group(1, 2, 3) != name.group(1, 2, 3):
        raise DataError(f"its trades are of another day than {table.path.name}", trade_file)
    return Source(
        "Lean",
        "lean",
        (table.path, trade_file) if trade_file else (table.path,),
        partial(_quotes, table, common),
        partial(_trades, trade_file, options, common) if trade_file else None,
        expects_trades=True,
        flow=inferred_flow(trade_file),
        symbol=((name and name[4]) or options.symbol or _folder(table.path)).upper() or None,
        day=day,
        timezone=zone,
        session=sessions.us_regular_hours(day),
        price_divisor=10_000,
    )


def _name(table: Table) -> re.Match[str] | None:
    """The parts of the file's name. The name inside a zip has the ticker too."""
    outer = _NAME.search(table.path.name if table.path else "")
    inner = _NAME.search(table.member)
    return inner if inner and (not outer or inner.group(1, 2, 3) == outer.group(1, 2, 3)) else outer


def _folder(path: Path) -> str:
    return path.absolute().parent.name


def _check_width(table: Table, fields: tuple[str, ...]) -> None:
    if table.width != len(fields):
        cause = f"it has {table.width} fields, and Lean's equity ticks have {', '.join(fields)}"
        raise DataError(cause, table.path)


def _chunks(table: Table, fields: tuple[str, ...], notes: Notes) -> Iterator[Chunk]:
    wanted = {name: (index, _TYPES.get(name, np.float64)) for index, name in enumerate(fields)}
    return table.chunks(wanted, notes)


@lru_cache(maxsize=1024)
def _has_condition(bits: int, cell: str) -> int | None:
    return bool(int(cell or "0", 16) & bits) if re.fullmatch("[0-9a-fA-F]{0,16}", cell) else None


def _flag(cell: str) -> int | None:
    return int(cell[0]) if re.fullmatch(r"[01]([.,]0*)?", cell) else None


def _suspicious(chunk: Chunk) -> NDArray[np.bool_]:
    return chunk.decode("suspicious", _flag, "0 or 1").view(bool)


class _Common:
    """Reads what quotes and trades share: the time, and the venue as a byte of `flags`."""

    def __init__(self, midnight: int) -> None:
        self._midnight = midnight
        # Two threads use it, and `setdefault` and `next` are atomic.
        self._venues, self._unused = {"D": _OFF_EXCHANGE}, count(_OFF_EXCHANGE + 1)

    def __call__(self, chunk: Chunk) -> Batch:
        venues = chunk.decode("venue", self._code, "one of at most 250 venues")
        return {"time": since_midnight(chunk, "ms", self._midnight), "flags": venues}

    def _code(self, venue: str) -> int | None:
        code = self._venues.get(venue) or self._venues.setdefault(venue, next(self._unused))
        return code if code < 256 else None


def _quotes(table: Table, common: _Common, notes: Notes) -> Iterator[Batch]:
    for chunk in _chunks(table, _QUOTE, notes):
        batch = common(chunk)
        batch |= {name: chunk.sizes(name, required=True) for name in _QUOTE[1:5]}
        batch["action"] = chunk.decode("condition", partial(_has_condition, _HALTS), "hexadecimal")
        batch["action"] *= ord("H")
        yield trades.without(batch, notes, suspicious=_suspicious(chunk))


def _trades(path: Path, options: Options, common: _Common, notes: Notes) -> Iterator[Batch]:
    if (table := trades.open_trades(path, options)) is None:
        return
    _check_width(table, _TRADE)
    for chunk in _chunks(table, _TRADE, notes):
        notes.counts["trades"] += len(chunk)
        batch = common(chunk)
        batch |= {name: chunk.sizes(name, required=True) for name in ("price", "size")}
        batch["side"] = np.full(len(chunk), trades.UNKNOWN, np.uint8)
        special = chunk.decode("condition", partial(_has_condition, _SPECIAL), "hexadecimal")
        yield trades.without(
            batch,
            notes,
            off_exchange_trades=batch["flags"] == _OFF_EXCHANGE,
            special_trades=special != 0,
            suspicious=_suspicious(chunk),
        )
