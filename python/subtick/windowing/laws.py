"""The law of the true Y given Ŷ, found by simulating the estimator.

The simulation holds all that the limit law leaves out: counting noise, the price's movement
inside a window, and the wrap of Y at each whole tick.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from subtick import _core
from subtick.arrays import Floats

BINS = 16
_FEWEST_IN_A_BIN = 300
NODES = (1 - np.cos(np.linspace(0, np.pi, _core.window.QUANTILES))) / 2

# In units of 1/σ² seconds, the mean time in which the price moves a tick.
_CYCLES_IN_ALL = 400
_CYCLES_PER_PATH = 100
_EVENTS = 50_000, 4_000_000
_MOST_PATHS = 100


def plan_paths(rate: float, sigma: float, duration: float, window: float) -> tuple[int, int]:
    """How many paths to simulate, and how many windows long.

    A path is as long as the sample, so that ĥ⁻¹ errs as much, until that error no longer counts.
    """
    fewest, most = _EVENTS
    total = np.clip(_CYCLES_IN_ALL / sigma**2, fewest / rate, most / rate)
    length = min(duration, total * _CYCLES_PER_PATH / _CYCLES_IN_ALL)
    return min(_MOST_PATHS, math.ceil(total / length)), max(1, round(length / window))


def conditional_laws(estimates: Sequence[Floats], truths: Sequence[Floats]) -> list[list[float]]:
    """The quantiles of Y in each bin of Ŷ. A thin bin borrows from its neighbours."""
    estimate, truth = np.concatenate(estimates), np.concatenate(truths)
    known = ~np.isnan(estimate)
    cells = 1000
    bins = np.minimum(estimate[known] * BINS, BINS - 1).astype(np.intp)
    places = bins * cells + np.minimum(truth[known] * cells, cells - 1).astype(np.intp)
    tally = np.bincount(places, minlength=BINS * cells).reshape(BINS, cells)
    laws = []
    for centre in range(BINS):
        pools = (tally[max(0, centre - reach) : centre + reach + 1] for reach in range(BINS))
        pool = next((pool for pool in pools if pool.sum() >= _FEWEST_IN_A_BIN), np.ones((1, cells)))
        below = np.concatenate([[0], pool.sum(axis=0).cumsum()]) / pool.sum()
        laws.append((below.searchsorted(NODES) / cells).tolist())
    return laws
