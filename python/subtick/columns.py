"""The arrays of a tape, as Rust borrows them, and the names of its events."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtick import _core, checks
from subtick.arrays import Floats, Ints

EVENTS = tuple(_core.EVENTS)
"""Event names; the index of each is its code."""

STREAMS = EVENTS[:-1]
"""The six streams of order flow: every event but `quote`."""

SIGNS = {
    name: 1 if _core.simulation.rises_with_price(code) else -1 for code, name in enumerate(STREAMS)
}
"""+1 for a stream whose rate is μ·h(Y), and −1 for one whose rate is μ·h(1 − Y)."""


class Columns(NamedTuple):
    """Contiguous arrays, sorted by time, with bid <= ask. Sizes that a source lacks are None."""

    time: Ints
    event: NDArray[np.uint8]
    size: Floats | None
    bid: Ints
    ask: Ints
    bid_size: Floats | None
    ask_size: Floats | None


def stream_names(streams: str | Iterable[str]) -> tuple[str, ...]:
    """Checked stream names, each once."""
    listed = checks.one_or_many(streams)
    names = tuple(checks.one_of("streams", name, STREAMS) for name in listed)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"streams must name one or more streams, each once, not {names}")
    return names


def tick_fraction(tick_size: float) -> tuple[float, float]:
    """The tick's numerator and denominator, which turn ticks into prices without a stray digit."""
    fraction = Fraction(repr(tick_size))
    exact = max(fraction.numerator, fraction.denominator) < 2**53
    return (float(fraction.numerator), float(fraction.denominator)) if exact else (tick_size, 1.0)
