"""The paper's own intervals, from its limit theorems."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from subtick import checks, theory
from subtick.arrays import Floats
from subtick.response import Response
from subtick.windowing.estimator import Estimator


@dataclass(frozen=True, repr=False)
class AsymptoticIntervals:
    """Intervals that hold as T, μ and k grow together. At usual sizes they cover far too little.

    The limit laws need σ and the slope of h; `response` is a smooth estimate that stands in for h.
    """

    fit: Estimator
    response: Response
    sigma: float

    def mu_interval(self, level: float = 0.95) -> tuple[float, float]:
        """For μ, from Proposition 1."""
        variance = self.fit.mu**2 * theory.rate_variance(self.response, self.sigma)
        lower, upper = self._around(self.fit.mu, variance, level)
        return float(lower), float(upper)

    def h_inv_band(self, x: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """For h⁻¹(x), from Theorem 1."""
        variance = theory.inverse_response_covariance(self.response, self.sigma, x, x)
        return self._around(self.fit.h_inv(x), variance, level, most=1)

    def band(self, u: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """For h(u), from Theorem 2."""
        variance = theory.response_covariance(self.response, self.sigma, u, u)
        return self._around(self.fit.h(u), variance, level)

    def fraction_interval(
        self, times: ArrayLike, at: ArrayLike | None = None, level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """For Y, from the corollary."""
        fraction = self.fit.fraction(times, at)
        variance = theory.fraction_variance(self.sigma, np.nan_to_num(fraction))
        return self._around(fraction, variance, level, most=1)

    def _around(
        self, centre: float | Floats, variance: float | Floats, level: float, most: float = np.inf
    ) -> tuple[Floats, Floats]:
        quantile = NormalDist().inv_cdf((1 + checks.probability("level", level)) / 2)
        reach = quantile * np.sqrt(np.maximum(variance, 0) / self.fit.duration)
        return np.clip(centre - reach, 0, most), np.clip(centre + reach, 0, most)

    def __repr__(self) -> str:
        return f"<AsymptoticIntervals: σ = {self.sigma:.3g}, T = {self.fit.duration:g} s>"
