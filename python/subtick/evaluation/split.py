"""The data that a comparison fits on, and the data that it scores."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from subtick import checks
from subtick.arrays import Floats
from subtick.errors import FitWarning, warn
from subtick.fitting import tape_list
from subtick.forecasts import checked_horizon
from subtick.tape import Tape
from subtick.tape_lists import in_time_order, share_rows
from subtick.times import NANOSECONDS
from subtick.training import Training


@runtime_checkable
class Simulated(Protocol):
    """A tape with the true price at each of its rows, as from `subtick.simulate`."""

    @property
    def tape(self) -> Tape: ...
    @property
    def price(self) -> Floats: ...
    @property
    def times(self) -> Floats: ...


Markets: TypeAlias = Tape | Simulated | Iterable[Tape | Simulated]


@dataclass(frozen=True, eq=False)
class Split:
    """Tapes to fit on and tapes to score."""

    train: list[Tape]
    test: list[Tape]
    truth: Floats | None
    """The true price at the rows of the test tapes, if all of them are simulated."""

    def __post_init__(self) -> None:
        if any(share_rows(fitted, scored) for fitted in self.train for scored in self.test):
            warn(
                "the data to fit on and the data to score share rows, so the scores are not out "
                "of sample; give each row once",
                FitWarning,
            )
        elif any(any(map(Training.of([fitted]).reaches_into, self.test)) for fitted in self.train):
            warn(
                "the data to fit on does not end before the data to score begins, so the scores "
                "look ahead; fit on earlier days",
                FitWarning,
            )

    @classmethod
    def of(cls, train: Markets, test: Markets | None, train_for: float | None) -> Split:
        """Without `test`, the later part of `train` is held out."""
        tapes, truth = _unpack("train", train)
        if test is None:
            return cls._in_time(tapes, truth, train_for)
        if train_for is not None:
            raise ValueError("train_for splits train in time, so it cannot go with test")
        later, truth = _unpack("test", test)
        if later[0].tick_size != tapes[0].tick_size:
            raise ValueError(
                f"test has a tick of {later[0].tick_size:g} and train one of "
                f"{tapes[0].tick_size:g}; give one instrument, or read both with one tick_size"
            )
        return cls(tapes, later, truth)

    @classmethod
    def _in_time(cls, tapes: list[Tape], truth: Floats | None, train_for: float | None) -> Split:
        if truth is None:
            tapes = in_time_order(tapes)
        if train_for is None and len(tapes) > 1:
            index, row = (len(tapes) + 1) // 2, 0
        else:
            index, row = _row_after(tapes, train_for)
        head, tail = tapes[index][:row], tapes[index][row:] if row else tapes[index]
        train = [part for part in (*tapes[:index], head) if len(part)]
        test = [part for part in (tail, *tapes[index + 1 :]) if len(part)]
        if not train or not test:
            raise ValueError("train has no rows on one side of its split; give test as well")
        return cls(train, test, None if truth is None else truth[sum(map(len, train)) :])


def _row_after(tapes: list[Tape], seconds: float | None) -> tuple[int, int]:
    """The tape and its row that follow so many seconds of open market; by default, half of all."""
    periods = [(index, *span) for index, tape in enumerate(tapes) for span in tape.periods]
    ends = np.cumsum([0, *(closed - opened for _, opened, closed in periods)])
    if not ends[-1]:
        raise ValueError("train spans no time, so it cannot be split; give a longer tape")
    cut = (ends[-1] + 1) // 2
    if seconds is not None:
        cut = round(checked_horizon("train_for", seconds) * NANOSECONDS)
        if cut >= ends[-1]:
            raise ValueError(
                f"train_for is {seconds:g} s, but the market is open for only "
                f"{ends[-1] / NANOSECONDS:g} s, which leaves nothing to score"
            )
    period = ends.searchsorted(cut)
    index, _, closed = periods[period - 1]
    return index, int(tapes[index].time.searchsorted(closed - (ends[period] - cut), "right"))


def _unpack(name: str, given: Any) -> tuple[list[Tape], Floats | None]:
    markets = checks.one_or_many(given)
    tapes = tape_list(name, [m.tape if isinstance(m, Simulated) else m for m in markets])
    if all(isinstance(market, Simulated) for market in markets):
        return tapes, np.concatenate([market.price for market in markets])
    return tapes, None
