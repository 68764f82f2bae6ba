"""The law of the true Y given the method's Ŷ, found by running it on simulated markets."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from subtick import _core
from subtick.arrays import Floats, Ints
from subtick.columns import EVENTS
from subtick.methods.window import counting
from subtick.model import Model
from subtick.response import Response
from subtick.simulation import Simulation, simulate
from subtick.times import NANOSECONDS
from subtick.windowing import laws, moments

# Stand-ins in simulations: the falling streams, flat probes between orders, the rising streams.
_STAND_INS = ("ask_limit", "bid_cancel", "bid_limit")
_ENOUGH_ROWS = 500_000
_PILOT_SHARE = 0.2
_UNIFORM = [[np.linspace(0, 1, _core.window.QUANTILES).tolist()]] * 3


def simulated_laws(
    model_of: Callable[[dict[str, Any], float, float], Model],
    rising: Ints,
    falling: Ints,
    sigma: float,
    duration: float,
    length: Fraction,
    ties: str,
) -> list[list[list[float]]]:
    """Y's law given Ŷ at a falling stream's orders, between orders, and at a rising one's."""
    falls, probe, rises = _STAND_INS
    window = float(length) / NANOSECONDS
    rates = (rising.mean() / window, falling.mean() / window)
    mu = {rises: rates[0], falls: rates[1], probe: sum(rates) / 2}
    mu = {name: rate for name, rate in mu.items() if rate > 0}
    if not mu or sigma**2 > sum(rates):
        return _UNIFORM
    paths, windows = laws.plan_paths(sum(rates), sigma, duration, window)
    observed = _shape(rising - falling)

    def market(response: Response, windows: int, seed: int) -> tuple[Simulation, Ints]:
        h = dict.fromkeys(mu, response) | {probe: Response.power(0)}
        path = simulate(h, mu, sigma, windows * window, seed, list(mu), threads=1)
        (period,) = counting.open_periods(path.tape, (rises, falls))
        whole = period._replace(end=math.ceil(windows * length))
        return path, np.subtract(*counting.counts([whole], length))

    def misfit(response: Response) -> float:
        _, net = market(response, math.ceil(paths * windows * _PILOT_SHARE), paths)
        return float(np.sum((_shape(net) - observed) ** 2))

    response = min(moments.matching_responses(rising - falling, rates, sigma, window), key=misfit)
    estimates: list[list[Floats]] = [[], [], []]
    truths: list[list[Floats]] = [[], [], []]
    for seed in range(paths):
        path, net = market(response, windows, seed)
        tape = path.tape
        parameters = counting.ranking((rises, falls), length, net, ties) | {"laws": _UNIFORM}
        model = model_of(parameters, tape.tick_size, duration)
        # Neighbouring rows say much the same.
        seen = slice(path.times.searchsorted(window), None, 1 + paths * len(tape) // _ENOUGH_ROWS)
        estimate = model.estimate(tape).price[seen] - tape.bid_ticks[seen]
        truth = path.price[seen] - tape.bid_ticks[seen]
        for kind, name in enumerate(_STAND_INS):
            rows = np.flatnonzero(tape.columns.event[seen] == EVENTS.index(name))
            estimates[kind].append(estimate[rows])
            truths[kind].append(truth[rows])
    return list(map(laws.conditional_laws, estimates, truths))


def _shape(counts: Ints) -> Floats:
    """The mean of each eighth of the sorted counts, as a standard score."""
    scores = (np.sort(counts) - counts.mean()) / (counts.std() or 1)
    edges = np.linspace(0, len(counts), 9)
    sums = np.interp(edges, np.arange(len(counts) + 1), np.append(0, scores.cumsum()))
    return np.diff(sums) * 8 / len(counts)
