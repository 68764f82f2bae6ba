"""What a model remembers of the data that it was fitted on."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from subtick import checks, tape_summary
from subtick.columns import EVENTS, STREAMS
from subtick.errors import FitWarning, warn
from subtick.tape import Tape

_ROWS_SAMPLED = 10_000
_TRADES = ("sell_market", "buy_market")


@dataclass(frozen=True)
class Training:
    """The instrument, the dates and the order flow of a model's training data."""

    symbol: str | None = None
    start: int | None = None
    """The time of the first row, and below of the last; None if the times have no date."""
    end: int | None = None
    timezone: str = "UTC"
    shares: dict[str, float] = field(default_factory=dict)
    """About which share of the rows each stream had."""
    has_sizes: bool | None = None
    """Whether it had sizes at the quotes, and below whether it had trades; None if unknown."""
    has_trades: bool | None = None

    @classmethod
    def of(cls, tapes: Sequence[Tape]) -> Training:
        """That of these tapes."""
        if len(symbols := sorted({tape.symbol for tape in tapes if tape.symbol})) > 1:
            warn(f"the tapes are of {' and '.join(symbols)}, and share one model", FitWarning)
        step = 1 + sum(map(len, tapes)) // _ROWS_SAMPLED
        events = np.concatenate([tape.columns.event[::step] for tape in tapes])
        shares = (np.bincount(events, minlength=len(EVENTS)) / len(events)).round(4).tolist()
        dated = all(tape.has_dates for tape in tapes)
        return cls(
            symbol=symbols[0] if len(symbols) == 1 else None,
            start=min(int(tape.time[0]) for tape in tapes) if dated else None,
            end=max(int(tape.time[-1]) for tape in tapes) if dated else None,
            timezone=tapes[0].timezone,
            shares={name: share for name, share in zip(STREAMS, shares, strict=False) if share},
            has_sizes=any(map(has_sizes, tapes)),
            has_trades=any(map(has_trades, tapes)),
        )

    @classmethod
    def checked(cls, saved: dict[str, Any]) -> Training:
        """That of a saved model, which may be damaged."""
        found = cls(**saved)
        for name, share in dict(found.shares).items():
            checks.finite(checks.one_of("shares", name, STREAMS), share)
        found.describe()
        return found

    def describe(self) -> str | None:
        """The instrument and the dates, as far as they are known."""
        parts = [self.symbol]
        if self.start is not None and self.end is not None:
            parts.append(tape_summary.dated_span(self.start, self.end, self.timezone))
        return ", ".join(filter(None, parts)) or None

    def reaches_into(self, tape: Tape) -> bool:
        """Whether the training data is known not to end before the tape begins."""
        return self.end is not None and tape.has_dates and self.end > tape.time[0]


def has_sizes(tape: Tape) -> bool:
    """Whether the tape gives the sizes at both quotes."""
    return tape.columns.bid_size is not None and tape.columns.ask_size is not None


def has_trades(tape: Tape) -> bool:
    """Whether the tape has a market order."""
    return has_any(tape, _TRADES)


def has_any(tape: Tape, streams: Collection[str]) -> bool:
    """Whether the tape has an event of one of these streams."""
    event, codes = tape.columns.event, list(map(EVENTS.index, streams))
    # Most tapes answer within their first rows.
    return any(code in rows for rows in (event[:_ROWS_SAMPLED], event) for code in codes)
