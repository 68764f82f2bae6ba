"""What became of each day, and the table that says so."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from subtick import errors
from subtick.backtesting.days import Day

if TYPE_CHECKING:
    import polars as pl

_SCORES = ("horizon", "skill", "skill_lower", "skill_upper", "hit_rate", "coverage")


@dataclass(frozen=True)
class Result:
    """One day's outcome. A `training` day has no earlier day to fit on, and so no prices."""

    day: Day
    status: Literal["priced", "training", "failed"]
    rows: int | None = None
    fitted_on: str | None = None
    scores: dict[str, float] = field(default_factory=dict)
    warnings: Sequence[tuple[str, str]] = ()
    """The class name and the message of each."""
    error: str | None = None

    @classmethod
    def failure(cls, day: Day, error: BaseException) -> Result:
        """The day could not be priced."""
        plain = isinstance(error, ValueError | OSError)
        return cls(day, "failed", error=str(error) if plain else f"{type(error).__name__}: {error}")


def table(results: Sequence[Result]) -> pl.DataFrame:
    """One row for each instrument and day."""
    import polars as pl

    schema = {
        "instrument": pl.String,
        "date": pl.Date,
        "status": pl.String,
        "rows": pl.Int64,
        "fitted_on": pl.String,
        **dict.fromkeys(_SCORES, pl.Float64),
        "input": pl.String,
        "file": pl.String,
        "note": pl.String,
    }
    rows = [
        (
            result.day.instrument,
            result.day.date,
            result.status,
            result.rows,
            result.fitted_on,
            *map(result.scores.get, _SCORES),
            # A file's name need not be valid text.
            _text(str(result.day.path)),
            result.day.output if result.status == "priced" else None,
            _text(result.error or "; ".join(message for _, message in result.warnings)) or None,
        )
        for result in results
    ]
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def report(results: Sequence[Result]) -> None:
    """Warn of each failed day, and once of each kind of warning that an instrument's days gave."""
    alike: dict[tuple[str | None, str, str], dict[Day, str]] = defaultdict(dict)
    for result in results:
        for kind, message in result.warnings:
            # Dates, counts and paths differ from day to day, and the words do not.
            words = re.sub(r"\S*\d\S*", "", message)
            alike[result.day.instrument, kind, words][result.day] = f"{result.day}: {message}"
    for (_, kind, _), by_day in alike.items():
        first, *others = by_day.values()
        more = f" (and on {len(others)} more of its days: see the notes in the table)"
        errors.warn(first + (more if others else ""), getattr(errors, kind, errors.SubtickWarning))
    for result in results:
        if result.status == "failed":
            errors.warn(f"skipped {result.day}: {result.error}", errors.DataWarning)


def _text(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
