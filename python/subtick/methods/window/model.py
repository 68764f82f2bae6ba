"""Fit and describe the `window` method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from subtick import _core, checks
from subtick.columns import stream_names
from subtick.errors import FitWarning, warn
from subtick.methods.window import bursts, counting
from subtick.methods.window.intervals import simulated_laws
from subtick.model import Model
from subtick.tape import Tape
from subtick.tape_lists import held_streams
from subtick.times import NANOSECONDS
from subtick.volatility import positive_sigma
from subtick.windowing import diagnostics, moments

_TIES = ("mid", "right")
_FEWEST_ORDERS = 30


class WindowModel(Model):
    """Ŷ is the rank of the net count: orders of rising streams less those of falling ones."""

    method = "window"
    _rule = staticmethod(_core.window.pricer)

    @classmethod
    def _check_values(cls, options: Mapping[str, Any]) -> None:
        super()._check_values(options)
        checks.one_of("ties", options.get("ties", _TIES[0]), _TIES)

    @classmethod
    def _fit(
        cls,
        tapes: Sequence[Tape],
        streams: str | Iterable[str] | None = None,
        windows: int | None = None,
        window: float | None = None,
        ties: str = "mid",
    ) -> dict[str, Any]:
        names = _present_streams(tapes, streams)
        ties = checks.one_of("ties", ties, _TIES)
        periods = [period for tape in tapes for period in counting.open_periods(tape, names)]
        length = counting.given_length(periods, windows, window)
        duration = sum(period.end - period.start for period in periods) / NANOSECONDS
        sigma = positive_sigma(tapes, duration)
        burst_share = diagnostics.burst_share(max((each.times for each in periods), key=len))

        if (orders := sum(len(period.times) for period in periods)) < _FEWEST_ORDERS:
            warn(f"{orders} orders are too few to rank their counts; fit on more rows", FitWarning)

        correlation = None
        if burst_share >= diagnostics.BURSTY:
            length, rising, falling, correlation = (
                bursts.window_of(periods, length, sigma)
                if length
                else bursts.best_window(periods, sigma)
            )
            laws = [bursts.laws_at(correlation)] * 3
        else:
            length = length or counting.chosen_length(periods)
            rising, falling = counting.counts(periods, length)
            laws = simulated_laws(cls, rising, falling, sigma, duration, length, ties)
        return counting.ranking(names, length, rising - falling, ties) | {
            "laws": laws,
            "duration": duration,
            "events": int(rising.sum() + falling.sum()),
            "sigma": sigma,
            "flat_p_value": moments.flat_response_p_value(rising - falling, rising + falling),
            "burst_share": burst_share,
            "correlation": correlation,
        }

    def _streams(self) -> Iterable[str]:
        return self.parameters["streams"]

    def _describe(self) -> list[str]:
        found = self.parameters
        return [
            f"Streams: {', '.join(found['streams'])}",
            *diagnostics.describe(
                events=found["events"],
                duration=found["duration"],
                windows=found["ranks"]["windows"][-1],
                sigma=found["sigma"],
                sigma_source="from the quotes",
                flat_p_value=found["flat_p_value"],
                burst_share=found["burst_share"],
                correlation=found["correlation"],
            ),
        ]


def _present_streams(tapes: Sequence[Tape], streams: str | Iterable[str] | None) -> tuple[str, ...]:
    present = held_streams(tapes)
    if not present:
        raise ValueError(
            "tape holds quotes but no order flow, which the window method counts; "
            "give it events or sizes, or use another method"
        )
    names = present if streams is None else stream_names(streams)
    if missing := [name for name in names if name not in present]:
        raise ValueError(f"streams names {missing[0]}, but the tape only has {', '.join(present)}")
    return names
