"""The scores of one day of a backtest."""

from __future__ import annotations

from subtick.estimate import Estimate
from subtick.evaluation.scores import Outcomes
from subtick.forecasts import Forecasts
from subtick.model import Model
from subtick.tape import Tape

_HORIZON_OF_RAW_MODELS = 10.0


def scored_times(model: Model, tape: Tape) -> Forecasts:
    """When the model's price counts as a forecast of the mid."""
    return Forecasts.of(tape, model.horizon or _HORIZON_OF_RAW_MODELS)


def scores(model: Model, forecasts: Forecasts, estimate: Estimate) -> dict[str, float]:
    """How well the model's estimate at these times forecasts the mid."""
    if not len(forecasts):
        return {"horizon": forecasts.horizon}
    outcomes = Outcomes.at([forecasts], [estimate])
    lower, upper = outcomes.skill_interval(level=model.level)
    return {
        "horizon": forecasts.horizon,
        "skill": outcomes.skill(),
        "skill_lower": lower,
        "skill_upper": upper,
        "hit_rate": outcomes.hit_rate(),
        # The other methods' intervals are for the efficient price, which nothing shows.
        **({"coverage": outcomes.coverage()} if model.interval_is_for_mid else {}),
    }
