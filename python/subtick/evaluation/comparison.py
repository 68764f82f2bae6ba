"""Fit several methods on earlier data, and score them on later data."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from subtick import checks
from subtick.arrays import Floats
from subtick.errors import FitWarning, warn
from subtick.evaluation.scores import Outcomes
from subtick.evaluation.split import Markets, Split
from subtick.files import expanded
from subtick.fitting import fit_raw
from subtick.forecasts import Forecasts, checked_horizon
from subtick.methods import METHODS
from subtick.model import Model
from subtick.output_paths import check_writable
from subtick.plots.canvas import check_picture
from subtick.plots.evaluation import plot_evaluation
from subtick.tape import Tape
from subtick.times import NANOSECONDS

if TYPE_CHECKING:
    import polars as pl


def evaluate(
    train: Markets,
    test: Markets | None = None,
    methods: str | Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
    horizons: float | Iterable[float] = (1, 10, 60),
    *,
    train_for: float | None = None,
    baseline: str = "mid",
    level: float = 0.95,
    seed: int | np.random.Generator | None = 0,
    plot: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    """Fit each method on `train`, calibrate it to each horizon, and score it on `test`.

    Both take a tape, a simulation or a list of them. Without `test`, `train` is split in time:
    the first `train_for` seconds of open market are fitted on, and the rest is scored. By default
    that is the first half of one tape, or the earlier half of several.

    `methods` lists names (by default all that the data allows), or maps labels of your own to
    keywords of `fit`: `{"book": {"method": "blend", "inputs": "book"}}`.
    `plot` names a picture to draw, of skill by horizon and of calibration.

    The table has one row for each horizon and method. Shares are fractions, and a figure that
    does not apply is null.

    - `skill`: the share of `baseline`'s squared error, as a forecast of the mid, that the method
      saves. `skill_lower` and `skill_upper` are its block-bootstrap interval at `level`.
    - `raw_skill`: the same before the offset from the mid is multiplied by `scale`.
      `blend` needs no scaling, so there the two are equal.
    - `hit_rate`: how often the price is on the side of the mid's next move.
    - `coverage`: how often `blend`'s interval holds the mid at the horizon.
    - `forecasts`: how many were scored.
    - `rmse`, `raw_rmse`, on simulations: the error against the true price at each row, in ticks.
    """
    import polars as pl

    split = Split.of(train, test, train_for)
    recipes = _recipes(_possible_methods(split) if methods is None else methods)
    listed = checks.one_or_many(horizons)
    ahead = list(dict.fromkeys(checked_horizon("horizons", horizon) for horizon in listed))
    if not ahead:
        raise ValueError("horizons is empty; give at least one, in seconds")
    checks.one_of("baseline", baseline, dict.fromkeys([*recipes, *METHODS]))
    level, seed = checks.probability("level", level), checks.seed(seed)
    if plot is not None:
        check_picture(plot)
        check_writable(expanded(plot))
    clocks = _clocks(split, ahead)

    raw = {}
    for label, recipe in ({baseline: {"method": baseline}} | recipes).items():
        options = {name: value for name, value in recipe.items() if name != "method"}
        raw[label] = fit_raw(split.train, recipe["method"], level, options)

    rows, outcomes = [], {}
    for horizon, forecasts in clocks.items():
        models = {label: model._calibrated(split.train, horizon) for label, model in raw.items()}
        scored = {label: Outcomes.of(model, forecasts) for label, model in models.items()}
        outcomes[horizon] = {label: (scored[label].offset, scored[label].move) for label in recipes}
        for label in recipes:
            outcome = scored[label]
            has_raw_price = raw[label].default_horizon is None
            unscaled = raw[label] if has_raw_price else models[label]
            lower, upper = outcome.skill_interval(scored[baseline], level, seed)
            row = {
                "method": label,
                "horizon": horizon,
                "skill": outcome.skill(scored[baseline]),
                "skill_lower": lower,
                "skill_upper": upper,
                "raw_skill": Outcomes.of(unscaled, forecasts).skill(scored[baseline]),
                "scale": models[label].scale,
                "hit_rate": outcome.hit_rate(),
                "coverage": outcome.coverage() if raw[label].interval_is_for_mid else math.nan,
                "forecasts": len(outcome.move),
            }
            if split.truth is not None:
                row["rmse"] = _rmse(models[label], split.test, split.truth)
                row["raw_rmse"] = _rmse(unscaled, split.test, split.truth)
            rows.append(row)

    table = pl.DataFrame(rows).fill_nan(None)
    if plot is not None:
        plot_evaluation(table, outcomes, baseline, plot)
    return table


def _possible_methods(split: Split) -> list[str]:
    if any(tape.streams for tape in split.train):
        return list(METHODS)
    warn("the data holds quotes but no order flow, so the window method is left out", FitWarning)
    return [method for method in METHODS if method != "window"]


def _recipes(methods: Any) -> dict[str, dict[str, Any]]:
    """The keywords of `fit` for each label."""
    if not isinstance(methods, Mapping):
        names = checks.one_or_many(methods)
        methods = {checks.one_of("methods", name, METHODS): {} for name in names}
    if not methods:
        raise ValueError(f"methods is empty; choose from {', '.join(METHODS)}")
    recipes = {}
    for label, keywords in methods.items():
        if not isinstance(keywords, Mapping):
            raise TypeError(f"methods[{label!r}] must be a dict such as {{'method': 'window'}}")
        if fixed := {"horizon", "level"} & keywords.keys():
            raise TypeError(f"methods[{label!r}] cannot set {min(fixed)}, which all methods share")
        recipes[str(label)] = {"method": label, **keywords}
        checks.one_of(f"the method of {label!r}", recipes[str(label)]["method"], METHODS)
    return recipes


def _clocks(split: Split, horizons: list[float]) -> dict[float, list[Forecasts]]:
    """The forecasts to score at each horizon that the test data can hold."""
    clocks = {ahead: [Forecasts.of(tape, ahead) for tape in split.test] for ahead in horizons}
    held = {ahead: each for ahead, each in clocks.items() if any(map(len, each))}
    if len(held) < len(clocks):
        longest = max(np.diff(tape.periods).max(initial=0) for tape in split.test)
        problem = (
            f"the data to score runs for only {longest / NANOSECONDS:.3g} s at a stretch, "
            f"too short for a horizon of {min(clocks.keys() - held.keys()):g} s"
        )
        if not held:
            raise ValueError(f"{problem}; choose shorter horizons")
        warn(f"{problem}; the table stops at {max(held):g} s", FitWarning)
    return held


def _rmse(model: Model, tapes: list[Tape], truth: Floats) -> float:
    prices = np.concatenate([model.estimate(tape).price for tape in tapes])
    errors = (prices - truth)[~np.isnan(prices)]
    return math.sqrt(errors @ errors / len(errors)) / model.tick_size if len(errors) else math.nan
