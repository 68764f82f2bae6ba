"""A simulated market of single orders, with the tape that every reader should give of it."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import polars as pl

from subtick.columns import EVENTS

MIDNIGHT = 1_709_874_000 * 10**9  # 2024-03-08 in New York
OPEN = MIDNIGHT + 34_200 * 10**9
MILLISECOND = 10**6


@dataclass
class Order:
    id: int
    is_bid: bool
    cents: int
    size: int


@dataclass
class Step:
    """One event. Its parts are orders with the size added, cancelled or filled."""

    time: int
    kind: str
    parts: list
    """Each order with that size, what is left of the order, and of its level, and the top then."""
    top: tuple


@dataclass
class Market:
    opening: list
    """The orders that stand at `OPEN`, and below their best quotes."""
    top: tuple
    steps: list
    expected: pl.DataFrame


def simulate(steps, seed=0):
    """Adds, cancels and market orders, at and behind the best quotes, on whole milliseconds."""
    rng, ids = np.random.default_rng(seed), count(1)
    opening = [
        Order(next(ids), is_bid, 1388 - depth if is_bid else 1389 + depth, 300)
        for is_bid in (True, False)
        for depth in range(4)
    ]
    book = {side: [Order(**vars(o)) for o in opening if o.is_bid == side] for side in (True, False)}

    def level(is_bid, cents):
        return sum(order.size for order in book[is_bid] if order.cents == cents)

    def top():
        bid, ask = book[True][0].cents, book[False][0].cents
        return bid, ask, level(True, bid), level(False, ask)

    def take(order, size):
        order.size -= size
        if not order.size:
            book[order.is_bid].remove(order)
        return order, size, order.size, level(order.is_bid, order.cents), top()

    time, first = OPEN, top()
    played, rows = [], [(OPEN, "quote", np.nan, *first)]
    for draw, side, amount, wait, which in rng.random((steps, 5)):
        time += (1 + int(100 * wait)) * MILLISECOND
        is_bid, size = bool(side < 0.5), 100 * (1 + int(4 * amount))
        orders, (bid, ask, *_) = book[is_bid], top()
        best, name = orders[0].cents, "bid" if is_bid else "ask"
        if len(orders) < 6 or (draw < 0.45 and len(orders) < 14) or ask - bid > 1:
            depth = -1 if ask - bid > 1 else int(3 * which**2)
            order = Order(next(ids), is_bid, best - depth if is_bid else best + depth, size)
            orders.append(order)
            orders.sort(key=lambda o: -o.cents if o.is_bid else o.cents)
            kind, event = "add", f"{name}_limit" if depth <= 0 else None
            parts = [(order, size, size, level(is_bid, order.cents), top())]
        elif draw < 0.8:
            order = orders[int(which * len(orders))]
            kind, event = "cancel", f"{name}_cancel" if order.cents == best else None
            size = min(size, order.size)
            parts = [take(order, size)]
        else:
            kind, event, parts = "trade", "sell_market" if is_bid else "buy_market", []
            while (left := size - sum(part[1] for part in parts)) > 0:
                parts.append(take(orders[0], min(left, orders[0].size)))
        played.append(Step(time, kind, parts, top()))
        if event:
            rows.append((time, event, float(size), *top()))
    names = ["time", "event", "size", "bid", "ask", "bid_size", "ask_size"]
    expected = pl.DataFrame(rows, schema=names, orient="row")
    expected = expected.with_columns(
        pl.col("event").cast(pl.Enum(EVENTS)),
        pl.col("bid_size", "ask_size").cast(pl.Float64),
        *(pl.Series(side, expected[side].to_numpy() / 100) for side in ("bid", "ask")),
    )
    return Market(opening, first, played, expected)
