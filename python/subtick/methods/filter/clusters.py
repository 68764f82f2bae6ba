"""Real orders come in clusters: one decision, then ties and reflexes within milliseconds.

Counted one by one, they pass for strong evidence of the price, and ties make the likelihood
unbounded. So the filter ignores the stream of an event that comes within a dead time of the last.
"""

from __future__ import annotations

import numpy as np

from subtick.arrays import Ints

_FEWEST_GAPS = 200
_LEAST_SHARE = 0.05
"""Of the gaps. Fewer clustered events than that do no harm."""
_EXCESS = 4.0
"""Bursts and seasons alone rarely make short gaps this much commoner than in Poisson flow."""


def dead_time(gaps: Ints) -> int | None:
    """The nanoseconds within which an event is a reflex of the last; None if there are no clusters.

    In Poisson flow, a gap that has lasted so far ends at the rate 1 / (its mean remainder). The
    dead time is the longest at which gaps still end several times faster than that.
    """
    if len(gaps) < _FEWEST_GAPS or not gaps.any():
        return None
    # A few very long silences must not decide the mean.
    lengths = np.sort(gaps).astype(float).clip(max=np.quantile(gaps[gaps > 0], 0.99))
    longest = 0.0
    for edge in np.geomspace(lengths[lengths > 0][0], lengths[-1], 200):
        remainders = lengths[lengths.searchsorted(edge / 2) :] - edge / 2
        rate = np.mean(remainders < edge / 2) / (edge / 2)
        if rate * remainders.mean() > _EXCESS:
            longest = edge
    return int(longest) if np.mean(lengths <= longest) >= _LEAST_SHARE else None
