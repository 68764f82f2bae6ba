"""The variance of a window's count under the model, and what it says of h and σ."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.response import Response
from subtick.windowing.sample import Sample

_CELLS = (np.arange(512) + 0.5) / 512
_NODES = np.linspace(0, 1, 129)
_STEEPNESS = np.geomspace(0.05, 8, 24)


def _convex(steepness: float) -> Response:
    """A family that runs from flat at 0, through 2u at 1, to the powers of u beyond."""
    if steepness < 1:
        return Response.from_table([1 - steepness, 1 + steepness])
    return Response.power(steepness)


def _step(steepness: float) -> Response:
    """From flat, through a gentle S, to a step in the middle."""
    wave = np.tanh(3 * max(steepness, 1) ** 1.5 * (_NODES - 0.5))
    return Response.from_table(1 + min(steepness, 1) * wave / wave.max() * (1 - 1e-12))


def _concave(steepness: float) -> Response:
    """From flat, through a curve that levels off, to nearly 2u."""
    power = 1 + 2 / max(steepness, 1)
    curve = (1 - (1 - _NODES) ** power) * (power + 1) / power
    return Response.from_table(1 + min(steepness, 1) * (curve - 1), normalize=True)


def excess_variance(rate: Floats, sigma: float | Floats, window: float | Floats) -> Floats:
    """The variance of ∫rate(Y)dt over a window: that of its count, less the counting noise.

    Y is Brownian motion on a circle, so harmonic n of the rate forgets at the speed 2π²n²σ².
    """
    power = 2 * np.abs(np.fft.rfft(rate)[..., 1:] / rate.shape[-1]) ** 2
    harmonics = np.arange(1, power.shape[-1] + 1)
    decay = np.multiply.outer(2 * (np.pi * sigma) ** 2 * window, harmonics**2).clip(min=1e-6)
    kept = 2 * (decay + np.expm1(-decay)) / decay**2
    variance: Floats = np.square(window) * (kept * power).sum(axis=-1)
    return variance


@cache
def _family(member: Callable[[float], Response]) -> Floats:
    return np.array([member(steepness)(_CELLS) for steepness in _STEEPNESS])


def matching_responses(
    counts: Ints, rates: tuple[float, float], sigma: float, window: float
) -> list[Response]:
    """A convex, an S-shaped and a concave response under which net counts vary as these do.

    `rates` are those of the rising and of the falling streams.
    """
    rising, falling = rates
    observed, found = counts.var() - (rising + falling) * window, []
    for member in (_convex, _step, _concave):
        net = rising * _family(member) - falling * _family(member)[:, ::-1]
        expected = np.maximum.accumulate(excess_variance(net, sigma, window))
        found.append(member(float(np.interp(observed, expected, _STEEPNESS))))
    return found


def rough_sigma(sample: Sample, windows: int) -> float:
    """A first guess at σ, from how neighbouring counts differ in `windows` and in ever fewer."""
    counts, observed, weights = sample.counts(windows), [], []
    while len(counts) >= 4:
        observed.append(np.mean(np.diff(counts).astype(float) ** 2) / 2)
        weights.append(len(counts))
        counts = counts[: len(counts) // 2 * 2].reshape(-1, 2).sum(axis=1)
    lengths = sample.duration / windows * 2.0 ** np.arange(len(observed) + 1)
    sigmas = np.geomspace(0.3 / np.sqrt(sample.duration), 0.5 / np.sqrt(lengths[0]), 40)
    misfits = []
    for steepness in _STEEPNESS:
        # A guess needs few harmonics.
        rate = sample.rate * _convex(steepness)(_CELLS[4::8])
        variance = sample.rate * lengths + excess_variance(rate, sigmas[:, None], lengths)
        expected = 2 * variance[:, :-1] - variance[:, 1:] / 2
        misfits.append((np.log(expected) + observed / expected) @ weights)
    return float(sigmas[np.min(misfits, axis=0).argmin()])


def flat_response_p_value(counts: Ints, noise: Ints) -> float:
    """The chance that plain Poisson flow makes net `counts` vary this much.

    `noise` is the number of orders in each window. The chi-square test of dispersion is repeated
    on ever longer windows, with Bonferroni's correction, so the choice of k cannot flatter it.
    """
    mean, chances = noise.mean(), []
    while len(counts) >= 4:
        # Below a few orders a window, the statistic's tail is heavier than chi-square.
        if mean >= 4:
            chances.append(_chi_square_tail(len(counts) - 1, len(counts) * counts.var() / mean))
        if 0 in chances:
            return 0.0
        counts, mean = counts[: len(counts) // 2 * 2].reshape(-1, 2).sum(axis=1), 2 * mean
    return float(min(1, len(chances) * min(chances))) if chances else 1.0


def _chi_square_tail(degrees: int, statistic: float) -> float:
    """A real day is so far out that Chernoff's bound rounds to zero, which spares a slow import."""
    ratio = statistic / degrees
    if ratio > 1 and math.exp(-degrees / 2 * (ratio - 1 - math.log(ratio))) == 0:
        return 0.0
    from scipy.special import chdtrc

    return float(chdtrc(degrees, statistic))
