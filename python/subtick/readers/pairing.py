"""Whether a file of trades is of the same instrument as the quotes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from subtick.columns import Columns
from subtick.errors import DataError
from subtick.readers.source import Batch

# The median of three outvotes one bad print.
_FEWEST_TRADES, _TRADES_SAMPLED = 3, 100
_FAR_SHARE, _FAR_TICKS = 0.05, 10


def check_near_quotes(trades: Batch, divisor: int, tape: Columns, tick: float, path: Path) -> None:
    """Refuse trades whose typical price lies far outside the quotes at their times."""
    first = trades["time"].searchsorted(tape.time[0])
    last = trades["time"].searchsorted(tape.time[-1], "right")
    if last - first < _FEWEST_TRADES:
        return
    sample = slice(first, last, 1 + (last - first) // _TRADES_SAMPLED)
    prices = np.sort(trades["price"][sample])
    typical = prices[len(prices) // 2] / divisor
    rows = tape.time.searchsorted(trades["time"][sample], "right") - 1
    low, high = tape.bid[rows].min() * tick, tape.ask[rows].max() * tick
    far = max(_FAR_SHARE * max(-low, high), _FAR_TICKS * tick)
    if not low - far <= typical <= high + far:
        raise DataError(
            f"its trades are near {typical:.6g}, and the quotes from {low:.6g} to {high:.6g}; "
            "give the trades of the same instrument, in the same unit",
            path,
        )
