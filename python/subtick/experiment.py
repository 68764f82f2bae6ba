"""The paper's Monte Carlo experiment: ĥ over many simulated paths."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from subtick import _core, checks
from subtick.arrays import Floats
from subtick.errors import FitWarning, warn
from subtick.memory import fits_in_memory
from subtick.plots.response import Experiment, plot_experiment
from subtick.progress import progress_bar
from subtick.response import Response, checked_response
from subtick.simulation import checked_clock
from subtick.windowing.sample import checked_window_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVENTS_PER_BATCH = 2e7


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo:
    """The mean of ĥ over the paths, and the range that holds `level` of them, at each `u`."""

    u: Floats
    """The middle of each of ĥ's k steps."""
    mean: Floats
    lower: Floats
    upper: Floats
    h: Response
    runs: int
    level: float

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the mean and range of ĥ against h. `path` saves the picture."""
        return plot_experiment(Experiment(**vars(self)), path)

    def __repr__(self) -> str:
        return f"<MonteCarlo: {self.runs:,} paths of {self.h}, {len(self.u):,} windows>"


def monte_carlo(
    h: Response,
    mu: float = 1000,
    sigma: float = 1,
    duration: float = 5,
    windows: int = 150,
    runs: int = 10_000,
    seed: int | np.random.Generator | None = None,
    *,
    level: float = 0.95,
    threads: int | None = None,
    progress: bool = True,
) -> MonteCarlo:
    """Simulate `runs` paths and fit each. The defaults are the paper's.

    A seed gives the same result at any number of `threads`. `progress` is whether to show
    progress on standard error.
    """
    sigma, duration = checked_clock(sigma, duration)
    market = (checks.positive("mu", mu), checked_response(h)._shape, sigma)
    windows, runs = checked_window_count(windows), checks.whole("runs", runs)
    tail = (1 - checks.probability("level", level)) / 2
    seed, threads = checks.seed(seed), checks.threads(threads)
    fits_in_memory(f"runs={runs}", 16 * runs * windows, "lower runs or windows")

    estimates = np.empty((runs, windows))
    batch = max(64, int(_EVENTS_PER_BATCH / (mu * duration + windows)))
    with progress_bar(progress, total=runs, unit=" paths", leave=False) as bar:
        for first in range(0, runs, batch):
            rows = estimates[first : first + batch]
            _core.simulation.responses(
                market, (duration, windows, seed, first), rows.ravel(), threads
            )
            bar.update(len(rows))

    if empty := int(np.isnan(estimates[:, 0]).sum()):
        if empty == runs:
            raise ValueError("mu and duration give no events on any path; raise one of them")
        warn(f"{empty:,} of {runs:,} paths have no events, so no ĥ, and are left out", FitWarning)
        estimates = estimates[~np.isnan(estimates[:, 0])]
    ordered = estimates.T.copy()
    ordered.sort()
    outside = int(tail * len(estimates))
    u = (np.arange(windows, dtype=np.float64) + 0.5) / windows
    lower, upper = ordered[:, outside].copy(), ordered[:, -1 - outside].copy()
    return MonteCarlo(u, ordered.mean(axis=1), lower, upper, h, len(estimates), level)
