"""What every reader gives: batches of records, and what it knows about them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from subtick.errors import DataError

Batch: TypeAlias = dict[str, NDArray[Any]]
"""Columns of Rust's `Record`, and `instrument`, a key of `Notes.instruments`, if there is one."""


class Instrument(NamedTuple):
    """A symbol, and who publishes its book where a file tells publishers apart."""

    symbol: str
    publisher: str = ""


@dataclass
class Notes:
    """What one pass over a file has found so far."""

    counts: Counter[str] = field(default_factory=Counter)
    inferred: dict[str, str] = field(default_factory=dict)
    instruments: dict[int, Instrument] = field(default_factory=dict)
    timezone: str | None = None
    """The zone of the times, if the file names one."""
    is_undated: bool = False
    """Whether the times are as some clock showed them, which no zone can place."""


Batches: TypeAlias = Callable[[Notes], Iterator[Batch]]


@dataclass(frozen=True)
class Source:
    """A file, recognised and not yet read."""

    format: str
    feed: str
    """The Rust feed that understands the records."""
    files: tuple[Path, ...]
    """Every file that is read: first the quotes, last the trades if they come apart."""
    batches: Batches
    trades: Batches | None = None
    expects_trades: bool = False
    """Whether the vendor gives every file of quotes one of trades."""
    flow: str = ""
    """Where the order flow comes from, in words."""
    symbol: str | None = None
    day: date | None = None
    timezone: str | None = None
    session: str = "all"
    price_divisor: int = 1
    ids_break_ties: bool = False
    """Whether `id` orders the records of one time."""
    needs_thread: bool = True
    """Whether making the batches takes long enough to be worth a thread of its own."""


def inferred_flow(trades: Path | None) -> str:
    """How the flow of a feed of quotes comes about."""
    if trades:
        return "was inferred from changes of the best quotes, less what trades explain"
    return "was inferred from changes of the best quotes; without trades, fills count as cancels"


def quotes_needed(path: Path | None, advice: str = "") -> DataError:
    """The error for a file of trades alone."""
    advice = advice or "read the file of quotes, and give this one as trades="
    return DataError(f"it holds only trades, and quotes are needed; {advice}", path)
