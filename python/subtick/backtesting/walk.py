"""Walk forward over consecutive days of one instrument: fit on the past, price the next."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from subtick.backtesting import receipts
from subtick.backtesting.clock import clock_times
from subtick.backtesting.days import Day
from subtick.backtesting.folder import check_shared
from subtick.backtesting.results import Result
from subtick.backtesting.scoring import scored_times, scores
from subtick.backtesting.settings import Settings
from subtick.errors import FitWarning, collected_warnings, warn
from subtick.estimate import Estimate
from subtick.fitting import fit
from subtick.model import Model
from subtick.outputs import write_prices
from subtick.readers.ahead import one_thread
from subtick.reading import read
from subtick.tape import Tape


@dataclass(frozen=True)
class Walk:
    """Days to price, after the earlier days that their models may be fitted on."""

    settings: Settings
    folder: Path
    earlier: tuple[Day, ...]
    days: tuple[Day, ...]

    def part(self, start: int, stop: int) -> Walk:
        """The walk over some of the days, which gives them the same results."""
        earlier = (self.earlier + self.days[:start])[-self.settings.look_back :]
        return replace(self, earlier=earlier, days=self.days[start:stop])

    def steps(self) -> Iterator[Walk]:
        """A walk for each day."""
        return (self.part(index, index + 1) for index in range(len(self.days)))

    def results(self, shelf: Shelf | None = None) -> Iterator[Result]:
        """Price the days. A shelf that an earlier part of this run has used may spare a read."""
        check_shared(self.folder)
        shelf = shelf or Shelf()
        shelf.keep(self.earlier[-self.settings.train_days :])
        for step in self.steps():
            try:
                result = _price(step, shelf)
            except Exception as error:
                shelf.keep([])
                result = Result.failure(step.days[0], error)
            yield result


@dataclass
class Shelf:
    """The tapes in use, each with its warnings, so that a day is read once and not twice."""

    held: dict[Day, tuple[Tape, list[Warning]]] = field(default_factory=dict)

    def tape(self, day: Day, settings: Settings) -> Tape:
        if day not in self.held:
            # Days run side by side already, and the allocator would keep memory for each thread.
            with collected_warnings() as warnings, one_thread():
                tape = read(day.path, **settings.read_options)
            if not len(tape):
                raise ValueError(f"{day.path} has no events")
            self.held[day] = tape, list(warnings)
        return self.held[day][0]

    def keep(self, days: Iterable[Day]) -> None:
        self.held = {day: self.held[day] for day in days if day in self.held}


def _price(step: Walk, shelf: Shelf) -> Result:
    settings, (day,) = step.settings, step.days
    tape = shelf.tape(day, settings)
    with collected_warnings() as of_model:
        model, training = _fit_on_earlier_days(step, shelf)
        if model is not None:
            estimate, scored = _estimate_and_score(model, tape, settings.every)
    given = [*shelf.held[day][1], *of_model]
    warnings = list(dict.fromkeys((type(each).__name__, str(each)) for each in given))
    shelf.keep([day, *training][: settings.train_days])
    if model is None:
        return Result(day, "training", warnings=warnings)

    dates = " ".join(str(each.date) for each in reversed(training))
    result = Result(day, "priced", len(estimate), dates, scored, warnings)
    # With too few training days, an earlier day that is added later changes the model.
    looked_back = settings.look_back
    if len(training) == settings.train_days:
        looked_back = len(step.earlier) - step.earlier.index(training[-1])
    receipt = receipts.metadata(result, settings, step.earlier, looked_back)
    write_prices(estimate, step.folder / day.output, receipt)
    return result


def _estimate_and_score(
    model: Model, tape: Tape, every: int | None
) -> tuple[Estimate, dict[str, float]]:
    forecasts = scored_times(model, tape)
    if every is None:
        estimate, forecast = model._estimate_both(tape, forecasts.time)
    else:
        estimate = model.estimate(tape, at=clock_times(tape, every))
        forecast = model.estimate(tape, at=forecasts.time)
    return estimate, scores(model, forecasts, forecast)


def _fit_on_earlier_days(step: Walk, shelf: Shelf) -> tuple[Model | None, list[Day]]:
    """A model and its training days, the latest first; no model if no earlier day is usable."""
    settings, usable = step.settings, _usable_days(step, shelf)
    training = list(islice(usable, settings.train_days))
    first_error = None
    while training:
        tapes = [shelf.tape(day, settings) for day in reversed(training)]
        try:
            model = fit(
                tapes,
                settings.method,
                settings.horizon,
                level=settings.level,
                **settings.fit_options,
            )
        except ValueError as error:
            first_error = first_error or f"cannot fit on {training[0].date}: {error}"
            _pass_over(training.pop(0), error, shelf)
            training += islice(usable, 1)
        else:
            return model, training
    if first_error:
        raise ValueError(first_error)
    return None, []


def _usable_days(step: Walk, shelf: Shelf) -> Iterator[Day]:
    today = shelf.tape(step.days[0], step.settings)
    for day in reversed(step.earlier):
        try:
            tape = shelf.tape(day, step.settings)
        except (ValueError, PermissionError):
            _pass_over(day, "it cannot be read", shelf)
            continue
        if tape.tick_size != today.tick_size:
            _pass_over(day, f"its tick is {tape.tick_size:g}, not {today.tick_size:g}", shelf)
        elif (
            day.times_have_date and step.days[0].times_have_date and tape.time[-1] >= today.time[0]
        ):
            _pass_over(day, "it does not end before this day begins", shelf)
        else:
            yield day


def _pass_over(day: Day, reason: object, shelf: Shelf) -> None:
    shelf.held.pop(day, None)
    warn(f"not fitted on {day.date}: {reason}", FitWarning)
