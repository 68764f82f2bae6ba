"""The window and the intervals for flow that comes in bursts, as real flow does.

Bursts make counts vary as a steep response would, and make the last few orders forecast the next.
Judged by the flow alone, a tiny window would seem to pin Y down. But the efficient price is a
martingale, so the mid's later move is Y − ½ plus noise, and that shows what Ŷ really knows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.methods.window import counting
from subtick.methods.window.counting import Period
from subtick.times import NANOSECONDS
from subtick.windowing import laws
from subtick.windowing.choice import FEWEST_EVENTS_PER_WINDOW

# In units of the time in which Y forgets its past, 1/(2π²σ²).
_WINDOWS = 2.0 ** np.arange(-4, 2)
_HORIZON = 3
_HIGHEST_CORRELATION = 0.9


class Window(NamedTuple):
    """A length in nanoseconds, the counts in windows of it, and what their Ŷ knows of Y."""

    length: Fraction
    rising: Ints
    falling: Ints
    correlation: float


def best_window(periods: Sequence[Period], sigma: float) -> Window:
    """The window at which Ŷ knows most of Y."""
    spans = [period.end - period.start for period in periods]
    shortest = FEWEST_EVENTS_PER_WINDOW * sum(spans) / sum(len(each.times) for each in periods)
    lengths = np.unique(np.ceil((_WINDOWS * _memory(sigma)).clip(shortest).clip(max=max(spans))))
    tried = (window_of(periods, Fraction(length), sigma) for length in lengths.tolist())
    return max(tried, key=lambda window: (window.correlation, window.length))


def window_of(periods: Sequence[Period], length: Fraction, sigma: float) -> Window:
    """The window of this length."""
    rising, falling = counting.counts(periods, length)
    return Window(length, rising, falling, _correlation(periods, length, rising - falling, sigma))


def _correlation(periods: Sequence[Period], length: Fraction, net: Ints, sigma: float) -> float:
    """That of Ŷ with Y, less one standard error, so that a short sample claims little."""
    ahead = max(float(length), _HORIZON * _memory(sigma))
    moves = np.concatenate([_moves(period, length, ahead) for period in periods])
    known = ~np.isnan(moves)
    if not known.any() or (ranks := _centred_ranks(net[known])).std() == 0:
        return 0.0
    moves = moves[known] - moves[known].mean()
    independent = max(1, len(moves) * float(length) / ahead)
    covariance = np.mean(ranks * moves) / ranks.std() - moves.std() / math.sqrt(independent)
    return float(np.clip(covariance * math.sqrt(12), 0, _HIGHEST_CORRELATION))


def laws_at(correlation: float) -> list[list[float]]:
    """The quantiles of Y in each bin of Ŷ, if a Gaussian copula joins the two."""
    normal = NormalDist()
    rho = 2 * math.sin(math.pi * correlation / 6)
    spreads = [math.sqrt(1 - rho**2) * normal.inv_cdf(node) for node in laws.NODES[1:-1]]
    centres = [rho * normal.inv_cdf((index + 0.5) / laws.BINS) for index in range(laws.BINS)]
    return [
        [0, *(round(normal.cdf(centre + spread), 3) for spread in spreads), 1] for centre in centres
    ]


def _memory(sigma: float) -> float:
    return NANOSECONDS / (2 * (math.pi * sigma) ** 2)


def _moves(period: Period, length: Fraction, ahead: float) -> Floats:
    """The mid's move in ticks over `ahead` nanoseconds from each window's end, or NaN."""
    windows = (period.end - period.start) // length
    ends = np.arange(1, windows + 1) * float(length)
    later = np.minimum(ends + ahead, period.end - period.start)
    now, then = (period.mid(period.start + time.astype(np.int64)) for time in (ends, later))
    return np.where(later == ends + ahead, then - now, np.nan)


def _centred_ranks(counts: Ints) -> Floats:
    places = counts - counts.min()
    tally = np.bincount(places)
    ranks: Floats = ((tally.cumsum() - tally / 2) / len(counts) - 0.5)[places]
    return ranks
