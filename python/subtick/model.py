"""The interface that every method shares."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from subtick import checks, documents
from subtick.arrays import Floats, Ints
from subtick.columns import stream_names, tick_fraction
from subtick.errors import DataWarning, FitWarning, warn
from subtick.estimate import Estimate
from subtick.forecasts import Forecasts
from subtick.mismatches import Mismatches
from subtick.streaming import Stream
from subtick.tape import Tape
from subtick.tape_summary import span
from subtick.times import NANOSECONDS, tape_times
from subtick.training import Training

if TYPE_CHECKING:
    from subtick._core.pricing import Pricer


@dataclass(frozen=True, repr=False)
class Model(ABC):
    """A fitted method. `subtick.fit` makes one."""

    method: ClassVar[str]
    default_horizon: ClassVar[float | None] = None
    """Set for a method that has no price without a horizon."""
    interval_is_for_mid: ClassVar[bool] = False
    """Whether the interval is for the mid at the horizon, and not for the efficient price."""

    parameters: dict[str, Any]
    """All that the method fitted, as plain JSON values, in ticks and seconds."""
    tick_size: float
    max_gap: float
    """After a longer silence, in seconds, the market was closed and the method starts afresh."""
    level: float = 0.95
    horizon: float | None = None
    scale: float = 1.0
    """The factor on the offset from the mid that calibrates the method to `horizon`."""
    training: Training = field(default_factory=Training)

    @classmethod
    @abstractmethod
    def _fit(cls, tapes: Sequence[Tape]) -> dict[str, Any]:
        """The parameters for these tapes. A method adds its options as keyword arguments."""

    @classmethod
    def _check_values(cls, options: Mapping[str, Any]) -> None:
        """Refuse values of `_fit`'s options that no data could make right."""
        if "streams" in options:
            stream_names(options["streams"])

    @staticmethod
    @abstractmethod
    def _rule(parameters: str, settings: str) -> Pricer:
        """The method's Rust rule, from JSON."""

    def _calibrated(self, tapes: Sequence[Tape], horizon: float) -> Model:
        """This raw model, made a forecast of the mid `horizon` seconds ahead."""
        forecasts = [Forecasts.of(tape, horizon) for tape in tapes]
        if not any(map(len, forecasts)):
            warn(
                f"the tape is too short for a horizon of {horizon:g} s, so the price is the mid; "
                "fit on more data or choose a shorter horizon",
                FitWarning,
            )
        covariance = variance = 0.0
        for each in forecasts:
            offset = np.nan_to_num(each.offset(self.estimate(each.tape, at=each.time).price))
            covariance += float(offset @ each.move)
            variance += float(offset @ offset)
        return replace(self, horizon=horizon, scale=covariance / variance if variance else 0.0)

    def _describe(self) -> list[str]:
        """The method's own lines of `summary`."""
        return []

    def _streams(self) -> Iterable[str]:
        """The order flow that the price rests on."""
        return ()

    def _uses_sizes(self) -> bool:
        """Whether the price rests on the sizes at the quotes."""
        return False

    def _uses_season(self) -> bool:
        """Whether the price rests on the time of day."""
        return False

    def estimate(
        self, tape: Tape, at: ArrayLike | None = None, level: float | None = None
    ) -> Estimate:
        """The price at each row of the tape, from the rows up to it.

        With `at` (int64 nanoseconds or datetime64, in any order), the price at each of those
        times instead: NaN before the first row, and the last mid after a silence longer than
        `max_gap`. `level` overrides the model's own.
        """
        level = self.level if level is None else checks.probability("level", level)
        estimate = self._estimate(self._pricer(level), tape, at, level)
        self._mismatches().warn_of(tape)
        if at is not None and len(estimate) > 1 and len(tape):
            first, last = int(tape.time[0]), int(tape.time[-1]) + self.max_gap * NANOSECONDS
            if estimate.time.max() < first or estimate.time.min() > last:
                warn(
                    f"no time in at falls within the tape, which runs from {span(tape)}; "
                    "integers count as nanoseconds, and datetime64 as UTC",
                    DataWarning,
                )
        return estimate

    def stream(self, resume: str | os.PathLike[str] | None = None) -> Stream[Model]:
        """A stream that takes one event or one chunk at a time, and gives `estimate`'s numbers.

        `resume` is a file from `Stream.save`; the new stream goes on where that one was.
        """
        stream = Stream(self)
        if resume is not None:
            stream._resume(resume)
        return stream

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, for `subtick.load`. The file appears whole or not at all."""
        documents.write(path, "model", self._to_dict())

    def summary(self) -> str:
        """What was fitted, in plain words."""
        head = f"Method {self.method}, for a tick of {self.tick_size:g}"
        fitted_on = self.training.describe()
        lines = [head, *([f"Fitted on {fitted_on}"] if fitted_on else []), *self._describe()]
        if self.horizon is not None:
            scaled = f": its offset from the mid is scaled by {self.scale:.3g}"
            lines.append(
                f"Calibrated to the mid {self.horizon:g} s ahead{scaled if self.scale != 1 else ''}"
            )
        lines.append(f"Starts afresh after a silence of more than {self.max_gap:,.0f} s")
        return "\n".join(lines)

    def __repr__(self) -> str:
        horizon = "" if self.horizon is None else f", horizon {self.horizon:g} s"
        return f"<Model: {self.method}, tick {self.tick_size:g}{horizon}>"

    def _to_dict(self) -> dict[str, Any]:
        """The model as plain JSON values, as a file holds it."""
        content: dict[str, Any] = json.loads(json.dumps({"method": self.method, **asdict(self)}))
        content["parameters"] = content.pop("parameters")
        return content

    @classmethod
    def _from_dict(cls, content: dict[str, Any], path: str | os.PathLike[str]) -> Model:
        """The model whose `_to_dict`, of this release or an earlier one, the file holds."""
        try:
            if not isinstance(content["parameters"], dict):
                raise TypeError("parameters must be a JSON object")
            horizon = content["horizon"]
            model = cls(
                parameters=content["parameters"],
                tick_size=checks.positive("tick_size", content["tick_size"]),
                max_gap=checks.positive("max_gap", content["max_gap"]),
                level=checks.probability("level", content["level"]),
                horizon=None if horizon is None else checks.positive("horizon", horizon),
                scale=checks.finite("scale", content["scale"]),
                training=Training.checked(content["training"]),
            )
            # The rule checks the parameters; better now than in the middle of a trading day.
            model._pricer(model.level)
        except KeyError as error:
            raise documents.damaged(path, f"it lacks {error}") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise documents.damaged(path, error) from None
        return model

    def _estimate(self, pricer: Pricer, tape: Tape, at: ArrayLike | None, level: float) -> Estimate:
        self._check_tape(tape)
        if at is None:
            _, prices = pricer.run(tape.columns, tape.time[:0], True)
            return self._labelled(tape, tape.time, prices, level)
        times = tape_times("at", at).copy()
        ordered, place = times, None
        if (times[:-1] > times[1:]).any():
            ordered, place = np.unique(times, return_inverse=True)
        prices, _ = pricer.run(tape.columns, ordered, False)
        if place is not None:
            prices = [column[place] if len(column) else column for column in prices]
        return self._labelled(tape, times, prices, level)

    def _estimate_both(self, tape: Tape, times: Ints) -> tuple[Estimate, Estimate]:
        """`estimate` at each row and at these sorted times, in one pass."""
        self._check_tape(tape)
        at_times, at_rows = self._pricer(self.level).run(tape.columns, times, True)
        self._mismatches().warn_of(tape)
        return (
            self._labelled(tape, tape.time, at_rows, self.level),
            self._labelled(tape, times, at_times, self.level),
        )

    def _labelled(self, tape: Tape, times: Ints, prices: list[Floats], level: float) -> Estimate:
        absent = np.broadcast_to(np.nan, len(times))
        price, lower, upper = (column if len(column) else absent for column in prices)
        return Estimate(times, price, lower, upper, self.method, level, self.horizon, tape)

    def _mismatches(self) -> Mismatches:
        streams = tuple(self._streams())
        return Mismatches(self.training, streams, self._uses_sizes(), self._uses_season())

    def _rule_arguments(self) -> tuple[str, int]:
        """The parameters as JSON and `max_gap` in nanoseconds, as Rust takes them."""
        return json.dumps(self.parameters), round(self.max_gap * NANOSECONDS)

    def _pricer(self, level: float) -> Pricer:
        parameters, max_gap = self._rule_arguments()
        settings = {
            "tick_size": tick_fraction(self.tick_size),
            "level": level,
            "scale": self.scale,
            "max_gap": max_gap,
        }
        return self._rule(parameters, json.dumps(settings))

    def _check_tape(self, tape: Tape) -> None:
        if not isinstance(tape, Tape):
            raise TypeError(f"tape must be a Tape, as from subtick.read, not {type(tape).__name__}")
        if tape.tick_size != self.tick_size:
            raise ValueError(
                f"tape has a tick of {tape.tick_size:g}, but the model was fitted on a tick of "
                f"{self.tick_size:g}; fit on the same instrument, or read both with one tick_size"
            )
