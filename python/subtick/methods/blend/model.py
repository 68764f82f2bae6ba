"""A fitted blend."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from subtick import _core, checks
from subtick.columns import SIGNS, STREAMS
from subtick.errors import FitWarning, collected_warnings, warn
from subtick.methods.blend.interval import error_model, short
from subtick.methods.blend.sample import INPUTS, LANES, Sample, units
from subtick.methods.blend.validation import FEWEST_HORIZONS, Regression, Solution
from subtick.methods.filter import FilterModel
from subtick.model import Model
from subtick.tape import Tape
from subtick.tape_lists import held_streams

_ABOUT = {
    "queues": ("book", "the imbalance now, and how thin the shorter queue is"),
    "history": ("book", "the imbalance over the last rows"),
    "drawdown": ("book", "each queue against its recent peak"),
    "moves": ("book", "the imbalance, more so after moves of the mid"),
    "churn": ("book", "the imbalance, more so while the queues change"),
    "last_move": ("book", "the direction of the mid's last move"),
    "trades": ("trades", "buys less sells"),
    "traded": ("trades", "the size traded at each quote against its queue"),
    "flow": ("flow", "the two-sided Ŷ of limit orders and cancels"),
    "filter": ("filter", "the filter's price"),
}
"""The source and the meaning of each input."""
_SOURCES = tuple(dict.fromkeys(source for source, _ in _ABOUT.values()))
_STREAMS_OF = {"flow": STREAMS[:4], "trades": STREAMS[4:]}
_ROWS_FOR_THE_FILTER = 60_000


class BlendModel(Model):
    """The mid, plus a weighted sum of inputs that forecasts its move over the horizon.

    Its interval is for the mid at that horizon. The option `inputs` of `subtick.fit` names the
    sources to use, of "book", "trades", "flow" and "filter"; by default all.
    """

    method = "blend"
    default_horizon = 10.0
    interval_is_for_mid = True
    _rule = staticmethod(_core.forecast.blend)

    @classmethod
    def _check_values(cls, options: Mapping[str, Any]) -> None:
        _sources(options.get("inputs"))

    @classmethod
    def _fit(
        cls, tapes: Sequence[Tape], inputs: str | Iterable[str] | None = None
    ) -> dict[str, Any]:
        sources = [source for source in _sources(inputs) if _has_both_sides(tapes, source)]
        filtered = None
        if "filter" in sources:
            with collected_warnings():  # A poor filter only loses its weight.
                filtered = FilterModel._fit(tapes, symmetric=True, max_rows=_ROWS_FOR_THE_FILTER)
        the_mid = {"weights": np.zeros((len(INPUTS), LANES)).tolist(), "limit": 0.0}
        return units(tapes) | the_mid | {"sources": sources, "filter": filtered}

    def _calibrated(self, tapes: Sequence[Tape], horizon: float) -> Model:
        sample = Sample.of(tapes, horizon, self._rule_arguments())
        if len(sample) < FEWEST_HORIZONS * sample.overlap:
            problem = f"the tape spans fewer than {FEWEST_HORIZONS} horizons of {horizon:g} s"
            return self._as_the_mid(horizon, problem, "a shorter")
        if not sample.move.any():
            return self._as_the_mid(horizon, f"the mid never moves within {horizon:g} s", "another")

        regression = Regression(sample)
        chosen = np.array([_ABOUT[name][0] in self.parameters["sources"] for name in INPUTS])
        solution = regression.solve(chosen)
        place = INPUTS.index("filter")
        if chosen[place] and not _earns_its_time(solution, place):
            chosen[place] = False
            solution = regression.solve(chosen)
        weights = np.reshape(short(solution.ridge.weights(solution.strength)), (-1, LANES))
        held_out = regression.held_out(solution)
        skills = zip(INPUTS, short(solution.alone), short(solution.added), strict=True)
        found = {
            "weights": weights.tolist(),
            "limit": max(short(np.abs([held_out.min(), held_out.max()]))),
            "filter": self.parameters["filter"] if weights[place].any() else None,
            "errors": error_model(sample, held_out),
            "validation": {
                "strength": solution.strength if math.isfinite(solution.strength) else None,
                "skill": round(solution.skill, 6),
                "inputs": {name: {"alone": alone, "added": added} for name, alone, added in skills},
            },
        }
        return replace(self, parameters=self.parameters | found, horizon=horizon)

    def _as_the_mid(self, horizon: float, problem: str, other: str) -> Model:
        warn(
            f"{problem}, so the price is the mid and has no interval; "
            f"fit on more data or choose {other} horizon",
            FitWarning,
        )
        found = {"filter": None, "problem": problem}
        return replace(self, parameters=self.parameters | found, horizon=horizon)

    def _streams(self) -> Iterable[str]:
        return () if self.parameters["sources"] == ["book"] else STREAMS

    def _uses_sizes(self) -> bool:
        return not {"book", "trades"}.isdisjoint(self.parameters["sources"])

    def _uses_season(self) -> bool:
        filtered = self.parameters["filter"]
        return bool(filtered and filtered["season"]["levels"])

    def _describe(self) -> list[str]:
        if (validation := self.parameters.get("validation")) is None:
            return [f"The price is the mid, since {self.parameters['problem']}"]
        if validation["strength"] is None:
            return ["Later stretches of the data belied every fit, so the price is the mid"]
        lines = [
            f"Skill {validation['skill']:.2%} on stretches of the data, each forecast from those "
            "before it.",
            "The first have little to learn from, so the whole fit usually does better.",
            f"  {'source':<8}{'input':<11}{'alone':>7}{'adds':>8}",
        ]
        unused = []
        for name, weights in zip(INPUTS, self.parameters["weights"], strict=True):
            if any(weights):
                alone, added = (validation["inputs"][name][key] for key in ("alone", "added"))
                source, meaning = _ABOUT[name]
                lines.append(f"  {source:<8}{name:<11}{alone:7.2%}{added:+8.2%}  {meaning}")
            else:
                unused.append(name)
        if unused:
            lines.append(f"Not used: {', '.join(unused)}")
        if validation["strength"] > 1:
            lines.append(f"Validation raised the shrinkage {validation['strength']:g}-fold")
        return lines


def _has_both_sides(tapes: Sequence[Tape], source: str) -> bool:
    """Orders of one sign alone never net out, and their input would act as a constant drift."""
    if source not in _STREAMS_OF:
        return True
    held = set(held_streams(tapes)).intersection(_STREAMS_OF[source])
    return len({SIGNS[name] for name in held}) == 2


def _earns_its_time(solution: Solution, place: int) -> bool:
    """The filter costs more time than all other inputs, so it runs only where it matters."""
    adds = solution.added[place] > 0.02 * abs(solution.skill)
    return bool(adds or solution.alone[place] > max(0.5 * solution.skill, 0))


def _sources(inputs: Any) -> list[str]:
    if inputs is None:
        return list(_SOURCES)
    listed = checks.one_or_many(inputs)
    if not (named := [checks.one_of("inputs", name, _SOURCES) for name in listed]):
        raise ValueError(f"inputs is empty; choose from {', '.join(_SOURCES)}")
    return [source for source in _SOURCES if source in named]
