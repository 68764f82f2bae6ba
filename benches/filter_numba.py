"""The filter's recursion as a careful user would write it in Numba.

It covers the paper's model only: limit orders, a one-tick spread and a steady clock. Like the Rust
kernel it works in single precision, on the same grid, and gives the mean and the 95% interval.
"""

from __future__ import annotations

import numba
import numpy as np

import subtick as st
from subtick.arrays import Floats, Ints

TICK, CELLS = 16, 48
F = np.float32


def numba_filter(model: st.Model, tape: st.Tape) -> Floats:
    """The price, lower and upper at each row."""
    mu, response = (np.array(model.parameters[name][:2]) for name in ("mu", "response"))
    rates = F([mu[0] * response[0], mu[1] * response[1, ::-1]])
    variance = F((model.parameters["sigma"] * TICK) ** 2)
    out = np.empty((3, len(tape)))
    _run(
        tape.time,
        tape.columns.event,
        tape.bid_ticks,
        rates,
        variance,
        F(model.parameters["crossing"]),
        out,
    )
    return out


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _swap_at_quotes(law: Floats, share: float) -> None:
    for cell in (TICK, 2 * TICK):
        flow = (law[cell] - law[cell - 1]) * share
        law[cell - 1] += flow
        law[cell] -= flow


@numba.njit(fastmath=True, error_model="numpy")
def _run(
    time: Ints,
    event: Ints,
    bid: Ints,
    rates: Floats,
    variance: float,
    crossing: Floats,
    out: Floats,
) -> None:
    hazard = rates[0] + rates[1]
    excess, contrast = hazard - hazard.min(), np.abs(hazard - np.roll(hazard, 1)).max()
    law, damping, ring = np.zeros(CELLS, F), np.empty(CELLS, F), np.empty(CELLS + 2, F)
    law[TICK : 2 * TICK] = 1 / TICK
    seen, settled = np.empty(TICK, F), F(1e9)
    for row in range(len(time)):
        before = max(row - 1, 0)
        gap, move = F(time[row] - time[before]) * F(1e-9), bid[row] - bid[before]
        steps = 1 + min(int(max(2 * variance * gap, min(contrast * gap, 7))), 47)
        half_step = F(0.5) * gap / F(steps)
        near = min(variance * half_step, F(0.25))
        for cell in range(TICK):
            factor = np.exp(-excess[cell] * half_step)
            damping[cell] = damping[cell + TICK] = damping[cell + 2 * TICK] = factor
        _swap_at_quotes(law, crossing[0] * gap / (gap + settled + F(1e-30)))
        settled = gap if move else settled + gap
        for _ in range(steps):
            for cell in range(CELLS):
                ring[cell + 1] = law[cell] * damping[cell]
            ring[0], ring[CELLS + 1] = ring[CELLS], ring[1]
            for cell in range(CELLS):
                law[cell] = (F(1) - F(2) * near) * ring[cell + 1] + near * (
                    ring[cell] + ring[cell + 2]
                )
            _swap_at_quotes(law, crossing[1] * near)
            for cell in range(CELLS):
                law[cell] *= damping[cell]

        total, first, stream = F(0), TICK * (1 + max(min(move, 1), -1)), event[row]
        for cell in range(TICK):
            seen[cell] = law[first + cell] * rates[stream, cell] + F(1e-18)
            total += seen[cell]
        law[:] = 0
        mean, below, lower, upper = F(0), F(0), F(0), F(0)
        for cell in range(TICK):
            mass = law[TICK + cell] = seen[cell] / total
            mean += mass * (F(cell) + F(0.5))
            lower += min(max((F(0.025) - below) / mass, F(0)), F(1))
            upper += min(max((F(0.975) - below) / mass, F(0)), F(1))
            below += mass
        out[0, row] = bid[row] + mean / TICK
        out[1, row] = bid[row] + lower / TICK
        out[2, row] = bid[row] + upper / TICK
