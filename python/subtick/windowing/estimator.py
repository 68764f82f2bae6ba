"""The paper's point estimates: μ̂, θ̂, ĥ, ĥ⁻¹ and Ŷ."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtick import _core, checks
from subtick.arrays import Floats, Times, contiguous
from subtick.windowing.sample import Sample

KERNELS = ("box", "exponential")


class Estimator:
    """The counts of a sample, and what follows from their ranks."""

    def __init__(self, sample: Sample, windows: int, ties: str, threads: int | None = None) -> None:
        self._sample = sample
        self._threads = threads
        self.ties = ties
        self.windows = windows
        """k."""
        self.counts = sample.counts(windows, threads)
        """The events in each window, in time order."""
        self.counts.flags.writeable = False

    @property
    def mu(self) -> float:
        """μ̂ = N/T, in events a second."""
        return self._sample.rate

    @property
    def duration(self) -> float:
        """T, in seconds."""
        return self._sample.duration

    @property
    def window(self) -> float:
        """T/k, in seconds."""
        return self.duration / self.windows

    @property
    def theta(self) -> Floats:
        """θ̂ⱼ = k·countⱼ/N, in time order."""
        return self.counts * float(self.windows) / len(self._sample.times)

    def h(self, u: ArrayLike) -> Floats:
        """ĥ(u) = θ̂₍⌊uk⌋+1₎, for a number or an array from 0 to 1."""
        return self._shaped(self._ranks.response, checks.fractions("u", u))

    def h_inv(self, x: ArrayLike) -> Floats:
        """ĥ⁻¹(x) = #{θ̂ⱼ ≤ x}/k, for a number or an array."""
        return self._shaped(self._ranks.inverse_response, checks.floats("x", x))

    def fraction(
        self, times: ArrayLike, at: ArrayLike | None = None, kernel: str = "box"
    ) -> Floats:
        """Ŷ at each of `times`, or at `at`, from the events up to then.

        `times` may be another day's; the window keeps its fitted length. Ŷ is NaN until one window
        has passed. `kernel="exponential"` lets old events fade in place of dropping them.
        """
        events, moments = self._checked(times, at)
        start, window = self._opening(events), self._sample.window(self.windows)
        if checks.one_of("kernel", kernel, KERNELS) == "box":
            mid_ranks = self.ties == "mid"
            fraction = self._ranks.fraction(
                events, moments, (start, window), mid_ranks, self._threads
            )
        else:
            fraction = self._smoothed_ranks(
                lambda events, at: _faded(events, at, window / 2), events, moments
            )
            fraction[(events if moments is None else moments) < start + window] = np.nan
        return _like(fraction, at)

    def fraction_with_lookahead(self, times: ArrayLike, at: ArrayLike | None = None) -> Floats:
        """Ŷ under a kernel that looks both ways. It uses later events: never trade on it."""
        events, moments = self._checked(times, at)
        decay = self._sample.window(self.windows) / 2

        def both_ways(events: Times, at: Times | None) -> Floats:
            at = events if at is None else at
            tied = events.searchsorted(at, "right") - events.searchsorted(at)
            return _faded(events, at, decay) + _faded(-events[::-1], -at, decay) - tied

        return _like(self._smoothed_ranks(both_ways, events, moments), at)

    @cached_property
    def _ranks(self) -> _core.window.Ranks:
        return _core.window.Ranks(self.counts)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_ranks"}

    def _shaped(self, kernel: Callable[[Floats, float], Floats], values: Floats) -> Floats:
        flat = contiguous(values.ravel(), np.float64)
        return kernel(flat, len(self._sample.times)).reshape(values.shape)[()]

    def _checked(self, times: ArrayLike, at: ArrayLike | None) -> tuple[Times, Times | None]:
        events = self._sample.on_same_clock("times", times)
        if at is None:
            return events, None
        moments = self._sample.on_same_clock("at", at)
        if not np.isfinite(moments).all():
            raise ValueError("at holds NaN or infinity; remove such values")
        return events, moments

    def _opening(self, events: Times) -> float:
        """When observation began: at the fit's start if the events begin as its own did."""
        sample = self._sample
        if not len(events):
            return sample.start
        first: float = events[0].item()
        latest = max(sample.times[0].item(), sample.start + sample.window(self.windows))
        return sample.start if sample.start <= first <= latest else first

    def _smoothed_ranks(
        self, smooth: Callable[[Times, Times | None], Floats], events: Times, at: Times | None
    ) -> Floats:
        """The rank of each smoothed count among those at the fitted windows' ends."""
        times, start, end = self._sample
        ends = np.linspace(0, end - start, self.windows + 1)[1:].astype(times.dtype) + start
        _core.window.check_times(events)
        fitted = np.sort(smooth(times, ends))
        return fitted.searchsorted(smooth(events, at), "right") / self.windows


def _faded(events: Times, at: Times | None, decay: float) -> Floats:
    """Counts under an exponential kernel. At half a window's `decay`, they are as noisy as its."""
    events = np.ascontiguousarray(events)
    if at is None:
        return _core.window.smoothed_counts(events, None, decay)
    order = at.argsort(kind="stable")
    counts = np.empty(len(at))
    counts[order] = _core.window.smoothed_counts(events, at[order], decay)
    return counts


def _like(values: Floats, at: ArrayLike | None) -> Floats:
    """One number for one time."""
    return values.reshape(())[()] if at is not None and np.ndim(at) == 0 else values
