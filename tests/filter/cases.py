"""Filters and tapes that use every extension at once."""

import numpy as np
from hypothesis import strategies

import subtick as st
from subtick.columns import Columns
from subtick.methods.filter import FilterModel, unknowns
from subtick.methods.filter.search import Likelihood

MIRROR = np.array([1, 0, 3, 2, 5, 4, 6], np.uint8)


def likelihood(seed, tape=None, sigma=0.7, dead_time=0.002, threads=1):
    """A likelihood over all the unknowns, and a random point that treats up and down alike."""
    known = unknowns.paper_model() | {
        "pace": 60.0,
        "timescales": np.geomspace(0.002, 10, 8).tolist(),
        "season": {"start": 1.0, "width": 2.0, "levels": [2.0, 0.5, 1.5]},
        "dead_time": dead_time,
        "crossing": [0.5, 0.4],
        "fit": {},
    }
    free = [unknowns.positive("sigma", sigma, 1), unknowns.jumps()]
    for pair in range(3):
        free.append(unknowns.positive("mu", 10, 1).placed(2 * pair, 2))
        free.append(unknowns.response(0.5 + unknowns.CENTRES).placed(32 * pair, 2))
    free += [unknown for make in unknowns.EXTENSIONS.values() for unknown in make()]
    stretches = [] if tape is None else [(tape.columns, 0, len(tape))]
    found = Likelihood(known, free, stretches, threads)
    spread = np.minimum(0.4, 0.3 / found.precision.diagonal() ** 0.5)
    return found, found.start + np.random.default_rng(seed).normal(0, spread)


def extended_model(seed, **options):
    found, point = likelihood(seed, **options)
    return FilterModel(found.parameters(point), 1.0, 1e5)


def tape_of(gaps, events, bid_moves, spreads):
    bid = np.cumsum(bid_moves, dtype=np.int64)
    time, event = np.cumsum(gaps, dtype=np.int64), np.array(events, np.uint8)
    return st.Tape(Columns(time, event, None, bid, bid + spreads, None, None), 1.0)


def lively_tape(seed, rows=600):
    """All kinds of row, with ties, locked and wide spreads, and jumps."""
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(2e7, rows) * rng.choice([0, 0.05, 1, 4], rows, p=[0.1, 0.1, 0.7, 0.1])
    moves = rng.choice([0, 1, -1, 4], rows, p=[0.93, 0.03, 0.03, 0.01])
    spreads = rng.choice([0, 1, 1, 1, 2, 3], rows).repeat(15)[:rows]
    return tape_of(gaps.astype(np.int64), rng.integers(7, size=rows), moves, spreads)


def mirrored(tape):
    time, event, _, bid, ask, *_ = tape.columns
    return st.Tape(Columns(time, MIRROR[event], None, -ask, -bid, None, None), 1.0)


_ROWS = strategies.tuples(
    strategies.sampled_from([0, 1, 10**3, 10**6, 10**7, 10**8, 10**10, 10**13, 10**15]),
    strategies.integers(0, 6),
    strategies.sampled_from([0, 0, 0, 0, 1, -1, 2, -3, 10**6]),
    strategies.sampled_from([1, 1, 1, 0, 2, 500]),
)
tapes = strategies.lists(_ROWS, min_size=1, max_size=60).map(
    lambda rows: tape_of(*map(np.array, zip(*rows, strict=True)))
)
models = strategies.builds(
    extended_model,
    strategies.integers(0, 99),
    sigma=strategies.sampled_from([1e-6, 0.05, 0.7, 1e4]),
    dead_time=strategies.sampled_from([None, 0.0, 0.002]),
)
