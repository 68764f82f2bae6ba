"""Fit any method on one tape or several."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np

from subtick import checks
from subtick.forecasts import checked_horizon
from subtick.methods import model_class
from subtick.model import Model
from subtick.periods import open_rows
from subtick.tape import Tape
from subtick.times import NANOSECONDS
from subtick.training import Training

_LEAST_MAX_GAP = 60.0


def fit(
    tape: Tape | Iterable[Tape],
    method: str = "blend",
    horizon: float | None = None,
    *,
    level: float = 0.95,
    **options: Any,
) -> Model:
    """Fit a method on a tape, or on several tapes of one instrument.

    With `horizon`, in seconds, the price is calibrated as a forecast of the mid that far ahead.
    `blend` is always calibrated, by default to 10 s. Any other method has its offset from the mid
    scaled by least squares, and without `horizon` gives its own price.
    `level` is the probability that the model's intervals cover. Other keywords are options of
    the method.
    """
    tapes = tape_list("tape", tape)
    horizon = None if horizon is None else checked_horizon("horizon", horizon)
    model = fit_raw(tapes, method, level, options)
    horizon = horizon or model.default_horizon
    return model if horizon is None else model._calibrated(tapes, horizon)


def fit_raw(tapes: list[Tape], method: str, level: float, options: dict[str, Any]) -> Model:
    """The part of a fit that all horizons share."""
    kind = model_class(method)
    level = checks.probability("level", level)
    check_options(kind, options)
    training, parameters = Training.of(tapes), kind._fit(tapes, **options)
    return kind(parameters, tapes[0].tick_size, _max_gap(tapes), level, training=training)


def tape_list(name: str, given: Tape | Iterable[Tape]) -> list[Tape]:
    """One tape or several, all of one tick size and none empty."""
    if hasattr(given, "columns") and not isinstance(given, Tape):
        raise TypeError(f"{name} must be a Tape; make one of a table with Tape.from_frame")
    if hasattr(given, "tape"):
        raise TypeError(f"{name} must be a Tape; pass this {type(given).__name__}'s .tape")
    tapes = checks.one_or_many(given)
    for tape in tapes:
        if not isinstance(tape, Tape):
            raise TypeError(
                f"{name} must be a Tape, as from subtick.read, or a list of them, "
                f"not {type(tape).__name__}"
            )
    if not tapes or not all(map(len, tapes)):
        raise ValueError(f"{name} has no events; give at least one tape, with rows in each")
    if len(ticks := sorted({tape.tick_size for tape in tapes})) > 1:
        raise ValueError(f"{name} mixes the tick sizes {ticks}; take each instrument on its own")
    return tapes


def check_options(kind: type[Model], options: dict[str, Any]) -> None:
    """Refuse a keyword that the method does not take."""
    known = list(inspect.signature(kind._fit).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        offered = f"it takes {', '.join(known)}" if known else "it takes none"
        raise TypeError(f"{unknown[0]} is no option of method {kind.method}; {offered}")


def _max_gap(tapes: list[Tape]) -> float:
    """Twice the longest silence of the open market, so that only a closure exceeds it."""
    longest = 0
    for tape in tapes:
        for rows in open_rows(tape):
            longest = max(longest, int(np.diff(tape.time[rows]).max(initial=0)))
    return max(_LEAST_MAX_GAP, 2 * longest / NANOSECONDS)
