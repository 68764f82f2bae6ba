"""A fitted filter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subtick import _core, checks
from subtick.arrays import Floats
from subtick.columns import STREAMS, tick_fraction
from subtick.estimate import Estimate
from subtick.memory import fits_in_memory
from subtick.methods.filter.diagnostics import Diagnostics, diagnose
from subtick.methods.filter.fitting import fit_parameters
from subtick.methods.filter.options import checked_extensions, checked_options
from subtick.methods.filter.unknowns import ONE_TICK
from subtick.model import Model
from subtick.response import Response
from subtick.tape import Tape
from subtick.times import tape_times


class Posterior(NamedTuple):
    """The law of the price on a grid."""

    offsets: Floats
    """The centre of each cell, in ticks above the mid."""
    probabilities: NDArray[np.float32]
    """A row for each time and a column for each cell; NaN while the market is closed."""


class FilterModel(Model):
    """The mean and interval of the price given everything so far: the best that the model allows.

    Options of `subtick.fit`:

    - `streams`: those to learn from; by default all that the tape holds.
    - `sigma`, `mu`, `response`: known values, which are then not fitted. The last two may be
      mappings from some of the streams.
    - `extensions`: True, False, or some of "clusters", "activity", "link" and "echo". Each is kept
      only if the data supports it. False gives the paper's model.
    - `symmetric`: each stream shares `μ` and `h` with its mirror image on the other side. By
      default they do if the orders come in clusters, as on real markets.
    - `max_rows`: of a longer tape, evenly spaced stretches of about so many rows in all are used.
    - `threads`: the result is the same for any number.
    """

    method = "filter"
    _rule = staticmethod(_core.filter.pricer)

    @classmethod
    def _fit(
        cls,
        tapes: Sequence[Tape],
        streams: str | Iterable[str] | None = None,
        sigma: float | None = None,
        mu: float | Mapping[str, float] | None = None,
        response: Response | Mapping[str, Response] | None = None,
        extensions: bool | str | Iterable[str] = True,
        symmetric: bool | None = None,
        max_rows: int = 250_000,
        threads: int | None = None,
    ) -> dict[str, Any]:
        options = checked_options(
            tapes, streams, sigma, mu, response, extensions, symmetric, max_rows, threads
        )
        return fit_parameters(tapes, options)

    @classmethod
    def _check_values(cls, options: Mapping[str, Any]) -> None:
        super()._check_values(options)
        checked_extensions(options.get("extensions", True))

    @property
    def sigma(self) -> float:
        """The volatility of the price, in ticks per √second."""
        return float(self.parameters["sigma"])

    @property
    def mu(self) -> dict[str, float]:
        """Events a second of each stream in use, outside any dead time."""
        return {name: mu for name, mu in zip(STREAMS, self.parameters["mu"], strict=True) if mu}

    @property
    def response(self) -> dict[str, Response]:
        """The increasing `h` of each stream in use."""
        tables = dict(zip(STREAMS, self.parameters["response"], strict=True))
        return {name: _through_centres(np.array(tables[name])) for name in self.mu}

    @property
    def extensions(self) -> tuple[str, ...]:
        """What the data added to the paper's model."""
        return tuple(self.parameters["fit"]["extensions"])

    @property
    def converged(self) -> bool:
        """Whether the search reached a maximum of the likelihood."""
        return bool(self.parameters["fit"]["converged"])

    def posterior(self, tape: Tape, at: ArrayLike | None = None) -> Posterior:
        """The whole law of the price at each row, or at the times `at`: 192 bytes for each."""
        cells, per_tick = _core.filter.CELLS, _core.filter.CELLS_PER_TICK
        offsets = (np.arange(cells) + 0.5 - cells / 2) / per_tick
        return Posterior(offsets, self._trace(tape, at, cells)[1])

    def log_likelihood(self, tape: Tape, at: ArrayLike | None = None) -> Floats:
        """The log-likelihood of the events and quote moves up to each row, or each time in `at`."""
        return self._trace(tape, at, 0)[0]

    def smooth_with_lookahead(self, tape: Tape, level: float | None = None) -> Estimate:
        """The price at each row given the whole tape. It uses later rows: never trade on it."""
        self._check_tape(tape)
        level = self.level if level is None else checks.probability("level", level)
        price, lower, upper = _core.filter.smooth(
            *self._rule_arguments(), tape.columns, tick_fraction(self.tick_size), level
        )
        return Estimate(tape.time, price, lower, upper, "smoother (looks ahead)", level, None, tape)

    def diagnose(self, tape: Tape) -> Diagnostics:
        """How well the model foresees this tape's order flow."""
        self._check_tape(tape)
        if not self.mu:
            raise ValueError("the model was fitted on quotes alone, so it has no flow to diagnose")
        return diagnose(
            tape, self.mu, *_core.filter.check_flow(*self._rule_arguments(), tape.columns)
        )

    def _trace(
        self, tape: Tape, at: ArrayLike | None, cells: int
    ) -> tuple[Floats, NDArray[np.float32]]:
        self._check_tape(tape)
        times = None
        place: Any = slice(None)
        if at is not None:
            times, place = np.unique(tape_times("at", at), return_inverse=True)
        count = len(tape if times is None else times)
        fits_in_memory("the posterior", 4 * cells * count, "choose fewer times with at=")
        totals, laws = _core.filter.trace(*self._rule_arguments(), tape.columns, times, cells > 0)
        return totals[place], laws.reshape(count, cells)[place]

    def _streams(self) -> Iterable[str]:
        return self.mu

    def _uses_season(self) -> bool:
        return bool(self.parameters["season"]["levels"])

    def _describe(self) -> list[str]:
        fit = self.parameters["fit"]
        rows = f"{fit['rows']:,} rows"
        if fit["rows"] < fit["rows_offered"]:
            rows = f"{fit['rows']:,} of {fit['rows_offered']:,} rows, in evenly spaced stretches"
        outcome = "converged" if self.converged else "did NOT converge"
        lines = [
            f"Maximum likelihood on {rows}: {outcome} in {fit['iterations']} iterations",
            f"σ = {self.sigma:.4g} ticks per √second",
        ]
        for (name, mu), h in zip(self.mu.items(), self.response.values(), strict=True):
            heights = ", ".join(f"{height:.2f}" for height in h([0.1, 0.5, 0.9]))
            lines.append(f"  {name:<12} μ = {mu:<9.4g} h(0.1, 0.5, 0.9) = {heights}")
        return lines + (self._describe_extensions() or ["The paper's model, with no extension"])

    def _describe_extensions(self) -> list[str]:
        found = self.parameters
        lines = {
            "clusters": f"an event within {1000 * (found['dead_time'] or 0):.3g} ms of the last "
            "only shows the quotes",
            "activity": f"{sum(found['bursts']):.0%} of the flow comes in bursts and "
            f"{found['baseline'][1]:.0%} follows the time of day; "
            f"{1 - found['variance'][0]:.0%} of the price's variance comes with the flow",
            "link": "a one-tick spread holds until the price is about "
            f"{found['threshold'][ONE_TICK][0]:.2f} tick from the mid",
            "echo": "an event changes the rate of the next by factors from "
            f"{np.min(found['echo']):.2g} to {np.max(found['echo']):.2g}",
        }
        return [f"Extension {name}: {lines[name]}" for name in self.extensions]


def _through_centres(heights: Floats) -> Response:
    """The straight lines through the cells' centres, continued to both ends."""
    ends = max(1.5 * heights[0] - 0.5 * heights[1], 0), 1.5 * heights[-1] - 0.5 * heights[-2]
    table = np.empty(2 * len(heights) + 1)
    table[1::2], table[2:-1:2], table[[0, -1]] = heights, (heights[1:] + heights[:-1]) / 2, ends
    return Response.from_table(table, normalize=True)
