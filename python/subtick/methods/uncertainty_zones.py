"""The model with uncertainty zones (Robert and Rosenbaum 2011).

The trade price moves to a new tick only once the efficient price has come within ½ − η ticks of
it. So each move reveals the efficient price, which the estimate then holds until the next move.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from subtick import _core
from subtick.arrays import Ints
from subtick.columns import EVENTS
from subtick.errors import FitWarning, warn
from subtick.model import Model
from subtick.periods import open_rows
from subtick.tape import Tape

_BUY, _SELL = EVENTS.index("buy_market"), EVENTS.index("sell_market")


class UncertaintyZonesModel(Model):
    """The last trade price, less ½ − η ticks in the direction of its last move."""

    method = "uncertainty_zones"
    _rule = staticmethod(_core.forecast.uncertainty_zones)

    @classmethod
    def _fit(cls, tapes: Sequence[Tape]) -> dict[str, Any]:
        if not any(name.endswith("market") for tape in tapes for name in tape.streams):
            warn(f"the tape has no trades, so {cls.method} gives the mid", FitWarning)
        continuations = alternations = 0
        for tape in tapes:
            for rows in open_rows(tape):
                moves = _trade_price_moves(tape, rows)
                single = np.abs(moves[1:]) == 1
                onward = (moves[1:] > 0) == (moves[:-1] > 0)
                continuations += int((single & onward).sum())
                alternations += int((single & ~onward).sum())
        eta = min(1.0, continuations / (2 * alternations)) if alternations else 0.5
        return {"eta": eta, "continuations": continuations, "alternations": alternations}

    def _streams(self) -> Iterable[str]:
        return "buy_market", "sell_market"

    def _describe(self) -> list[str]:
        return [
            "η = {eta:.3f}, from {continuations:,} continuations and {alternations:,} "
            "alternations of the trade price".format(**self.parameters)
        ]


def _trade_price_moves(tape: Tape, rows: slice) -> Ints:
    """The changes of the trade price, in ticks. A trade is at the quote that it met."""
    event = tape.columns.event[rows]
    trades = np.flatnonzero((event == _BUY) | (event == _SELL))
    before = np.maximum(trades - 1, 0)
    asks, bids = tape.ask_ticks[rows][before], tape.bid_ticks[rows][before]
    moves = np.diff(np.where(event[trades] == _BUY, asks, bids))
    return moves.compress(moves != 0)
