"""Estimate the volatility of the efficient price."""

from __future__ import annotations

from numpy.typing import ArrayLike

from subtick.tape import Tape
from subtick.volatility import sigma_from_quotes
from subtick.windowing.fit import fit_response


def estimate_sigma(data: Tape | ArrayLike) -> float:
    """σ in ticks per √second: from a tape's quotes, or from the bare arrival times of one stream.

    Quotes that never move give 0. The `filter` method uses quotes and flow together, and is more
    accurate than either.
    """
    if not isinstance(data, Tape):
        return fit_response(data).sigma
    if not (data.periods[:, 1] > data.periods[:, 0]).any():
        raise ValueError("data is a tape that spans no time; σ needs more rows")
    return sigma_from_quotes([data])
