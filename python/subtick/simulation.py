"""Exact simulation of the Brownian Cox process."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtick import _core, checks
from subtick.arrays import Floats
from subtick.columns import EVENTS, SIGNS, Columns, stream_names
from subtick.memory import fits_in_memory
from subtick.response import Response, checked_response
from subtick.tape import Tape
from subtick.times import NANOSECONDS

_BYTES_PER_EVENT = 17
_LONGEST_DURATION = 9e9


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated orders, with the true efficient price at each."""

    times: Floats
    """Arrival times, in seconds."""
    price: Floats
    """The efficient price at each arrival, in ticks."""
    streams: tuple[str, ...]
    duration: float
    _labels: NDArray[np.uint8]
    """Each arrival's index in `streams`."""

    @property
    def fraction(self) -> Floats:
        """The true Y at each arrival: how far the price is above the bid."""
        return self.price - np.floor(self.price)

    @cached_property
    def tape(self) -> Tape:
        """The same arrivals, row for row, with bid = floor(price) and ask = bid + 1."""
        codes = np.array([EVENTS.index(name) for name in self.streams], np.uint8)
        time = np.rint(self.times * NANOSECONDS).astype(np.int64)
        bid = np.floor(self.price).astype(np.int64)
        columns = Columns(time, codes[self._labels], None, bid, bid + 1, None, None)
        return Tape(columns, 1.0, np.array([[0, round(self.duration * NANOSECONDS)]]))

    def __repr__(self) -> str:
        streams = ", ".join(self.streams)
        return f"<Simulation: {len(self.times):,} events in {self.duration:g} s ({streams})>"


def simulate(
    h: Response | Mapping[str, Response],
    mu: float | Mapping[str, float] = 1000,
    sigma: float = 1,
    duration: float = 5,
    seed: int | np.random.Generator | None = None,
    streams: str | Iterable[str] = ("bid_limit",),
    threads: int | None = None,
) -> Simulation:
    """Simulate `duration` seconds of orders, all driven by one Brownian price.

    Each stream has `mu` events a second on average and the response `h`; either may be a mapping
    from stream names. `sigma` is in ticks per √second. A seed gives the same path at any number of
    `threads`.
    """
    names = stream_names(streams)
    responses = [checked_response(value) for value in _per_stream("h", h, names)]
    rates = [checks.positive("mu", value) for value in _per_stream("mu", mu, names)]
    sigma, duration = checked_clock(sigma, duration)
    flows = [
        (rate, response._shape, SIGNS[name] > 0)
        for name, rate, response in zip(names, rates, responses, strict=True)
    ]
    expected = sum(rates) * duration
    _check_memory(expected)
    simulator = _core.simulation.Simulator(flows, sigma, duration, checks.seed(seed))
    times, price, labels = _collect(simulator, expected, checks.threads(threads))
    if len(names) == 1:
        labels = np.broadcast_to(np.uint8(0), len(times))
    return Simulation(times, price, names, duration, labels)


def checked_clock(sigma: float, duration: float) -> tuple[float, float]:
    """The arguments `sigma` and `duration` of a simulation."""
    if checks.finite("sigma", sigma) < 0:
        raise ValueError(f"sigma must not be negative, but is {sigma}")
    if not 1e-9 <= checks.positive("duration", duration) <= _LONGEST_DURATION:
        raise ValueError(
            f"duration must be from 1e-9 to {_LONGEST_DURATION:g} seconds, "
            f"which a tape's nanoseconds can hold, not {duration:g}"
        )
    return float(sigma), float(duration)


def _per_stream(name: str, value: Any, streams: Sequence[str]) -> list[Any]:
    if not isinstance(value, Mapping):
        return [value] * len(streams)
    if set(value) != set(streams):
        raise ValueError(
            f"{name} must have the keys {streams}, as streams does, not {tuple(value)}"
        )
    return [value[stream] for stream in streams]


def _check_memory(events: float) -> None:
    what = f"a simulation of about {events:.3g} events"
    fits_in_memory(what, events * _BYTES_PER_EVENT, "lower mu or duration")


def _collect(
    simulator: _core.simulation.Simulator, expected: float, threads: int | None
) -> tuple[Floats, Floats, NDArray[np.uint8]]:
    """Run to the end. Spare room costs no memory, since its pages are never touched."""
    room = int(1.25 * expected) + 2 * _core.simulation.LEAST_ROOM
    times, price, labels = np.empty(room), np.empty(room), np.empty(room, np.uint8)
    written = 0
    while not simulator.finished:
        written += simulator.advance(times[written:], price[written:], labels[written:], threads)
        # A price that lingers where h is high gives more events than expected.
        room = written if simulator.finished else room + room // 2
        _check_memory(room)
        for array in (times, price, labels):
            array.resize(room, refcheck=False)
    return times, price, labels
