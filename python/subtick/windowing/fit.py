"""Fit the paper's estimators to bare arrival times."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from subtick import _core, checks
from subtick.windowing import choice
from subtick.windowing.estimator import Estimator
from subtick.windowing.sample import Sample


def fit_response(
    times: ArrayLike,
    windows: int | None = None,
    start: Any = None,
    end: Any = None,
    *,
    ties: str = "right",
    threads: int | None = None,
) -> Estimator:
    """Estimate μ and the response h from the sorted arrival times of one stream."""
    sample = Sample.checked(times, start, end)
    ties = checks.one_of("ties", ties, ("right", "mid"))
    if windows is None:
        _core.window.check_times(sample.times)
        size = choice.events_per_window(sample.times[choice.middle(len(sample.times))])
        windows = max(1, round(len(sample.times) / size))
    return Estimator(sample, sample.checked_windows(windows), ties, checks.threads(threads))
