"""The blend's interval for the mid at the horizon, from the errors of held-out forecasts."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import nnls

from subtick.arrays import Floats
from subtick.methods.blend.ridge import gram_of
from subtick.methods.blend.sample import LANES, Sample
from subtick.methods.blend.validation import BLOCKS

_LEVELS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97)
_LEVELS_OF_THE_TAIL = (0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 1)
_FLOOR = 0.1
"""No error is expected to be less than this share of the mean error."""


def error_model(sample: Sample, held_out: Floats) -> dict[str, Any]:
    """The usual error as a sum of the signs of unrest, and the quantiles of errors relative to it.

    Each block is measured against a usual error that was fitted on the other blocks.
    """
    signs = np.column_stack([sample.unrest, np.abs(held_out)])
    error = np.abs(sample.move - held_out)
    blocks = sample.blocks(BLOCKS)
    grams = np.array([gram_of(signs[block]) for block in blocks])
    moments = np.array([signs[block].T @ error[block] for block in blocks])

    def weights(others: Any) -> Floats:
        found = _non_negative(grams[others].sum(axis=0), moments[others].sum(axis=0))
        found[0] += _FLOOR * error.mean()  # The first sign is the constant 1.
        return found

    usual = [signs[block] @ weights(np.arange(BLOCKS) != i) for i, block in enumerate(blocks)]
    levels = [*_LEVELS, *_LEVELS_OF_THE_TAIL]
    *by_unrest, by_offset = short(weights(slice(None)))
    return {
        "by_unrest": np.reshape(by_unrest, (-1, LANES)).tolist(),
        "by_offset": by_offset,
        "levels": levels,
        "multiples": short(np.quantile(error / np.concatenate(usual), levels)),
    }


def short(numbers: Floats) -> list[float]:
    """Six digits: all that the rule holds, and the same whichever BLAS summed them."""
    return [float(f"{number:.6g}") for number in np.where(np.abs(numbers) < 1e-12, 0, numbers)]


def _non_negative(gram: Floats, moment: Floats) -> Floats:
    """Least squares from the normal equations. A small ridge settles columns that coincide."""
    root = np.linalg.cholesky(gram + np.diag(1e-4 * np.diag(gram) + 1e-9))
    found: Floats = nnls(root.T, np.linalg.solve(root, moment), maxiter=100 * len(moment))[0]
    return found
