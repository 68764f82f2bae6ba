"""Markets that differ from a given one in one known way."""

import numpy as np
from hypothesis import strategies as given

import subtick as st
from backtest.markets import tape_of
from subtick.columns import EVENTS

_IMAGES = np.array([1, 0, 3, 2, 5, 4, 6], np.uint8)
AXIS = 4000
"""A mirrored price is this many ticks less the price."""


def changed(tape, **columns):
    return st.Tape(tape.columns._replace(**columns), tape.tick_size)


def joined(first, second):
    """One tape of both, with the market closed between them."""
    columns = first.columns._make(map(np.append, first.columns, second.columns))
    return st.Tape(columns, first.tick_size, np.vstack([first.periods, second.periods]))


def mirrored(tape):
    """Buying and selling swapped."""
    old = tape.columns
    quotes = {"bid": AXIS - old.ask, "ask": AXIS - old.bid}
    sizes = {"bid_size": old.ask_size, "ask_size": old.bid_size}
    return changed(tape, event=_IMAGES[old.event], **quotes, **sizes)


def shuffled(tape, seed):
    """The moves of the quotes in random order, so that nothing before a move foretells it."""
    moves = np.random.default_rng(seed).permutation(np.diff(tape.bid_ticks, prepend=2000))
    bid = 2000 + np.cumsum(moves)
    return changed(tape, bid=bid, ask=bid + 1)


def offsets(estimate):
    """Prices at each row, in ticks above the mid."""
    tape = estimate.tape
    return estimate.price / tape.tick_size - (tape.bid_ticks + tape.ask_ticks) / 2


_SIZES = given.sampled_from([0.0, 1e-300, 1.0, 100.0, 300.0, 1e4, 1e300, np.nan])
_STEPS = given.tuples(
    given.sampled_from([0, 1, 10**6, 10**8, 10**9, 30 * 10**9, 10**14]),
    given.sampled_from(EVENTS),
    _SIZES,
    given.sampled_from([0, 0, 0, 1, -1, 40, -40]),
    given.sampled_from([1, 1, 1, 0, 2, 500]),
    _SIZES,
    _SIZES,
)
steps = given.lists(_STEPS, min_size=1, max_size=30)
"""Rows as changes from the row before: ties, closures, jumps, locked books and absurd sizes."""


def tape_from(steps):
    rows, time, bid = [], 1_709_564_400 * 10**9, 2000
    for gap, event, size, move, spread, bid_size, ask_size in steps:
        time, bid = time + gap, bid + move
        rows.append((time, event, size, bid, bid + spread, bid_size, ask_size))
    return tape_of(rows)
