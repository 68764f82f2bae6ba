"""The filter as dense float64 matrices, with the exact exponential in place of short steps.

It shares the kernel's grid: a ring of 48 cells that spans three ticks, centred on the mid.
"""

import numpy as np
from scipy.special import expit

from subtick.columns import SIGNS, STREAMS

PER_TICK, CELLS = 16, 48
X = (np.arange(CELLS) + 0.5 - CELLS / 2) / PER_TICK
FRESH = (np.abs(X) < 0.5) / PER_TICK
QUOTE = len(STREAMS)
NEAR_MOVES, ALL_MOVES = range(-2, 3), range(-3, 4)
"""In half ticks; 3 stands for any larger move too."""

_RING = np.roll(np.eye(CELLS), 1, axis=0)
CURVATURE = _RING + _RING.T - 2 * np.eye(CELLS)
_EDGES = np.array([np.eye(CELLS)[cell] - np.eye(CELLS)[cell - 1] for cell in (16, 32)])
SWAP = -_EDGES.T @ _EDGES


def rates(p, spread, kind):
    """For each move of the mid: the rate at which it follows the price, and that of a jump."""
    following = dict.fromkeys(ALL_MOVES, np.zeros(CELLS))
    jumping = {move: max(p["jumps"][spread][abs(move)], 1e-9) for move in ALL_MOVES}
    for move in NEAR_MOVES:
        threshold, slope = (p[name][spread][abs(move)] for name in ("threshold", "steepness"))
        after = X - move / 2
        link = expit(slope * (np.sign(move) * X - threshold)) * (np.abs(after) < 1.5)
        if move == 0:
            link = expit(slope * (threshold - X)) * expit(slope * (threshold + X))
        following[move] = p["moves"][spread][kind][move + 2] * link
        if kind != QUOTE:
            u = 0.5 + SIGNS[STREAMS[kind]] * after
            cell = (PER_TICK * u).clip(0, PER_TICK - 1).astype(int)
            following[move] = following[move] * np.array(p["response"][kind])[cell]
    if kind == QUOTE:
        scale = 1 / (1 + sum(jumping.values()))
        total = sum(following.values())
        following = {move: rate / total for move, rate in following.items()}
    else:
        scale = p["mu"][kind]
    return {move: (scale * following[move], scale * jumping[move]) for move in ALL_MOVES}


def exponential(symmetric):
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.exp(values)) @ vectors.T


def season(p, time):
    start, width, levels = (p["season"][name] for name in ("start", "width", "levels"))
    since = (time - round(start * 1e9)) % 86_400_000_000_000 / 1e9
    return levels[int(since / width)] if since < width * len(levels) else 1.0


def run(p, tape):
    """The law of the price and the running log-likelihood at each row of one open period."""
    tables = [[rates(p, spread, kind) for kind in range(QUOTE + 1)] for spread in range(3)]
    totals = np.array(
        [[sum(a + b for a, b in table.values()) for table in by_kind[:QUOTE]] for by_kind in tables]
    )
    echo = np.vstack([p["echo"], np.ones(QUOTE)])
    timescales, bursts, pace = np.array(p["timescales"]), np.array(p["bursts"]), p["pace"]
    at_once, pull = p["crossing"]
    kinds = [code if code < QUOTE and p["mu"][code] else QUOTE for code in tape.columns.event]
    time, bid, ask = tape.time.tolist(), tape.bid_ticks.tolist(), tape.ask_ticks.tolist()

    law, stores, last, settled, wakes = FRESH, timescales.copy(), kinds[0], np.inf, -np.inf
    laws, steps = [], []
    for row, kind in enumerate(kinds):
        before = max(row - 1, 0)
        spread = min(ask[before] - bid[before], 2)
        move = int(np.clip(bid[row] + ask[row] - bid[before] - ask[before], -3, 3))
        gap = (time[row] - time[before]) / 1e9
        live = max(time[row] - max(time[before], wakes), 0) / 1e9
        if kind != QUOTE and p["dead_time"] is not None:
            kind = kind if time[row] > wakes else QUOTE
            wakes = time[row] + round(p["dead_time"] * 1e9)

        drained = stores * -np.expm1(-live / timescales)
        stores = stores - drained
        baseline = p["baseline"][0] + p["baseline"][1] * season(p, time[before])
        elapsed = baseline * live + bursts @ drained
        activity = baseline + bursts @ (stores / timescales)

        seconds = np.dot(p["variance"], [gap, elapsed, (kind != QUOTE) / pace])
        variance = (p["sigma"] * PER_TICK) ** 2 * seconds
        hazard = echo[last] @ totals[spread] * elapsed
        generator = variance / 2 * (CURVATURE + pull * SWAP) - np.diag(hazard - hazard.min())
        recrossing = at_once * gap / (gap + settled) if gap else 0.0
        law = exponential(generator) @ (law + recrossing * SWAP @ law)

        following, jumping = tables[spread][kind][move]
        law = np.roll(law * following, -move * PER_TICK // 2) + law.sum() * jumping * FRESH
        steps.append(np.log(law.sum()) - hazard.min())
        law = law / law.sum()
        laws.append(law)
        settled = gap if move else settled + gap
        if kind != QUOTE:
            steps[-1] += np.log(echo[last, kind] * activity)
            stores, last = stores + 1 / pace, kind
    return np.array(laws), np.cumsum(steps)


def quantile(laws, probability):
    """In ticks above the mid, for laws that are uniform within each cell."""
    edges = np.linspace(-1.5, 1.5, CELLS + 1)
    return np.array([np.interp(probability, np.append(0, law.cumsum()), edges) for law in laws])
