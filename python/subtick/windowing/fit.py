"""Fit the paper's estimators to bare arrival times, and say how sure they are."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from subtick import _core, checks
from subtick.arrays import Floats
from subtick.columns import EVENTS
from subtick.plots.response import plot_response
from subtick.response import Response, table_inverse
from subtick.simulation import simulate
from subtick.windowing import diagnostics, laws, moments
from subtick.windowing.asymptotic import AsymptoticIntervals
from subtick.windowing.ensemble import FEWEST_EVENTS, POINTS, Ensemble, fit_ensemble
from subtick.windowing.estimator import Estimator
from subtick.windowing.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit_response(
    times: ArrayLike,
    windows: int | None = None,
    start: Any = None,
    end: Any = None,
    *,
    ties: str = "right",
    threads: int | None = None,
) -> ResponseFit:
    """Estimate μ and the response h from the sorted arrival times of one stream.

    Floats are seconds; integers are nanoseconds, as are datetime64. `start` and `end` default to
    the first and last event. `windows` is the paper's k, chosen from the data if None. `ties`
    ranks a count that windows share: above them all ("right", as in the paper) or in their middle
    ("mid"). The fit borrows `times` for its intervals, so leave the array unchanged.
    """
    sample = Sample.checked(times, start, end)
    ties = checks.one_of("ties", ties, ("right", "mid"))
    if windows is None:
        _core.window.check_times(sample.times)
        windows = max(1, round(len(sample.times) / sample.best_window_events()))
    fit = ResponseFit(sample, sample.checked_windows(windows), ties, checks.threads(threads))
    sample.warn_of_closures()
    return fit


class ResponseFit(Estimator):
    """The paper's estimates, with intervals that allow for counting noise and price movement.

    The intervals come from simulations: `seed` fixes those, and `sigma` is estimated unless given.
    """

    _latest: tuple[tuple[float | None, int], Ensemble] | None = None

    @property
    def sigma(self) -> float:
        """σ in ticks per √second, from the arrival times alone."""
        return float(np.median(self._ensemble().sigmas))

    def sigma_interval(self, level: float = 0.95, seed: int = 0) -> tuple[float, float]:
        """(lower, upper) for σ."""
        return _central(self._ensemble(None, seed).sigmas, level)

    def mu_interval(
        self, level: float = 0.95, sigma: float | None = None, seed: int = 0
    ) -> tuple[float, float]:
        """(lower, upper) for μ."""
        low, high = _central(self._ensemble(sigma, seed).rate_ratios, level)
        return self.mu / high, self.mu / low if low else np.inf

    def band(
        self,
        u: ArrayLike,
        level: float = 0.95,
        sigma: float | None = None,
        seed: int = 0,
        *,
        simultaneous: bool = False,
    ) -> tuple[Floats, Floats]:
        """(lower, upper) for the true h(u): at each u alone, or `simultaneous`ly for all of [0, 1].

        The band corrects ĥ's bias, so ĥ itself can lie outside it.
        """
        u, level = checks.fractions("u", u), checks.probability("level", level)
        lower, upper = self._ensemble(sigma, seed).band(level, simultaneous)
        return np.interp(u, POINTS, lower), np.interp(u, POINTS, upper)

    def h_inv_band(
        self,
        x: ArrayLike,
        level: float = 0.95,
        sigma: float | None = None,
        seed: int = 0,
        *,
        simultaneous: bool = False,
    ) -> tuple[Floats, Floats]:
        """(lower, upper) for the true h⁻¹(x): the band for h, read sideways."""
        x = checks.floats("x", x)
        lower, upper = self.band(POINTS, level, sigma, seed, simultaneous=simultaneous)
        return table_inverse(upper, x), table_inverse(lower, x)

    def fraction_interval(
        self,
        times: ArrayLike,
        at: ArrayLike | None = None,
        level: float = 0.95,
        sigma: float | None = None,
        seed: int = 0,
        *,
        kernel: str = "box",
    ) -> tuple[Floats, Floats]:
        """(lower, upper) for the true Y wherever `fraction` estimates it."""
        fraction, level = self.fraction(times, at, kernel), checks.probability("level", level)
        table = self._simulated_laws(self._ensemble(sigma, seed), seed, kernel, at is None)
        lower, upper = _core.window.intervals(table, level, np.atleast_1d(fraction))
        return lower.reshape(fraction.shape)[()], upper.reshape(fraction.shape)[()]

    def asymptotic(self, sigma: float | None = None) -> AsymptoticIntervals:
        """The paper's own intervals, which cover far too little outside its limit."""
        ensemble = self._ensemble(sigma)
        response = Response.from_table(ensemble.responses.mean(axis=0))
        return AsymptoticIntervals(self, response, float(np.median(ensemble.sigmas)))

    def summary(self, sigma: float | None = None) -> str:
        """The sample, and whether it suits the estimator, in plain words."""
        events = len(self._sample.times)
        if events < FEWEST_EVENTS:
            return f"Response fit: {events} events in {self.duration:g} s are too few to judge"
        lines = diagnostics.describe(
            events=events,
            duration=self.duration,
            windows=self.windows,
            sigma=float(np.median(self._ensemble(sigma).sigmas)),
            sigma_source="from the arrival times" if sigma is None else "as given",
            flat_p_value=moments.flat_response_p_value(self.counts, self.counts),
            burst_share=diagnostics.burst_share(self._sample.times),
            mu_interval=self.mu_interval(sigma=sigma),
        )
        return "\n".join(["Response fit", *lines])

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, h: Response | None = None
    ) -> Figure:
        """Draw ĥ with its 95% band, and the true `h` if given. `path` saves the picture."""
        banded = len(self._sample.times) >= FEWEST_EVENTS
        return plot_response(self.h, self.band if banded else None, h, path)

    def __repr__(self) -> str:
        windows = f"{self.windows:,} windows of {self.window:.3g} s"
        return f"<ResponseFit: μ̂ = {self.mu:,.1f} a second, {windows}>"

    def _ensemble(self, sigma: float | None = None, seed: int = 0) -> Ensemble:
        key = None if sigma is None else checks.positive("sigma", sigma), checks.seed(seed)
        latest = self._latest
        if latest is None or latest[0] != key:
            self._latest = latest = key, fit_ensemble(self._sample, *key)
        return latest[1]

    def _simulated_laws(
        self, ensemble: Ensemble, seed: int, kernel: str, at_events: bool
    ) -> list[list[float]]:
        """Y's law given Ŷ. Between events, Y is seen by a probe stream whose response is flat."""
        random = np.random.default_rng(checks.seed(seed))
        sigma = float(np.median(ensemble.sigmas))
        paths, windows = laws.plan_paths(self.mu, sigma, self.duration, self.window)
        duration, estimates, truths = windows * self.window, [], []
        for table, sigma in zip(ensemble.responses[:paths], ensemble.sigmas, strict=False):
            h = {"bid_limit": Response.from_table(table)}
            h |= {} if at_events else {"ask_limit": Response.power(0)}
            path = simulate(h, self.mu, sigma, duration, random, list(h), threads=1)
            is_event = path.tape.columns.event == EVENTS.index("bid_limit")
            if is_event.any():
                times, at = path.times[is_event], None if at_events else path.times[~is_event]
                fit = Estimator(Sample(times, 0, duration), windows, self.ties)
                estimates.append(fit.fraction(times, at, kernel))
                truths.append(path.fraction[is_event == at_events])
        return laws.conditional_laws(estimates, truths)


def _central(draws: Floats, level: float) -> tuple[float, float]:
    tail = (1 - checks.probability("level", level)) / 2
    lower, upper = np.quantile(draws, [tail, 1 - tail])
    return float(lower), float(upper)
