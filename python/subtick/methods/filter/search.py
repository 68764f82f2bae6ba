"""Climbs the likelihood by BFGS, started from the curvature that the scores imply.

SciPy's searches need a function smoother than a single-precision recursion gives, and BLAS
changes its last bits with the number of threads. So this one is written out, with `einsum`.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subtick import _core
from subtick.arrays import Floats
from subtick.methods.filter.sample import Stretch
from subtick.methods.filter.unknowns import Unknown

_NAMES, _SIZES = zip(*_core.filter.gradient_layout(), strict=True)
_STARTS = dict(zip(_NAMES, np.cumsum((0, *_SIZES)).tolist(), strict=False))
_ALL_ROWS = 2**31
_CURVATURE_BLOCKS = 512
_STEPS_BETWEEN_RESTARTS = 100
_LONGEST_STEP = 1.5
_COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Summit:
    """Where a search ended."""

    unknowns: list[Unknown]
    parameters: dict[str, Any]
    log_likelihood: float
    iterations: int
    converged: bool


class Likelihood:
    """The penalised log-likelihood of some stretches, by the coordinates of the unknowns."""

    def __init__(
        self,
        known: Mapping[str, Any],
        unknowns: Sequence[Unknown],
        stretches: list[Stretch],
        threads: int | None,
    ) -> None:
        self.known, self.unknowns = known, unknowns
        self.stretches, self.threads = stretches, threads
        self.rows = sum(stop - start for _, start, stop in stretches)
        edges = np.cumsum([0] + [len(unknown.point) for unknown in unknowns])
        self.places = [slice(*edges[index : index + 2]) for index in range(len(unknowns))]
        self.start = np.concatenate([unknown.point for unknown in unknowns])
        self.mean = np.concatenate([unknown.mean for unknown in unknowns])
        self.precision = np.zeros((edges[-1], edges[-1]))
        for unknown, place in zip(unknowns, self.places, strict=True):
            self.precision[place, place] = unknown.precision

    def parameters(self, point: Floats) -> dict[str, Any]:
        """All the parameters, as Rust takes them."""
        flat = np.concatenate([np.ravel(self.known[name]) for name in _NAMES])
        for unknown, place in zip(self.unknowns, self.places, strict=True):
            values = unknown.values(point[place])
            flat[_STARTS[unknown.name] + unknown.offset :][: len(values)] = values.clip(max=1e12)
        parameters = dict(self.known)
        for name, size in zip(_NAMES, _SIZES, strict=True):
            shape = np.shape(self.known[name])
            parameters[name] = flat[_STARTS[name] :][:size].reshape(shape).tolist()
        return parameters

    def scores(self, point: Floats, block: int = _ALL_ROWS) -> tuple[float, Floats]:
        """The log-likelihood, and its gradient's share from each `block` rows."""
        text = json.dumps(self.parameters(point))
        total, flat = _core.filter.score(text, self.stretches, block, self.threads)
        by_parameter = flat.reshape(-1, sum(_SIZES))
        parts = []
        for unknown, place in zip(self.unknowns, self.places, strict=True):
            nudged = unknown.values(point[place] + 1j * _COMPLEX_STEP * np.eye(len(unknown.point)))
            slopes = nudged.imag / _COMPLEX_STEP
            slopes /= 1.0 if unknown.name == "threshold" else nudged.real
            own = by_parameter[:, _STARTS[unknown.name] + unknown.offset :][:, : slopes.shape[1]]
            parts.append(np.einsum("bp,cp->bc", own, slopes))
        return total, np.concatenate(parts, axis=1)

    def penalised(self, point: Floats) -> tuple[float, Floats, float]:
        """The value to climb, its gradient, and the log-likelihood within it."""
        total, scores = self.scores(point)
        pull = _times(self.precision, point - self.mean)
        return total - 0.5 * _dot(pull, point - self.mean), scores.sum(axis=0) - pull, total

    def information(self, point: Floats) -> Floats:
        """The curvature of the log-likelihood, taken from the outer products of the scores."""
        scores = self.scores(point, max(self.rows // _CURVATURE_BLOCKS, 8))[1]
        scores -= scores.mean(axis=0)
        return np.asarray(np.einsum("bi,bj->ij", scores, scores))

    def covariance(self, point: Floats, gradient: Floats) -> Floats:
        """The inverse of the curvature, damped so that each coordinate's step is near 1 at most.

        The scores miss the curvature by a rate whose events are expected but never come, and that
        is the size of the gradient.
        """
        information = self.information(point)
        damping = np.diag(0.002 * information.diagonal() + np.abs(gradient))
        return _inverse(information + damping + self.precision)

    def evidence(self, summit: Summit) -> float:
        """Schwarz's criterion, with each coordinate charged as far as the data narrows it."""
        point = np.concatenate([unknown.point for unknown in summit.unknowns])
        narrowing = self.information(point).diagonal() / self.precision.diagonal()
        return summit.log_likelihood - 0.5 * float(np.log1p(narrowing).sum())


def climb(likelihood: Likelihood, most_iterations: int, tolerance: float) -> Summit:
    """Search until five steps together gain less than `tolerance`, or no step gains at all."""
    point = likelihood.start
    value, gradient, total = likelihood.penalised(point)
    values, age, converged = [value], 0, False
    while not converged and len(values) <= most_iterations:
        if age % _STEPS_BETWEEN_RESTARTS == 0:
            covariance = likelihood.covariance(point, gradient)
        direction = _times(covariance, gradient)
        step = direction / max(1.0, np.abs(direction).max() / _LONGEST_STEP)
        while (promise := _dot(step, gradient)) > 0.01 * tolerance:
            reached = likelihood.penalised(point + step)
            if (gain := reached[0] - value) > 0:
                break
            # To the top of the parabola through both ends, but never more than tenfold shorter.
            step = step * max(0.1, 0.5 * promise / (promise - gain))
        else:
            converged = bool(np.isfinite(promise)) and age % _STEPS_BETWEEN_RESTARTS == 0
            if not np.isfinite(promise):
                break
            age = 0
            continue
        covariance = _bfgs(covariance, step, gradient - reached[1])
        point, (value, gradient, total), age = point + step, reached, age + 1
        values.append(value)
        converged = len(values) > 5 and value - values[-6] < tolerance
    places = zip(likelihood.unknowns, likelihood.places, strict=True)
    unknowns = [replace(unknown, point=point[place]) for unknown, place in places]
    return Summit(unknowns, likelihood.parameters(point), total, len(values) - 1, converged)


def _bfgs(covariance: Floats, step: Floats, change: Floats) -> Floats:
    if not (curvature := _dot(step, change)) > 0:
        return covariance
    moved = _times(covariance, change) / curvature
    cross = np.outer(step, moved)
    return (
        covariance - cross - cross.T + np.outer(step, step) * (1 + _dot(change, moved)) / curvature
    )


def _inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, by sweeping each pivot in turn."""
    swept = matrix.copy()
    for pivot in range(len(swept)):
        height = swept[pivot, pivot]
        column = swept[pivot] / height
        swept -= np.outer(column, swept[pivot])
        swept[pivot] = swept[:, pivot] = column
        swept[pivot, pivot] = -1 / height
    return -swept


def _times(matrix: Floats, vector: Floats) -> Floats:
    return np.asarray(np.einsum("ij,j->i", matrix, vector))


def _dot(one: Floats, other: Floats) -> float:
    return float((one * other).sum())
