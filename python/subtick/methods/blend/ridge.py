"""A ridge regression without an intercept, with a penalty of its own for each input.

It runs twice: on the mid's move over a fifth of the horizon, which is far less noisy, and then on
what that leaves of the whole move. So little data gives the short forecast, and none the mid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from subtick.arrays import Floats, Ints
from subtick.methods.blend.sample import INPUTS, LANES

_EVIDENCE_ROUNDS = 8
_POOLED_WEIGHTS = 10.0
"""An input's penalty leans toward that of all inputs, as if by so many more weights."""
_USUAL_WEIGHT = 0.7
"""In usual moves. Without this prior, a lane that hardly stirred could get any weight."""
_LEAST_NOISE = 0.75
"""Of the median over lanes, since one that hardly stirred can also look free of noise."""
_ROWS_IN_A_PIECE = 40
_INPUT = np.arange(len(INPUTS) * LANES) // LANES

Chosen: TypeAlias = NDArray[np.bool_]
"""Whether each input is in use."""


@dataclass(frozen=True, eq=False)
class Ridge:
    """The normal equations of some rows. Moments and penalties have a row for each stage."""

    gram: Floats
    moments: Floats
    used: Ints
    penalties: list[Floats]

    @classmethod
    def of(
        cls, gram: Floats, moments: Floats, noises: Floats, variances: Floats, chosen: Chosen
    ) -> Ridge:
        """`noises` are the variances of the moments, for each unit of a lane's sum of squares.

        `variances` are the mean squares of the moves.
        """
        used = np.flatnonzero(chosen[_INPUT] & (np.diag(gram) > 1e-12))
        ridge = cls(gram, moments, used, [])
        for moment, noise, variance in zip(moments, noises, variances, strict=True):
            left = (moment - gram @ ridge.weights(1.0))[used]
            penalty = _evidence(gram[np.ix_(used, used)], left, noise[used], variance, _INPUT[used])
            ridge = replace(ridge, penalties=[*ridge.penalties, penalty])
        return ridge

    def weights(self, strength: float, only: Chosen | None = None) -> Floats:
        """The weights at a multiple of the penalties, of all inputs or of `only` some."""
        weights = np.zeros(len(self.gram))
        if np.isfinite(strength):
            kept = slice(None) if only is None else only[_INPUT[self.used]]
            used = self.used[kept]
            gram = self.gram[np.ix_(used, used)]
            for moment, penalty in zip(self.moments, self.penalties, strict=False):
                left = moment[used] - gram @ weights[used]
                weights[used] += np.linalg.solve(gram + np.diag(strength * penalty[kept]), left)
        return weights


def gram_of(rows: Floats) -> Floats:
    """rowsᵀ·rows, in pieces too small for BLAS's threads, which crawl when the cores are busy."""
    whole = len(rows) // _ROWS_IN_A_PIECE * _ROWS_IN_A_PIECE
    pieces = rows[:whole].reshape(-1, _ROWS_IN_A_PIECE, rows.shape[1])
    # With a copy, NumPy takes the general product; the symmetric one always uses threads.
    products = pieces.transpose(0, 2, 1) @ pieces.copy()
    gram: Floats = products.sum(axis=0) + np.einsum("ti,tj", rows[whole:], rows[whole:])
    return gram


def _evidence(gram: Floats, moment: Floats, noise: Floats, variance: float, group: Ints) -> Floats:
    """The penalties under which the moments are most likely, by MacKay's rule."""
    squares = np.diag(gram)
    if not noise.any():
        return squares
    noise = np.maximum(noise, _LEAST_NOISE * np.median(noise[noise > 0]))
    correlation = gram / np.sqrt(np.outer(squares, squares))
    least = noise / (_USUAL_WEIGHT**2 * variance * squares)
    penalty = least + 0.1
    for _ in range(_EVIDENCE_ROUNDS):
        inverse = np.linalg.inv(correlation + np.diag(penalty))
        settled = np.bincount(group, 1 - penalty * np.diag(inverse))
        signal = np.bincount(group, (inverse @ (moment / np.sqrt(squares))) ** 2 / noise)
        pooled = _POOLED_WEIGHTS * signal.sum() / max(settled.sum(), 1e-12)
        by_input = (settled + _POOLED_WEIGHTS) / (signal + pooled + 1e-12)
        penalty = least + by_input.clip(1e-4, 1e4)[group]
    penalties: Floats = penalty * squares
    return penalties
