"""Stoikov's micro-price (2018): the expected mid in the long run, given imbalance and spread.

The pair (imbalance bucket, spread) is taken for a Markov chain. With Q its transitions without a
move of the mid, R those with one, and r the mean move, g = (1 − Q)⁻¹r is the expected first move
and B = (1 − Q)⁻¹R is where that move leaves the chain. The offset from the mid is Σⱼ Bʲg.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from subtick import _core, checks
from subtick.arrays import Floats, Ints
from subtick.errors import FitWarning, warn
from subtick.forecasts import Forecasts, checked_horizon
from subtick.methods.weighted_mid import warn_without_sizes
from subtick.model import Model
from subtick.tape import Tape

_MOST_BUCKETS = 100
_SPREAD_QUANTILES = (0.25, 0.5, 0.75, 0.95)
_STEPS_IN_A_BUCKET_AND_ITS_IMAGE = 1_000
_MOVES_AHEAD = 50
_FEWEST_MOVES = 10
_SHARES_SHOWN = (0.55, 0.65, 0.75, 0.85, 0.95)


class MicropriceModel(Model):
    """The mid, plus the sum of its expected future moves from the present state of the book."""

    method = "microprice"
    _rule = staticmethod(_core.forecast.microprice)

    @classmethod
    def _fit(
        cls, tapes: Sequence[Tape], buckets: int | None = None, step: float = 1.0
    ) -> dict[str, Any]:
        """The chain takes a step every `step` seconds.

        The `buckets` of imbalance are equally filled; by default there are more for more data.
        """
        if (
            buckets is not None
            and checks.whole("buckets", buckets, least=2, most=_MOST_BUCKETS) % 2
        ):
            raise ValueError(f"buckets must be even, so that each has a mirror image: {buckets}")
        warn_without_sizes(cls.method, tapes)
        step = checked_horizon("step", step)
        steps = [Forecasts.of(tape, step) for tape in tapes]
        before = np.hstack([_book(each.tape, each.row) for each in steps])
        after = np.hstack([_book(each.tape, each.later_row) for each in steps])
        move = np.concatenate([each.move for each in steps])
        if buckets is None:
            buckets = 2 * int(np.clip(len(move) // _STEPS_IN_A_BUCKET_AND_ITS_IMAGE, 3, 20))

        imbalance_edges = _edges(np.abs(before[0]), np.arange(2, buckets, 2) / buckets)
        spread_edges = _edges(before[1], _SPREAD_QUANTILES)
        shape = (len(spread_edges) + 1, len(imbalance_edges) + 1)
        if (moves := np.count_nonzero(move)) < _FEWEST_MOVES:
            warn(
                f"the mid moves in only {moves} of the tape's steps of {step:g} s, too few for "
                f"{cls.method} to learn from; fit on more data",
                FitWarning,
            )

        def state(book: Floats) -> tuple[Ints, Floats]:
            bucket = imbalance_edges.searchsorted(np.abs(book[0]))
            return spread_edges.searchsorted(book[1]) * shape[1] + bucket, np.sign(book[0])

        offsets = _expected_moves(*state(before), *state(after), move, shape[0] * shape[1])
        return {
            "imbalance_edges": imbalance_edges.tolist(),
            "spread_edges": spread_edges.tolist(),
            "offsets": offsets.reshape(shape).tolist(),
        }

    def _uses_sizes(self) -> bool:
        return True

    def _describe(self) -> list[str]:
        fitted = self.parameters
        spreads = [f"spread up to {edge:g}" for edge in fitted["spread_edges"]] + ["any wider"]
        shown = np.searchsorted(fitted["imbalance_edges"], 2 * np.array(_SHARES_SHOWN) - 1)
        return [
            "Offset from the mid in ticks, before scaling; a longer ask mirrors it",
            f"  {'bid share of the size':<24}"
            + "".join(f"{share:8.0%}" for share in _SHARES_SHOWN),
            *(
                f"  {spread:<24}" + "".join(f"{offsets[bucket]:8.3f}" for bucket in shown)
                for spread, offsets in zip(spreads, fitted["offsets"], strict=True)
            ),
        ]


def _book(tape: Tape, rows: Ints) -> Floats:
    """The imbalance, from −1 to 1, and the spread at these rows."""
    bid, ask = tape.bid_size[rows], tape.ask_size[rows]
    imbalance = np.divide(bid - ask, bid + ask, out=np.zeros(len(rows)), where=bid + ask > 0)
    return np.array([imbalance, tape.ask_ticks[rows] - tape.bid_ticks[rows]])


def _edges(values: Floats, quantiles: Floats | Sequence[float]) -> Floats:
    if not len(values):
        return np.empty(0)
    edges: Floats = np.unique(np.quantile(values, quantiles, method="lower"))
    return edges


def _expected_moves(
    state: Ints, side: Floats, next_state: Ints, next_side: Floats, move: Floats, states: int
) -> Floats:
    """Σⱼ Bʲg for the states with the longer bid.

    Adding each transition's mirror image makes the offset odd in the imbalance. So a state and
    its image share one unknown, and a transition to the other side counts with a minus sign.
    """
    # One more visit that leads nowhere keeps 1 − Q invertible and gives unseen states the mid.
    visits = np.bincount(state, np.abs(side), states) + 1

    def transitions(chosen: Any) -> Floats:
        counts = np.bincount(state * states + next_state, side * next_side * chosen, states**2)
        shares: Floats = counts.reshape(states, states) / visits[:, None]
        return shares

    waiting = np.eye(states) - transitions(move == 0)
    first_move = np.linalg.solve(waiting, np.bincount(state, side * move, states) / visits)
    after_move = np.linalg.solve(waiting, transitions(move != 0))
    offsets: Floats = np.zeros(states)
    for _ in range(_MOVES_AHEAD):
        offsets = first_move + after_move @ offsets
    return offsets
