"""The paper's model and estimator as a careful user would write them in NumPy and in Numba."""

from __future__ import annotations

import numba
import numpy as np

from subtick.arrays import Floats


def numpy_simulate(
    rng: np.random.Generator, mu: float, sigma: float, duration: float
) -> tuple[Floats, Floats]:
    """Thinning for h = 2u, in place wherever NumPy allows."""
    mean = 2 * mu * duration
    gaps = rng.exponential(1 / (2 * mu), int(mean + 6 * mean**0.5))
    times = gaps.cumsum()
    price = rng.standard_normal(len(gaps))
    price *= np.sqrt(gaps, out=gaps)
    price.cumsum(out=price)
    price *= sigma
    price += 10_000 + rng.random()
    inside = times.searchsorted(duration)
    fraction = np.subtract(price, np.floor(price, out=gaps), out=gaps)[:inside]
    kept = np.flatnonzero(rng.random(inside) < fraction)
    return times[kept], price[kept]


@numba.njit(fastmath=True)
def numba_simulate(
    rng: np.random.Generator, mu: float, sigma: float, duration: float, times: Floats, price: Floats
) -> int:
    """Thinning for h = 2u without a branch on the draw. NumPy allocates, to get huge pages."""
    now, level, mean_gap, kept = 0.0, 10_000 + rng.random(), 1 / (2 * mu), 0
    while kept < len(times):
        gap = rng.standard_exponential() * mean_gap
        now += gap
        if now > duration:
            break
        level += sigma * np.sqrt(gap) * rng.standard_normal()
        times[kept], price[kept] = now, level
        kept += rng.random() < level - np.floor(level)
    return kept


def numpy_counts(times: Floats, windows: int, duration: float) -> Floats:
    """Events per window, by a search for each edge."""
    edges = duration * np.arange(1, windows + 1) / windows
    return np.diff(times.searchsorted(edges, "right"), prepend=0)


def numpy_fraction(times: Floats, windows: int, duration: float) -> Floats:
    """The fit, then Ŷ at every event."""
    window = duration / windows
    ranks = np.bincount(numpy_counts(times, windows, duration)).cumsum() / windows
    trailing = np.arange(1, len(times) + 1) - times.searchsorted(times - window, "right")
    fraction = ranks.take(trailing, mode="clip")
    fraction[: times.searchsorted(window)] = np.nan
    return fraction


@numba.njit
def numba_fraction(times: Floats, windows: int, duration: float, out: Floats) -> Floats:
    """The fit, then Ŷ at every event, with two pointers."""
    window, counts, row = duration / windows, np.zeros(windows, np.int64), 0
    for index in range(windows):
        first, edge = row, duration * (index + 1) / windows
        while row < len(times) and times[row] <= edge:
            row += 1
        counts[index] = row - first
    ranks = np.bincount(counts).cumsum() / windows
    expired = 0
    for row in range(len(times)):
        edge = times[row] - window
        while times[expired] <= edge:
            expired += 1
        out[row] = ranks[min(row + 1 - expired, len(ranks) - 1)] if edge >= 0 else np.nan
    return out
