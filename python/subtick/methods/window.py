"""The paper's estimator on a tape: the rank of the order count in a trailing window."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtick import _core, checks
from subtick.checks import NANOSECONDS, Floats, Ints
from subtick.columns import EVENTS, SIGNS, STREAMS, stream_names
from subtick.model import Model
from subtick.response import Response
from subtick.simulation import simulate
from subtick.tape import Tape
from subtick.volatility import sigma_from_quotes
from subtick.windowing import choice, diagnostics, laws, moments
from subtick.windowing.sample import checked_window_count

# Stand-ins in simulations: the falling streams, flat probes between orders, the rising streams.
_STAND_INS = ("ask_limit", "bid_cancel", "bid_limit")
_NO_LAWS = [[np.linspace(0, 1, _core.window.QUANTILES).tolist()]] * 3


class WindowModel(Model):
    """Ŷ is the rank of the net count: orders of rising streams less those of falling ones."""

    method = "window"
    _rule = staticmethod(_core.window.pricer)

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
        ties = checks.one_of("ties", ties, ("mid", "right"))
        periods = [period for tape in tapes for period in _open_periods(tape, names)]
        open_time = sum(period.end - period.start for period in periods)
        length = _window_length(periods, open_time, windows, window)
        rising, falling = _counts(periods, length)
        seconds, duration = float(length) / NANOSECONDS, open_time / NANOSECONDS
        rates = (rising.mean() / seconds, falling.mean() / seconds)
        rule = _ranked(names, length, rising - falling, ties)
        # Quotes that never move only show that the price moved by less than a tick.
        sigma = sigma_from_quotes(tapes) or 0.2 / math.sqrt(duration)
        response = moments.matching_response(rising - falling, rates, sigma, seconds)
        return rule | {
            "laws": cls._simulated_laws(response, rates, sigma, duration, length, ties),
            "duration": duration,
            "events": int(rising.sum() + falling.sum()),
            "sigma": sigma,
            "flat_p_value": moments.flat_response_p_value(rising - falling, rising + falling),
        }

    @classmethod
    def _simulated_laws(
        cls,
        response: Response,
        rates: tuple[float, float],
        sigma: float,
        duration: float,
        length: Fraction,
        ties: str,
    ) -> list[list[list[float]]]:
        """Y's law given Ŷ at a falling stream's orders, between orders, and at a rising one's."""
        falls, probe, rises = _STAND_INS
        window = float(length) / NANOSECONDS
        mu = {rises: rates[0], falls: rates[1], probe: sum(rates) / 2}
        mu = {name: rate for name, rate in mu.items() if rate > 0}
        if not mu or sigma**2 > sum(rates):
            return _NO_LAWS
        h = dict.fromkeys(mu, response) | {probe: Response.power(0)}
        paths, windows = laws.plan_paths(sum(rates), sigma, duration, window)
        estimates: list[list[Floats]] = [[], [], []]
        truths: list[list[Floats]] = [[], [], []]
        for seed in range(paths):
            path = simulate(h, mu, sigma, windows * window, seed, list(mu), threads=1)
            tape, truth = path.tape, path.fraction
            periods = _open_periods(tape, (rises, falls))
            periods[0].end = math.ceil(windows * length)
            rule = _ranked((rises, falls), length, np.subtract(*_counts(periods, length)), ties)
            model = cls(rule | {"laws": _NO_LAWS}, tape.tick_size, max_gap=duration)
            estimate = model.estimate(tape).price - tape.bid_ticks
            for kind, name in enumerate(_STAND_INS):
                rows = np.flatnonzero(
                    (tape.columns.event == EVENTS.index(name)) & (path.times > window)
                )
                estimates[kind].append(estimate[rows])
                truths[kind].append(truth[rows])
        return list(map(laws.conditional_laws, estimates, truths))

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
            ),
        ]


class _Period:
    """The signed orders of one stretch of open market."""

    def __init__(self, times: Ints, signs: NDArray[np.int8], start: int, end: int) -> None:
        self.times, self.signs, self.start, self.end = times, signs, start, end


def _present_streams(tapes: Sequence[Tape], streams: str | Iterable[str] | None) -> tuple[str, ...]:
    present = tuple(name for name in STREAMS if any(name in tape.streams for tape in tapes))
    if not present:
        raise ValueError(
            "tape holds quotes but no order flow, which the window method counts; "
            "give it events or sizes, or use another method"
        )
    names = present if streams is None else stream_names(streams)
    if missing := [name for name in names if name not in present]:
        raise ValueError(f"streams names {missing[0]}, but the tape only has {', '.join(present)}")
    return names


def _open_periods(tape: Tape, streams: Sequence[str]) -> list[_Period]:
    by_code = np.array([SIGNS[name] if name in streams else 0 for name in EVENTS], np.int8)
    periods = []
    for opened, closed in tape.periods.tolist():
        rows = slice(tape.time.searchsorted(opened), tape.time.searchsorted(closed, "right"))
        signs = by_code.take(tape.columns.event[rows])
        orders = np.flatnonzero(signs)
        periods.append(_Period(tape.time[rows].take(orders), signs.take(orders), opened, closed))
    return periods


def _window_length(
    periods: Sequence[_Period], open_time: int, windows: int | None, window: float | None
) -> Fraction:
    """In nanoseconds."""
    if windows is not None and window is not None:
        raise ValueError("give windows (how many) or window (seconds), not both")
    if not open_time:
        raise ValueError("tape spans no time, so it has no windows; fit on more rows")
    longest = max(period.end - period.start for period in periods)
    if windows is not None:
        length = Fraction(open_time, checked_window_count(windows))
    elif window is not None:
        length = Fraction(checks.positive("window", window) * NANOSECONDS).limit_denominator(1000)
        checked_window_count(max(1, open_time // max(length, Fraction(1))))
    else:
        busiest = max(periods, key=lambda period: len(period.times))
        events = max(1, sum(len(period.times) for period in periods))
        size = choice.events_per_window(busiest.times, busiest.signs)
        length = Fraction(min(longest, math.ceil(open_time * size / events)))
    if not 1 <= length <= longest:
        raise ValueError(
            f"a window of {float(length) / NANOSECONDS:g} s must be at least 1 ns and fit into the "
            f"{longest / NANOSECONDS:g} s that the market stays open; change window or windows"
        )
    return length


def _counts(periods: Sequence[_Period], length: Fraction) -> tuple[Ints, Ints]:
    """Orders of the rising and of the falling streams in each whole window of open market."""
    rising, falling = [], []
    for period in periods:
        if windows := (period.end - period.start) // length:
            span = (period.start, period.start + math.floor(windows * length))
            rows = slice(period.times.searchsorted(span[1], "right"))
            times = period.times[rows]
            rising.append(
                _core.window.counts(times.compress(period.signs[rows] > 0), span, windows, 1)
            )
            falling.append(_core.window.counts(times, span, windows, 1) - rising[-1])
    return np.concatenate(rising), np.concatenate(falling)


def _ranked(streams: Sequence[str], length: Fraction, counts: Ints, ties: str) -> dict[str, Any]:
    distinct, windows = _core.window.Ranks(counts).table()
    return {
        "streams": list(streams),
        "window_ns": math.ceil(length),
        "ties": ties,
        "ranks": {"counts": distinct, "windows": windows},
    }
