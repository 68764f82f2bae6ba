"""The blend's weights: a ridge regression without an intercept, validated in time order.

Each input gets its own penalty, from how far its signal exceeds its noise (MacKay's evidence
rule). Then each stretch of the sample is forecast from the stretches before it, and all penalties
grow for as long as those forecasts are clearly better for it. The limit of that is the mid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from subtick.checks import Floats, Ints
from subtick.methods.blend.sample import INPUTS, LANES, Sample

BLOCKS = 12
FEWEST_HORIZONS = 3 * BLOCKS
"""A sample must span so many horizons to be validated."""

_FIRST_VALIDATED = 3
_STRENGTHS = np.array([*2.0 ** np.arange(10), np.inf])
_STANDARD_ERRORS = 2.0
_HORIZONS_IN_A_BATCH, _MOST_BATCHES = 3, 4_000
_EVIDENCE_ROUNDS = 12
_POOLED_WEIGHTS = 10.0
"""An input's penalty leans toward that of all inputs, as if by so many more weights."""
_INPUT = np.arange(len(INPUTS) * LANES) // LANES

Chosen = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Ridge:
    """The normal equations of some rows, and a penalty for each weight that is in use."""

    gram: Floats
    moment: Floats
    used: Ints
    penalty: Floats

    @classmethod
    def of(cls, gram: Floats, moment: Floats, noise: Floats, chosen: Chosen) -> Ridge:
        """`noise` is the variance of each column's moment, for each unit of its sum of squares."""
        used = np.flatnonzero(chosen[_INPUT] & (np.diag(gram) > 1e-12) & (noise > 0))
        size, group = np.sqrt(np.diag(gram)[used]), _INPUT[used]
        correlation = gram[np.ix_(used, used)] / np.outer(size, size)
        penalty = np.full(len(used), 0.1)
        for _ in range(_EVIDENCE_ROUNDS if len(used) else 0):
            inverse = np.linalg.inv(correlation + np.diag(penalty))
            settled = np.bincount(group, 1 - penalty * np.diag(inverse))
            signal = np.bincount(group, (inverse @ (moment[used] / size)) ** 2 / noise[used])
            pooled = _POOLED_WEIGHTS * signal.sum() / settled.sum()
            penalty = (settled + _POOLED_WEIGHTS) / (signal + pooled + 1e-12)
            penalty = penalty.clip(1e-4, 1e4)[group]
        return cls(gram, moment, used, penalty * size**2)

    def weights(self, strength: float, only: Chosen | None = None) -> Floats:
        """The weights at a multiple of the penalties, of all inputs or of `only` some."""
        kept = np.isfinite(strength) & (True if only is None else only[_INPUT[self.used]])
        kept = np.broadcast_to(kept, self.used.shape)
        used, weights = self.used[kept], np.zeros(len(self.moment))
        matrix = self.gram[np.ix_(used, used)] + np.diag(strength * self.penalty[kept])
        weights[used] = np.linalg.solve(matrix, self.moment[used])
        return weights


@dataclass(frozen=True, eq=False)
class Solution:
    """The weights, and how they did on stretches that came after those fitted."""

    weights: Floats
    strength: float
    held_out: Floats
    """A forecast for each time, fitted on earlier stretches only."""
    skill: float
    alone: Floats
    """The skill of each input on its own."""
    added: Floats
    """The skill that is lost without each input."""


class Regression:
    """The sums of squares of a sample, from its start to the end of each block."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._blocks = sample, sample.blocks(BLOCKS)
        grams, batches = [], []
        batch = max(_HORIZONS_IN_A_BATCH * sample.overlap, len(sample) // _MOST_BATCHES)
        for block in self._blocks:
            inputs = sample.inputs[block].astype(np.float64)
            grams.append(inputs.T @ inputs)
            inputs *= sample.move[block, None]
            batches.append(np.add.reduceat(inputs, np.arange(0, len(inputs), batch)))
        self._grams = np.cumsum(grams, axis=0)
        self._moments = np.cumsum([sums.sum(axis=0) for sums in batches], axis=0)
        # Forecasts overlap and inputs persist, so only sums over batches are independent.
        sums = np.concatenate(batches)
        self._noise = len(sums) * sums.var(axis=0) / np.diag(self._grams[-1]).clip(1e-12)

    def solve(self, chosen: Chosen) -> Solution:
        """The solution for the chosen inputs."""
        *earlier, whole = (
            Ridge.of(gram, moment, self._noise, chosen)
            for gram, moment in zip(self._grams, self._moments, strict=True)
        )
        strength = _weakest_unbeaten(
            self._savings([[ridge.weights(each) for each in _STRENGTHS] for ridge in earlier])
        )
        alone = np.eye(len(INPUTS), dtype=bool)
        subsets = [None, *alone, *~alone]
        trials = [[ridge.weights(strength, only) for only in subsets] for ridge in earlier]
        total = sum(float(np.square(self._sample.move[rows]).sum()) for rows in self._validated())
        skill, *skills = self._savings(trials).sum(axis=0) / (total or 1.0)
        held_out = np.zeros(len(self._sample))
        for block, weights in zip(self._blocks[1:], trials, strict=True):
            held_out[block] = self._sample.inputs[block] @ weights[0]
        with_only, without = np.split(np.array(skills), 2)
        return Solution(
            whole.weights(strength), strength, held_out, float(skill), with_only, skill - without
        )

    def _validated(self) -> list[slice]:
        """The later blocks, each without the start that the block before it has seen."""
        later = self._blocks[_FIRST_VALIDATED:]
        return [slice(block.start + self._sample.overlap, block.stop) for block in later]

    def _savings(self, trials: list[list[Floats]]) -> Floats:
        """The squared error that the weights of each block save over the mid in the next."""
        saved = []
        for rows, weights in zip(self._validated(), trials[_FIRST_VALIDATED - 1 :], strict=True):
            forecasts = self._sample.inputs[rows] @ np.transpose(weights)
            saved.append((forecasts * (2 * self._sample.move[rows, None] - forecasts)).sum(axis=0))
        return np.array(saved)


def _weakest_unbeaten(saved: Floats) -> float:
    """The least strength that did no worse than the mid, and not clearly worse than the best.

    The best itself is a noisy choice: one wild stretch can decide it.
    """
    totals = saved.sum(axis=0)
    behind = saved[:, [totals.argmax()]] - saved
    error = behind.std(axis=0, ddof=1) / np.sqrt(len(saved))
    unbeaten = (totals >= 0) & (behind.mean(axis=0) <= _STANDARD_ERRORS * error)
    return float(_STRENGTHS[unbeaten.argmax()])
