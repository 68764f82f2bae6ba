"""The law of the true Y given the method's Ŷ, found by running it on simulated markets."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from subtick import _core
from subtick.checks import NANOSECONDS, Floats, Ints
from subtick.columns import EVENTS
from subtick.methods.window import counting
from subtick.model import Model
from subtick.response import Response
from subtick.simulation import simulate
from subtick.windowing import laws, moments

# Stand-ins in simulations: the falling streams, flat probes between orders, the rising streams.
_STAND_INS = ("ask_limit", "bid_cancel", "bid_limit")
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
    response = moments.matching_response(rising - falling, rates, sigma, window)
    h = dict.fromkeys(mu, response) | {probe: Response.power(0)}
    paths, windows = laws.plan_paths(sum(rates), sigma, duration, window)
    estimates: list[list[Floats]] = [[], [], []]
    truths: list[list[Floats]] = [[], [], []]
    for seed in range(paths):
        path = simulate(h, mu, sigma, windows * window, seed, list(mu), threads=1)
        tape, truth = path.tape, path.fraction
        (period,) = counting.open_periods(tape, (rises, falls))
        net = np.subtract(
            *counting.counts([period._replace(end=math.ceil(windows * length))], length)
        )
        parameters = counting.ranking((rises, falls), length, net, ties) | {"laws": _UNIFORM}
        model = model_of(parameters, tape.tick_size, duration)
        estimate = model.estimate(tape).price - tape.bid_ticks
        for kind, name in enumerate(_STAND_INS):
            rows = np.flatnonzero(
                (tape.columns.event == EVENTS.index(name)) & (path.times > window)
            )
            estimates[kind].append(estimate[rows])
            truths[kind].append(truth[rows])
    return list(map(laws.conditional_laws, estimates, truths))
