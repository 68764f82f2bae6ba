"""What the arrival times allow h and σ to be, found by simulation.

ĥ is biased, by counting noise and by the price's movement inside a window. So a broad ensemble of
smooth responses and volatilities is simulated at the sample's size, and moved step by step until
its paths look like the sample (ensemble Kalman inversion with tempering). What the sample cannot
tell apart stays spread out, and that spread is the band.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from subtick import _core
from subtick.arrays import Floats
from subtick.errors import FitWarning, warn
from subtick.windowing import diagnostics, moments
from subtick.windowing.sample import Sample

POINTS = np.linspace(0, 1, 101)
FEWEST_EVENTS = 50

# Parameters: log σ, h(0), the log exponent of a power, and cosine waves in the log of its slope.
# The second wave makes an S, and needs the most room.
_WAVES = np.cos(np.pi * np.outer(np.arange(1, 6), (POINTS[1:] + POINTS[:-1]) / 2))
_PRIOR_MEAN = np.array([0, 0.1, 0.4, 0, 0, 0, 0, 0])
_PRIOR_SPREAD = np.array([0.6, 0.3, 0.55, 0.5, 1.4, 0.3, 0.3, 0.1])

# The share of the sample's evidence that each step takes in.
_STEPS = np.array([1, 2, 4, 8, 12, 14]) / 41
_MEMBERS = 200, 400
_EVENTS_PER_STEP = 4e6
_DRAWS = 2000
# A linear update fits a curved problem imperfectly; this keeps the coverage above its level.
_INFLATION = 1.05


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Equally plausible draws, one a row."""

    responses: Floats
    """h at `POINTS`."""
    sigmas: Floats
    rate_ratios: Floats
    """μ̂/μ, with the variance that each row's h and σ give it."""

    def band(self, level: float, simultaneous: bool) -> Floats:
        """The lower and upper h at `POINTS`."""
        ordered = np.sort(self.responses, axis=0)
        outside = (1 - level) / 2 * len(ordered)
        if simultaneous:
            # A draw leaves the band where its rank is most extreme.
            columns = list(zip(ordered.T, self.responses.T, strict=True))
            at_most = np.min([column.searchsorted(h, "right") for column, h in columns], axis=0)
            below = np.max([column.searchsorted(h) for column, h in columns], axis=0)
            outside = np.quantile(np.minimum(at_most, len(ordered) - below) - 1, 1 - level)
        return ordered[[int(outside), -1 - int(outside)]]


def fit_ensemble(sample: Sample, sigma: float | None, seed: int) -> Ensemble:
    """The ensemble for a sample, with σ fixed if it is known."""
    if len(sample.times) < FEWEST_EVENTS:
        raise ValueError(
            f"times has {len(sample.times)} events, and intervals need at least {FEWEST_EVENTS}"
        )
    if diagnostics.burst_share(sample.times) >= diagnostics.BURSTY:
        warn(
            "these orders come in bursts, which the model does not allow for, so σ, bands and "
            "intervals from the times alone are unreliable; subtick.fit on a tape allows for them",
            FitWarning,
        )
    paths = _Paths(sample, sigma, seed)
    random = np.random.default_rng(seed)
    size = int(np.clip(_EVENTS_PER_STEP / len(sample.times), *_MEMBERS))
    members = _PRIOR_MEAN + _PRIOR_SPREAD * random.standard_normal((size, len(_PRIOR_MEAN)))
    observed = paths.evened(_core.simulation.statistics(sample.counts(paths.windows)))
    for share in _STEPS:
        members = _moved(members, paths.evened(paths.statistics(members)), observed, share, random)
    spread = _INFLATION**2 * np.cov(members.T)
    draws = random.multivariate_normal(members.mean(axis=0), spread, _DRAWS, method="cholesky")
    responses, sigmas = _responses(draws), paths.sigmas(draws)
    cells = (responses[:, 1:] + responses[:, :-1]) / 2
    variance = moments.excess_variance(cells / sample.duration, sigmas, sample.duration)
    variance += 1 / len(sample.times)
    return Ensemble(responses, sigmas, random.gamma(1 / variance, variance))


def _responses(members: Floats) -> Floats:
    """Where h(0) is negative, h is flat at zero for a while."""
    exponent = np.exp(members[:, 2:3].clip(-2, 3))
    # Not `@`: it would wake BLAS threads, which then spin on the simulator's cores.
    waves = np.einsum("ij,jk", members[:, 3:], _WAVES)
    rises = np.diff(POINTS**exponent) * np.exp(waves.clip(-10, 10))
    shape = _normalized(np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0))))
    base = members[:, 1:2].clip(max=1)
    return _normalized((base + (1 - base) * shape).clip(min=0))


def _normalized(tables: Floats) -> Floats:
    areas: Floats = (tables[:, 1:] + tables[:, :-1]).mean(axis=1, keepdims=True) / 2
    return tables / areas


def _moved(
    members: Floats, simulated: Floats, observed: Floats, share: float, random: np.random.Generator
) -> Floats:
    """One Kalman update, in which the simulations' own noise counts as 1/`share` times as large."""
    size, known = len(members), members.shape[1]
    centred, statistics = members - members.mean(axis=0), simulated - simulated.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred, centred.T @ statistics)
    residuals = statistics - centred @ slopes
    extra = np.sqrt((1 / share - 1) * size / (size - known - 1))
    total = statistics.T @ statistics + extra**2 * residuals.T @ residuals
    gain = np.linalg.solve(total + 1e-9 * np.eye(len(total)), statistics.T @ centred)
    moved: Floats = members + (observed - simulated - extra * random.permutation(residuals)) @ gain
    return moved


class _Paths:
    """Simulates members at the sample's size, and reduces each path as the sample is reduced."""

    def __init__(self, sample: Sample, sigma: float | None, seed: int) -> None:
        self.sample, self.seed, self.runs = sample, seed, 0
        # The finest scale is a quarter of the best window, whatever k the user chose.
        block = 2**_core.simulation.SCALES
        finest = sample.best_window_events() / 4
        self.windows = block * max(1, round(len(sample.times) / finest / block))
        self.known = sigma is not None
        self.sigma = moments.rough_sigma(sample, self.windows) if sigma is None else sigma

    def sigmas(self, members: Floats) -> Floats:
        if self.known:
            return np.full(len(members), self.sigma)
        return np.minimum(self.sigma * np.exp(members[:, 0]), 10 * np.sqrt(self.sample.rate))

    def statistics(self, members: Floats) -> Floats:
        draws = zip(_responses(members), self.sigmas(members).tolist(), strict=True)
        markets = [(self.sample.rate, table, sigma) for table, sigma in draws]
        design = (self.sample.duration, self.windows, self.seed, self.runs)
        self.runs += len(members)
        return _core.simulation.simulated_statistics(markets, design).reshape(len(members), -1)

    def evened(self, statistics: Floats) -> Floats:
        """The statistics, on scales where their noise is about even."""
        scales = _core.simulation.SCALES
        noise = np.sqrt(self.windows / 2.0 ** np.arange(scales)) / len(self.sample.times)
        roughness = np.arcsinh(statistics[..., :scales] / (10 * noise))
        return np.concatenate([roughness, np.sqrt(statistics[..., scales:] + 0.05)], axis=-1)
