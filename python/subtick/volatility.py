"""The volatility σ of the efficient price, from quotes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from subtick.arrays import Floats
from subtick.tape import Tape
from subtick.tape_lists import open_time
from subtick.times import NANOSECONDS

_CLOCK_POINTS = 2**14
_HARMONICS = np.arange(1, 200)


def sigma_from_quotes(tapes: Sequence[Tape]) -> float:
    """σ in ticks per √second, from the mid's mean squared move while the market is open.

    Short lags see flickering quotes and long lags give few samples. So the lag doubles until the
    price's variance over it reaches a tenth of the cube root of its variance over the sample.
    """
    duration = open_time(tapes)
    step = max(1, duration // _CLOCK_POINTS)
    paths = []
    for tape in tapes:
        for opened, closed in tape.periods:
            first = tape.time.searchsorted(opened)
            rows = tape._rows_at(np.arange(opened, closed + 1, step))
            rows = rows[rows >= first]
            paths.append(tape._mid_ticks(rows))
    variance, lag = 0.0, 1
    while 4 * lag <= max(map(len, paths), default=0):
        moves = np.concatenate([path[lag:] - path[:-lag] for path in paths])
        variance = _price_variance(float(np.mean(moves**2))) / (lag * step)
        if variance > 0 and variance * lag * step >= 0.1 * (variance * duration) ** (1 / 3):
            break
        lag *= 2
    return float(np.sqrt(variance * NANOSECONDS))


def positive_sigma(tapes: Sequence[Tape], seconds: float) -> float:
    """`sigma_from_quotes` for a fit on so many seconds, which cannot work with σ = 0."""
    # Quotes that never move only show that the price moved by less than a tick.
    return sigma_from_quotes(tapes) or 0.2 / math.sqrt(seconds)


def _price_variance(mean_squared_move: float) -> float:
    """The variance of a Gaussian move whose floor has this mean squared move."""
    deviations, rounded = _rounded_moves()
    if mean_squared_move >= rounded[-1]:
        return mean_squared_move - 1 / 6
    return float(np.interp(mean_squared_move, rounded, deviations) ** 2)


@cache
def _rounded_moves() -> tuple[Floats, Floats]:
    """Standard deviations √v from 0 to 1, and the mean squared move of the floor at each.

    Rounding adds 1/6 − Σ exp(−2π²n²v)/(πn)², which is 1/6 to eight digits from v = 1 on.
    """
    variances = np.linspace(0.005, 1, 200) ** 2
    waves = np.pi * _HARMONICS
    rounded = variances + 1 / 6 - np.exp(-2 * np.outer(variances, waves**2)) @ waves**-2.0
    return np.append(0, np.sqrt(variances)), np.append(0, rounded)
