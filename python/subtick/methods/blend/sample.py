"""The blend's inputs on a fine clock, beside what the mid then did."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from subtick import _core
from subtick.arrays import Floats
from subtick.forecasts import Forecasts
from subtick.tape import Tape
from subtick.tape_lists import in_time_order, open_time
from subtick.times import NANOSECONDS

INPUTS, LANES = _core.forecast.INPUTS, _core.forecast.LANES
_FEWEST_TIMES, _MOST_TIMES = 2_000, 200_000
_TIMES_FOR_DEPTH = 10_000
_LEAST_UNIT, _LARGEST_UNIT = 1e-15, 1e15


@dataclass(frozen=True, eq=False)
class Sample:
    """One row for each time, in time order."""

    inputs: NDArray[np.float32]
    """The lanes of each input, side by side."""
    unrest: NDArray[np.float32]
    """Signs that the mid may move either way."""
    moves: Floats
    """The move of the mid over a fifth of the horizon, and then over all of it."""
    overlaps: tuple[int, ...]
    """How many of the times fall within each of those spans."""

    @classmethod
    def of(cls, tapes: Sequence[Tape], horizon: float, rule: tuple[str, int]) -> Sample:
        """About one time for each row: inputs change much faster than once a horizon."""
        count = min(max(sum(map(len, tapes)), _FEWEST_TIMES), _MOST_TIMES)
        step = max(open_time(tapes) // count, 1)
        spans = horizon / 5, horizon
        parts, moves = [], []
        for tape in in_time_order(tapes):
            forecasts = Forecasts.of(tape, horizon, step)
            parts.append(_core.forecast.blend_sample(*rule, tape.columns, forecasts.time))
            moves.append([replace(forecasts, horizon=span).move for span in spans])
        table = np.concatenate(parts) if len(parts) > 1 else parts[0]
        table = table.reshape(-1, (len(INPUTS) + _core.forecast.UNREST) * LANES)
        inputs, unrest = np.hsplit(table, [len(INPUTS) * LANES])
        overlaps = tuple(math.ceil(span * NANOSECONDS / step) for span in spans)
        return cls(inputs, unrest, np.hstack(moves), overlaps)

    @property
    def move(self) -> Floats:
        """The move over the horizon."""
        return self.moves[-1, :]

    @property
    def overlap(self) -> int:
        """How many of the times fall within one horizon."""
        return self.overlaps[-1]

    def __len__(self) -> int:
        return len(self.move)

    def blocks(self, count: int) -> list[slice]:
        """So many stretches of equal length, in time order."""
        return [slice(i * len(self) // count, (i + 1) * len(self) // count) for i in range(count)]


def units(tapes: Sequence[Tape]) -> dict[str, float]:
    """The usual rows a second, and the size that a best quote usually shows."""
    nanoseconds = open_time(tapes)
    shown = []
    for tape in tapes:
        rows = Forecasts.of(tape, 0.0, max(nanoseconds // _TIMES_FOR_DEPTH, 1)).row
        shown.append(0.5 * tape.bid_size[rows] + 0.5 * tape.ask_size[rows])
    sizes = np.concatenate(shown)
    sizes = sizes[sizes > 0]
    found = {
        "pace": sum(map(len, tapes)) / (nanoseconds / NANOSECONDS or 1.0),
        "depth": float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0,
    }
    return {name: min(max(unit, _LEAST_UNIT), _LARGEST_UNIT) for name, unit in found.items()}
