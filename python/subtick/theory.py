"""The paper's limit laws, in closed form, for any response.

The paper leaves its variances as integrals over local times. But Y is Brownian motion on a circle,
so with F(x) = ∫₀ˣ(f − ∫f) and U uniform, σ²·Cov[Z^f, Z^g] = 4·Cov(F(U), G(U))/σ².
Every function here is that one identity, for f = h or for f = 1{· ≤ u}. Arrays broadcast.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from subtick import checks
from subtick.arrays import Floats
from subtick.response import Response, checked_response

__all__ = [
    "cycle_laplace_transform",
    "cycle_moment",
    "cycle_variance",
    "fraction_error_cdf",
    "fraction_variance",
    "inverse_response_covariance",
    "rate_variance",
    "response_covariance",
    "rho",
]

_CELLS = 2**16
_MIDPOINTS = (np.arange(_CELLS, dtype=np.float64) + 0.5) / _CELLS


def cycle_variance(f: Callable[[Floats], ArrayLike], sigma: float) -> float:
    """Var[Z^f], for a Response or any bounded function on [0, 1] that takes arrays."""
    if isinstance(f, Response):
        primitive = f._antiderivative(_MIDPOINTS, 1) - _MIDPOINTS
    else:
        values = np.broadcast_to(checks.floats("f", f(_MIDPOINTS.copy())), _CELLS)
        centred = values - values.mean()
        primitive = (centred.cumsum() - centred / 2) / _CELLS
    return 4 * float(primitive.var()) / checks.positive("sigma", sigma) ** 4


def rate_variance(h: Response, sigma: float) -> float:
    """σ²·Var[Z^h], the limit variance of √T·(μ̂/μ − 1) in Proposition 1."""
    return cycle_variance(checked_response(h), sigma) * sigma**2


def rho(h: Response, sigma: float, t1: ArrayLike, t2: ArrayLike) -> Floats:
    """ρ(t₁, t₂) = Cov[Z_e(t₁), Z_e(t₂)], the covariance of the Gaussian process G."""
    a, b = _inverses(h, t1, t2)
    return _occupation_covariance(a, b) / checks.positive("sigma", sigma) ** 4


def inverse_response_covariance(h: Response, sigma: float, t1: ArrayLike, t2: ArrayLike) -> Floats:
    """The limit covariance of √T·(ĥ⁻¹ − h⁻¹) at t₁ and t₂, from Theorem 1."""

    def weights(t: ArrayLike, u: Floats) -> tuple[Floats, Floats, Floats]:
        # Outside the range of h, ĥ⁻¹ is 0 or 1 whatever μ̂ is.
        inside, slope = (u > 0) & (u < 1), h.derivative(u)
        with np.errstate(divide="ignore"):
            stretch = np.where(inside, checks.floats("t", t), 0) / np.where(inside, slope, 1)
        return u, np.ones_like(u), stretch

    a, b = _inverses(h, t1, t2)
    return _covariance(h, sigma, weights(t1, a), weights(t2, b))


def response_covariance(h: Response, sigma: float, u1: ArrayLike, u2: ArrayLike) -> Floats:
    """The limit covariance of √T·(ĥ − h) at u₁ and u₂, from Theorem 2."""
    h, a, b = checked_response(h), checks.fractions("u1", u1), checks.fractions("u2", u2)
    slope_a, slope_b = (np.where(u > 0, h.derivative(u), 0) for u in (a, b))
    return _covariance(h, sigma, (a, slope_a, h(a)), (b, slope_b, h(b)))


def fraction_variance(sigma: float, y: ArrayLike | None = None) -> Floats:
    """The limit variance of √T·(Ŷ − Y) given Y = y, or over all Y if `y` is None.

    It is y²(1 − y)²/(3σ²), with mean 1/(90σ²), for every strictly increasing response.
    """
    spread = (
        np.array(1 / 30) if y is None else (checks.fractions("y", y) * (1 - np.asarray(y))) ** 2
    )
    variance: Floats = spread / (3 * checks.positive("sigma", sigma) ** 2)
    return variance


def fraction_error_cdf(sigma: float, x: ArrayLike, y: ArrayLike | None = None) -> Floats:
    """The limit of P[√T·(Ŷ − Y) ≤ x]: Gaussian given Y = y, and a mixture if `y` is None."""
    from scipy.special import ndtr

    x = checks.floats("x", x)
    if y is None:
        nodes, weights = np.polynomial.legendre.leggauss(200)
        mixture: Floats = fraction_error_cdf(sigma, x[..., None], (nodes + 1) / 4) @ weights / 2
        return mixture
    spread = np.sqrt(fraction_variance(sigma, y))
    return np.where(spread > 0, ndtr(x / np.where(spread > 0, spread, 1)), x >= 0)[()]


def cycle_laplace_transform(sigma: float, gamma: ArrayLike) -> Floats:
    """E[exp(−γτ)] = 1/cosh(√(2γ)/σ), where τ is the time in which the price moves a whole tick."""
    gamma = checks.floats("gamma", gamma)
    if (gamma < 0).any():
        raise ValueError("gamma must not be negative")
    decay: Floats = np.exp(-np.sqrt(2 * gamma) / checks.positive("sigma", sigma))
    return 2 * decay / (1 + decay**2)


def cycle_moment(sigma: float, order: int = 1) -> float:
    """E[τⁿ]: 1/σ², then 5/(3σ⁴), and in general the n-th secant number over (2n − 1)‼·σ²ⁿ."""
    from scipy.special import euler, factorial2

    order = checks.whole("order", order, least=0, most=50)
    divisor = factorial2(max(1, 2 * order - 1), exact=True)
    return float(
        abs(euler(2 * order)[-1]) / divisor / checks.positive("sigma", sigma) ** (2 * order)
    )


def _inverses(h: Response, t1: ArrayLike, t2: ArrayLike) -> tuple[Floats, Floats]:
    h = checked_response(h)
    return h.inverse(checks.floats("t1", t1)), h.inverse(checks.floats("t2", t2))


def _occupation_covariance(a: Floats, b: Floats) -> Floats:
    """Cov[Z^f, Z^g] at σ = 1, for the indicators of [0, a] and of [0, b]."""
    a, b = np.minimum(a, b), np.maximum(a, b)
    covariance: Floats = a * (1 - b) * (2 * (2 * b - a**2 - b**2) / 3 - (1 - a) * b)
    return covariance


def _cross_covariance(h: Response, a: Floats) -> Floats:
    """Cov[Z^f, Z^h] at σ = 1, for the indicator of [0, a].

    Its F is the Green's function of −d²/dx², so E[F·H] only needs H integrated twice more.
    """

    def integrated(x: Floats, order: int) -> Floats:
        return h._antiderivative(x, order) - x**order / (1, 1, 2, 6)[order]

    one = np.array(1.0)
    product = a * integrated(one, 3) - integrated(a, 3)
    return 4 * (product - a * (1 - a) / 2 * integrated(one, 2))


def _covariance(
    h: Response,
    sigma: float,
    first: tuple[Floats, Floats, Floats],
    second: tuple[Floats, Floats, Floats],
) -> Floats:
    """The covariance of two sums p·Z^f + q·Z^h, each given as (a, p, q) for f = 1{· ≤ a}."""
    (a, p, q), (b, r, s) = first, second
    total = (
        p * r * _occupation_covariance(a, b)
        + p * s * _cross_covariance(h, a)
        + q * r * _cross_covariance(h, b)
        + q * s * rate_variance(h, 1)
    )
    return total / checks.positive("sigma", sigma) ** 2
