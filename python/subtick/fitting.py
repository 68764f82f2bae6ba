"""Fit any method on one tape or several."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np

from subtick import checks
from subtick.methods import model_class
from subtick.model import Model
from subtick.tape import Tape

_SHORTEST_CLOSURE = 60.0


def fit(tape: Tape | Iterable[Tape], method: str, *, level: float = 0.95, **options: Any) -> Model:
    """Fit a method on a tape, or on several tapes of one instrument.

    `level` is the probability that the model's intervals cover. Other keywords are options of
    the method.
    """
    tapes = _training_tapes(tape)
    kind = model_class(method)
    level = checks.probability("level", level)
    _check_options(kind, options)
    return kind(kind._fit(tapes, **options), tapes[0].tick_size, _max_gap(tapes), level)


def _training_tapes(given: Tape | Iterable[Tape]) -> list[Tape]:
    several = isinstance(given, Iterable) and not isinstance(given, Tape | str)
    tapes: list[Any] = list(given) if several else [given]  # type: ignore[arg-type]
    for tape in tapes:
        if not isinstance(tape, Tape):
            raise TypeError(
                f"tape must be a Tape, as from subtick.read, or a list of them, "
                f"not {type(tape).__name__}"
            )
    if not tapes or not all(map(len, tapes)):
        raise ValueError("tape has no events; fit needs at least one tape, and rows in each")
    if len(ticks := sorted({tape.tick_size for tape in tapes})) > 1:
        raise ValueError(f"tape mixes the tick sizes {ticks}; fit each instrument on its own")
    return tapes


def _check_options(kind: type[Model], options: dict[str, Any]) -> None:
    known = list(inspect.signature(kind._fit).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        offered = f"it takes {', '.join(known)}" if known else "it takes none"
        raise TypeError(f"{unknown[0]} is no option of method {kind.method}; {offered}")


def _max_gap(tapes: list[Tape]) -> float:
    """Twice the longest silence of the open market, so that only a closure exceeds it."""
    longest = 0
    for tape in tapes:
        for opened, closed in tape.periods:
            rows = slice(tape.time.searchsorted(opened), tape.time.searchsorted(closed, "right"))
            longest = max(longest, int(np.diff(tape.time[rows]).max(initial=0)))
    return max(_SHORTEST_CLOSURE, 2 * longest / checks.NANOSECONDS)
