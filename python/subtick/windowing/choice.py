"""Choose the window's length from the data.

A short window holds too few orders, and in a long one the price moves. The best is the one whose
Ŷ best forecasts the next orders, which needs neither the true price nor σ nor h.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from subtick import _core
from subtick.arrays import Times

FEWEST_EVENTS_PER_WINDOW = 2
_FEWEST_WINDOWS = 16
_ENOUGH_EVENTS = 100_000


def events_per_window(times: Times, signs: NDArray[np.int8] | None = None) -> float:
    """The mean number of events in the best window, for sorted times.

    `signs` is +1 for each order of a rising stream, as by default, and −1 for a falling one.
    """
    first = max(0, (len(times) - _ENOUGH_EVENTS) // 2)
    rows = slice(first, first + _ENOUGH_EVENTS)
    times = times[rows]
    signs = np.ones(len(times), np.int8) if signs is None else signs[rows]
    scores: list[float] = []
    size = FEWEST_EVENTS_PER_WINDOW
    # Long windows score by chance alone, so stop once the score has fallen twice.
    while size * _FEWEST_WINDOWS <= len(times) and len(scores) - np.argmax(scores or [0]) < 3:
        window = (times[-1].item() - times[0].item()) * size / len(times)
        window = math.ceil(window) if times.dtype.kind == "i" else window
        scores.append(_core.window.forecast_power(times, signs, window))
        size *= 2
    if not scores:
        return FEWEST_EVENTS_PER_WINDOW
    best = int(np.argmax(scores))
    shift = 0.0
    if 0 < best < len(scores) - 1:
        before, peak, after = scores[best - 1 : best + 2]
        shift = (after - before) / (2 * (2 * peak - before - after))
    return FEWEST_EVENTS_PER_WINDOW * math.pow(2, best + shift)
