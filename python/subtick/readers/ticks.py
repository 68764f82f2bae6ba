"""Infers the tick size from the quotes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.errors import DataError

_PRECISIONS = {14: 10, 10: 10_000}
"""The digits of a price that floats leave alone, and then those that a subtraction does; each with
the fewest units of the last digit that count as a grid."""
_CANDIDATE_PRICES = 64
_OFF_GRID_SHARE = 0.02
_DENOMINATORS = [2**power for power in range(4, 13)]
_MOST_ROUNDING = 0.026
"""In ticks; a coarser print could not tell one binary tick from another."""
_ADVICE = "set tick_size"


def infer_tick(counts: Sequence[tuple[float, int]]) -> Fraction:
    """The widest grid that holds all but a few quotes, given each price and its number of rows."""
    prices, rows = map(np.array, zip(*counts, strict=True))
    order = np.lexsort([prices, -rows])
    prices, rows = prices[order], rows[order]
    if len(prices) < 2:
        raise DataError(f"the quotes show one price only, which tells no tick; {_ADVICE}")
    # A short file may still have a stray quote or two.
    allowed = max(_OFF_GRID_SHARE * rows.sum(), min(2, 0.1 * rows.sum()))
    by_size = np.argsort(np.abs(prices))
    usual = np.abs(prices)[by_size[rows[by_size].cumsum().searchsorted(rows.sum() - allowed)]]
    for digits, least_step in _PRECISIONS.items():
        exponent = digits - 1 - math.floor(math.log10(min(max(usual, 1e-30), 1e30)))
        units = np.rint(np.clip(prices, -usual * 1e4, usual * 1e4) * 10.0**exponent)
        units = units.clip(-1e18, 1e18).astype(np.int64)
        step = _widest_step(units, rows, allowed)
        tick = step / Fraction(10) ** exponent
        if rounded := _binary_tick(prices, units, step, float(tick)):
            return rounded
        if step >= least_step:
            return tick
    raise DataError(f"the quotes lie on no grid of ticks; {_ADVICE}")


def _widest_step(units: Ints, rows: Ints, allowed: float) -> int:
    common = units[:_CANDIDATE_PRICES]
    candidates = {*np.gcd.accumulate(units).tolist(), *np.gcd(common[1:], common[:-1]).tolist()}
    candidates |= {math.gcd(a, b) for a in candidates for b in candidates}
    widest_first = sorted(candidates - {0}, reverse=True)
    return next((step for step in widest_first if rows[units % step != 0].sum() <= allowed), 1)


def _binary_tick(prices: Floats, units: Ints, step: int, precision: float) -> Fraction | None:
    """A tick such as 1/256, if the prices are its multiples printed with too few digits."""
    if len(prices) < 4 or 0.51 * precision * _DENOMINATORS[0] > _MOST_ROUNDING:
        return None
    if np.diff(np.unique(units)).min(initial=2**62) < 20 * step:
        return None
    for denominator in _DENOMINATORS:
        error = np.abs(prices * denominator - np.rint(prices * denominator)).max()
        if error <= 0.51 * precision * denominator <= _MOST_ROUNDING:
            return Fraction(1, denominator)
    return None
