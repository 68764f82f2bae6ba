"""The filter's parameters as functions of free coordinates, each with a weak Gaussian prior.

The priors settle what the data leaves open, such as the moves of a spread that never occurs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subtick import _core
from subtick.arrays import Floats
from subtick.columns import STREAMS
from subtick.methods.filter.sample import TIMESCALES

CELLS_PER_TICK = _core.filter.CELLS_PER_TICK
CENTRES = (np.arange(CELLS_PER_TICK) + 0.5) / CELLS_PER_TICK
"""The `u` at which a response is held."""

# Streams come in pairs of mirror images; the last kind of row, a bare quote, is its own.
_MIRROR = np.array([1, 0, 3, 2, 5, 4, 6])
_KINDS = len(_MIRROR)
_SPREADS = 3
ONE_TICK = 1
"""The index of that spread, between a locked market and any wider one."""


@dataclass(frozen=True)
class Unknown:
    """Parameters that lie side by side in the gradient, from `offset` into the one `name`d."""

    name: str
    values: Callable[[NDArray[Any]], NDArray[Any]]
    """From coordinates on the last axis; it must take complex ones, to be differentiated."""
    point: Floats
    mean: Floats
    precision: Floats
    offset: int = 0

    def placed(self, offset: int, copies: int) -> Unknown:
        """The same values, so many times over from `offset` on."""
        return replace(
            self, values=lambda point: np.tile(self.values(point), copies), offset=offset
        )


def paper_model() -> dict[str, Floats]:
    """Every parameter that has a gradient, as in the paper: a hard link and a steady clock."""
    return {
        "sigma": np.array(1.0),
        "mu": np.zeros(len(STREAMS)),
        "response": np.ones((len(STREAMS), CELLS_PER_TICK)),
        "echo": np.ones((len(STREAMS), len(STREAMS))),
        "moves": np.tile([1.0, 0.0, 1.0, 0.0, 1.0], (_SPREADS, _KINDS, 1)),
        "threshold": np.full((_SPREADS, 3), 0.5),
        "steepness": np.full((_SPREADS, 3), 1000.0),
        "jumps": np.zeros((_SPREADS, 4)),
        "variance": np.array([1.0, 0.0, 0.0]),
        "baseline": np.array([1.0, 0.0]),
        "bursts": np.zeros(TIMESCALES),
    }


def positive(name: str, start: ArrayLike, spread: float) -> Unknown:
    """Numbers above zero, whose logarithms lie within about `spread` of those of `start`."""
    return _independent(name, np.exp, np.log(np.ravel(start)), spread)


def capped(name: str, start: float, most: float) -> Unknown:
    """A number between zero and `most`, by its log-odds."""
    odds = np.log([start / (most - start)])
    return _independent(name, lambda point: most / (1 + np.exp(-point)), odds, 2.0)


def response(start: Floats) -> Unknown:
    """An increasing `h` with mean 1, by the logarithms of its first value and of its steps."""

    def values(point: NDArray[Any]) -> NDArray[Any]:
        heights = np.exp(point).cumsum(axis=-1)
        return np.asarray(heights / heights.mean(axis=-1, keepdims=True))

    bends = np.diff(np.eye(CELLS_PER_TICK)[1:], axis=0)
    precision = np.eye(CELLS_PER_TICK) / 4.0**2 + bends.T @ bends / 0.5**2
    point, mean = (np.log(np.diff(h, prepend=0.0)) for h in (start, 0.5 + CENTRES))
    return Unknown("response", values, point, mean, precision)


def jumps() -> Unknown:
    """Jumps that move the mid. One that did not would let the price forget its past at will."""
    start = np.tile([1e-6, 1e-4, 1e-4, 1e-4], (_SPREADS, 1))
    return _mirrored("jumps", start, np.arange(start.size), start == 1e-6, 4.0)


def activity() -> list[Unknown]:
    """Bursts and a season, and how far the price speeds up with them."""
    return [
        _independent("baseline", _shares, np.log([8.0, 4.0] + [1.0] * TIMESCALES), 3.0),
        _independent("variance", _shares, np.log([2.0, 1.0, 1.0]), 3.0),
    ]


def link() -> list[Unknown]:
    """Quotes that follow the price late or early, one side at a time, alike up and down."""
    entries = np.arange(_SPREADS * _KINDS * 5).reshape(_SPREADS, _KINDS, 5)
    start = np.tile([0.1, 0.1, 1.0, 0.1, 0.1], (_SPREADS, _KINDS, 1))
    # These two fix the scale: μ is the rate while a one-tick spread stays.
    held = np.zeros(entries.shape, bool)
    held[ONE_TICK, :, 2] = held[:, -1, 2] = True
    thresholds = np.array([0.7, 0.2, 0.5, 0.7, 0.5, 0.5, 0.7, 0.2, 0.5])
    return [
        _mirrored("moves", start, entries[:, _MIRROR, ::-1], held, 3.0),
        _independent("threshold", lambda point: point, thresholds, 0.3),
        positive("steepness", np.full(len(thresholds), 8.0), 1.0),
    ]


def echo() -> list[Unknown]:
    """The sway of one event on the stream of the next, alike up and down."""
    mirror = _MIRROR[:-1]
    images = np.arange(len(mirror) ** 2).reshape(len(mirror), -1)[mirror][:, mirror]
    return [_mirrored("echo", np.ones(images.shape), images, np.zeros(images.shape, bool), 1.0)]


EXTENSIONS = {"activity": activity, "link": link, "echo": echo}
"""Those that the likelihood decides on, in the order in which they are tried."""


def _shares(point: NDArray[Any]) -> NDArray[Any]:
    weights = np.exp(point)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _independent(
    name: str,
    values: Callable[[NDArray[Any]], NDArray[Any]],
    mean: Floats,
    spread: float,
) -> Unknown:
    return Unknown(name, values, mean, mean, np.eye(len(mean)) / spread**2)


def _mirrored(
    name: str, start: Floats, images: NDArray[Any], held: NDArray[np.bool_], spread: float
) -> Unknown:
    """Positive entries that equal their mirror `images`, and stay at `start` where `held`."""
    free = ~held.ravel()
    firsts = np.minimum(np.arange(images.size), images.ravel())
    leaders = np.unique(firsts[free])
    places = np.where(free, leaders.searchsorted(firsts), 0)
    mean = np.log(start.ravel()[leaders])
    fixed = np.where(free, 1.0, start.ravel())
    return _independent(name, lambda point: fixed * np.exp(point[..., places] * free), mean, spread)
