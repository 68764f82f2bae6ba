"""Simulated markets with what the paper's model lacks, each with its true price."""

import numpy as np

import subtick as st
from subtick.columns import EVENTS

BOTH = ("bid_limit", "ask_limit")


def with_bursts(seed, duration=100):
    """Flow whose rate is a U-shaped season times random bursts, the same for both streams.

    The price keeps σ = 1, and each stream 1000 events a second on average.
    """
    rng = np.random.default_rng(seed)
    grid = np.linspace(0, duration, round(1000 * duration) + 1)
    # Bursts last 20 ms on average and take a fifth of the time, at 15 times the calm rate.
    lengths = rng.exponential(np.tile([0.08, 0.02], 20 * round(duration) + 20))
    activity = np.where(lengths.cumsum().searchsorted(grid) % 2, 15.0, 1.0)
    activity *= 1 + 3 * (2 * grid / duration - 1) ** 2
    peak = activity.max() / activity.mean()
    sim = st.simulate(st.Response.linear(), 1000 * peak, 1, duration, seed=rng, streams=BOTH)
    kept = rng.random(len(sim.times)) * activity.max() < np.interp(sim.times, grid, activity)
    return tape_of(sim, np.flatnonzero(kept)), sim.price[kept]


def with_clusters(seed, duration=100):
    """Each order is repeated twice on average, within 10 µs."""
    rng = np.random.default_rng(seed)
    sim = st.simulate(st.Response.linear(), 1000, 1, duration, seed=rng, streams=BOTH)
    rows = np.repeat(np.arange(len(sim.times)), rng.geometric(1 / 3, len(sim.times)))
    delay = rng.choice([0, 2_000, 5_000, 10_000], len(rows))
    order = np.argsort(sim.tape.time[rows] + delay, kind="stable")
    return tape_of(sim, rows[order], delay[order]), sim.price[rows[order]]


def with_sticky_quotes(seed, duration=100):
    """The quotes hold until the price is 0.8 tick from the mid, so they never flicker."""
    sim = st.simulate(st.Response.linear(), 4000, 1, duration, seed=seed, streams=BOTH)
    rng = np.random.default_rng(seed)
    bid, held = np.empty(len(sim.price)), np.floor(sim.price[0])
    for row, price in enumerate(sim.price.tolist()):
        bid[row] = held = held if abs(price - held - 0.5) < 0.8 else price // 1
    # Times whose total rate is constant, so that the side can be drawn anew from the held quotes.
    side = np.where(rng.random(len(bid)) < sim.price - bid, *BOTH)
    rows = np.flatnonzero(rng.random(len(bid)) < 0.25)
    time, bid, event = sim.tape.time[rows], bid[rows], side[rows]
    return st.Tape.from_arrays(time, bid, bid + 1, event=event, tick_size=1), sim.price[rows]


def tape_of(sim, rows, delay=0):
    tape = sim.tape
    event = np.array(EVENTS)[tape.columns.event[rows]]
    return st.Tape.from_arrays(
        tape.time[rows] + delay, tape.bid[rows], tape.ask[rows], event=event, tick_size=1
    )
