"""How well one model forecast the mid.

skill = 1 − Σ (mid(t+H) − price(t))² / Σ (mid(t+H) − mid(t))², so the mid scores 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from subtick.arrays import Floats
from subtick.estimate import Estimate
from subtick.forecasts import Forecasts
from subtick.model import Model
from subtick.periods import open_rows

_RESAMPLES = 2_000
_HORIZONS_IN_A_BLOCK = 5
_FEWEST_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A model's forecasts beside what came true, all in ticks above the mid of their time."""

    offset: Floats
    lower: Floats
    upper: Floats
    move: Floats
    next_move: Floats
    """The sign of the mid's next move, whenever it came; 0 if the market closed first."""
    overlap: float
    """How many forecasts fall within one horizon."""

    @classmethod
    def of(cls, model: Model, forecasts: Sequence[Forecasts]) -> Outcomes:
        """The outcomes of the model's estimates at these times."""
        return cls.at(forecasts, [model.estimate(each.tape, at=each.time) for each in forecasts])

    @classmethod
    def at(cls, forecasts: Sequence[Forecasts], estimates: Sequence[Estimate]) -> Outcomes:
        """Where a method has no price yet, the mid stands in, so that all face the same times."""
        parts = []
        for each, estimate in zip(forecasts, estimates, strict=True):
            offset = np.nan_to_num(each.offset(estimate.price))
            interval = each.offset(estimate.lower), each.offset(estimate.upper)
            parts.append([offset, *interval, each.move, _next_move(each)])
        offset, lower, upper, move, next_move = np.hstack(parts)
        overlap = max(each.horizon / each.step for each in forecasts)
        return cls(offset, lower, upper, move, next_move, overlap)

    @property
    def loss(self) -> Floats:
        """The squared error of each forecast."""
        return np.square(self.move - self.offset)

    def skill(self, baseline: Outcomes | None = None) -> float:
        """The share of the baseline's squared error that is saved; by default, of the mid's."""
        total = self._baseline_loss(baseline).sum()
        return float(1 - self.loss.sum() / total) if total else math.nan

    def skill_interval(
        self, baseline: Outcomes | None = None, level: float = 0.95, seed: int = 0
    ) -> tuple[float, float]:
        """A block-bootstrap interval; NaN if the data holds too few blocks.

        Forecasts that overlap share their errors, so blocks are several horizons long.
        """
        count = len(self.move)
        blocks = int(count / max(_HORIZONS_IN_A_BLOCK * self.overlap, math.sqrt(count)))
        if blocks < _FEWEST_BLOCKS:
            return math.nan, math.nan
        starts = np.arange(blocks) * count // blocks
        losses = np.add.reduceat([self.loss, self._baseline_loss(baseline)], starts, axis=1)
        loss, total = np.einsum("rb,lb->lr", _draws(blocks, seed), losses)
        if not total.any():
            return math.nan, math.nan
        skills = 1 - loss[total > 0] / total[total > 0]
        lower, upper = np.quantile(skills, [(1 - level) / 2, (1 + level) / 2])
        return float(lower), float(upper)

    def hit_rate(self) -> float:
        """How often the price was on the side of the next move. The mid itself counts as half."""
        calls = (np.sign(self.offset) * self.next_move)[self.next_move != 0]
        return float(1 + calls.mean()) / 2 if len(calls) else math.nan

    def coverage(self) -> float:
        """How often the interval held the mid at the horizon; NaN without intervals."""
        held = ((self.lower <= self.move) & (self.move <= self.upper))[~np.isnan(self.lower)]
        return float(held.mean()) if len(held) else math.nan

    def _baseline_loss(self, baseline: Outcomes | None) -> Floats:
        return np.square(self.move) if baseline is None else baseline.loss


@lru_cache(maxsize=1)
def _draws(blocks: int, seed: int) -> Floats:
    """How often each resample draws each block. Days of one length share them."""
    drawn = np.random.default_rng(seed).integers(blocks, size=(_RESAMPLES, blocks))
    drawn += blocks * np.arange(_RESAMPLES)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def _next_move(forecasts: Forecasts) -> Floats:
    tape, signs = forecasts.tape, np.zeros(len(forecasts))
    for rows in open_rows(tape):
        twice_mid = tape.bid_ticks[rows] + tape.ask_ticks[rows]
        moved = np.flatnonzero(twice_mid[1:] != twice_mid[:-1])
        change = twice_mid[moved + 1] - twice_mid[moved]
        inside = slice(*forecasts.row.searchsorted([rows.start, rows.stop]))
        following = moved.searchsorted(forecasts.row[inside] - rows.start)
        signs[inside] = np.append(np.sign(change), 0)[following]
    return signs
