"""The blend's shrinkage, chosen in time order.

Each stretch of the sample is forecast from the stretches before it, and all penalties grow for as
long as those forecasts are clearly better for it. The limit of that is the mid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from subtick.arrays import Floats
from subtick.methods.blend.ridge import Chosen, Ridge, gram_of
from subtick.methods.blend.sample import INPUTS, Sample

BLOCKS = 12
FEWEST_HORIZONS = 3 * BLOCKS
"""A sample must span so many horizons to be validated."""

_FIRST_VALIDATED = 3
_STRENGTHS = np.array([*2.0 ** np.arange(10), np.inf])
_STANDARD_ERRORS = 2.0
_HORIZONS_IN_A_BATCH, _MOST_BATCHES = 3, 4_000


@dataclass(frozen=True, eq=False)
class Solution:
    """The final regression, and how its like did on stretches that came after those fitted."""

    ridge: Ridge
    strength: float
    skill: float
    alone: Floats
    """The skill of each input on its own."""
    added: Floats
    """The skill that is lost without each input."""


class Regression:
    """The sums of squares of a sample, from its start to the end of each block."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._blocks = sample, sample.blocks(BLOCKS)
        lengths = [
            max(_HORIZONS_IN_A_BATCH * overlap, len(sample) // _MOST_BATCHES)
            for overlap in sample.overlaps
        ]
        grams, batches = [], []
        for block in self._blocks:
            inputs = sample.inputs[block].astype(np.float64)
            grams.append(gram_of(inputs))
            batches.append(list(map(partial(_batch_sums, inputs), sample.moves[:, block], lengths)))
        self._grams = np.cumsum(grams, axis=0)
        self._moments = np.cumsum([[sums.sum(axis=0) for sums in each] for each in batches], axis=0)
        # Forecasts overlap and inputs persist, so only sums over batches are independent.
        stages = map(np.concatenate, zip(*batches, strict=True))
        scatter = np.array([len(sums) * sums.var(axis=0) for sums in stages])
        self._noises = scatter / np.diag(self._grams[-1]).clip(1e-12)

    def solve(self, chosen: Chosen) -> Solution:
        """The solution for the chosen inputs."""
        variances = np.square(self._sample.moves).mean(axis=1)
        first = _FIRST_VALIDATED - 1
        *earlier, whole = (
            Ridge.of(gram, moments, self._noises, variances, chosen)
            for gram, moments in zip(self._grams[first:], self._moments[first:], strict=True)
        )
        strength = _weakest_unbeaten(
            self._savings([[ridge.weights(each) for each in _STRENGTHS] for ridge in earlier])
        )
        alone = np.eye(len(INPUTS), dtype=bool)
        subsets = [None, *alone, *~alone]
        trials = [[ridge.weights(strength, only) for only in subsets] for ridge in earlier]
        total = sum(float(np.square(self._sample.move[rows]).sum()) for rows in self._validated())
        skill, *skills = self._savings(trials).sum(axis=0) / (total or 1.0)
        with_only, without = np.split(np.array(skills), 2)
        return Solution(whole, strength, float(skill), with_only, skill - without)

    def held_out(self, solution: Solution) -> Floats:
        """A forecast for each time, with weights that were fitted on the other blocks."""
        whole, forecasts = solution.ridge, []
        own = (np.diff(sums, axis=0, prepend=0) for sums in (self._grams, self._moments))
        for block, gram, moments in zip(self._blocks, *own, strict=True):
            others = replace(whole, gram=whole.gram - gram, moments=whole.moments - moments)
            forecasts.append(self._sample.inputs[block] @ others.weights(solution.strength))
        return np.concatenate(forecasts)

    def _validated(self) -> list[slice]:
        """The later blocks, each without the start that the block before it has seen."""
        later = self._blocks[_FIRST_VALIDATED:]
        return [slice(block.start + self._sample.overlap, block.stop) for block in later]

    def _savings(self, trials: list[list[Floats]]) -> Floats:
        """The squared error that the weights of each block save over the mid in the next."""
        saved = []
        for rows, weights in zip(self._validated(), trials, strict=True):
            forecasts = self._sample.inputs[rows] @ np.transpose(weights)
            saved.append((forecasts * (2 * self._sample.move[rows, None] - forecasts)).sum(axis=0))
        return np.array(saved)


def _batch_sums(inputs: Floats, move: Floats, length: int) -> Floats:
    """Each lane times the move, summed over each `length` rows."""
    whole = len(move) // length * length
    stacked = inputs[:whole].reshape(-1, length, inputs.shape[1])
    sums = (move[:whole].reshape(-1, 1, length) @ stacked)[:, 0]
    return sums if whole == len(move) else np.vstack([sums, move[whole:] @ inputs[whole:]])


def _weakest_unbeaten(saved: Floats) -> float:
    """The least strength that did not do clearly worse than the best.

    The best itself is a noisy choice: one wild stretch can decide it.
    """
    behind = saved[:, [saved.sum(axis=0).argmax()]] - saved
    error = behind.std(axis=0, ddof=1) / np.sqrt(len(saved))
    unbeaten = behind.mean(axis=0) <= _STANDARD_ERRORS * error
    return float(_STRENGTHS[unbeaten.argmax()])
