"""Small generated markets with every column, and a model of each method for them."""

import warnings
from functools import cache

import numpy as np
import polars as pl

import subtick as st
from subtick.columns import EVENTS, Columns

SECOND = 10**9
TICK = 0.01
DATES = [f"2024-03-{day:02}" for day in range(4, 29)]


def market(seed=0, date="2024-03-04", seconds=600, rate=10, tick_size=TICK):
    """A day whose flow and sizes lean toward a Brownian price, with ties and wide spreads."""
    random = np.random.default_rng(seed)
    rows = seconds * rate
    clock = np.sort(random.integers(0, 100 * seconds, rows)) * (SECOND // 100)
    price = 2000.5 + np.cumsum(random.normal(0, 0.3 * np.sqrt(np.diff(clock, prepend=0) / SECOND)))
    bid = np.floor(price).astype(np.int64)
    fraction = price - bid
    rising = random.random(rows) < 0.1 + 0.8 * fraction
    kind = random.choice(4, rows, p=[0.45, 0.3, 0.2, 0.05])
    event = np.where(rising, np.array([0, 3, 5, 6])[kind], np.array([1, 2, 4, 6])[kind])
    columns = Columns(
        time=np.datetime64(f"{date}T15:00", "ns").astype(np.int64) + clock,
        event=event.astype(np.uint8),
        size=100.0 * random.integers(1, 5, rows),
        bid=bid,
        ask=bid + 1 + (random.random(rows) < 0.01),
        bid_size=100.0 * (1 + random.poisson(8 * fraction)),
        ask_size=100.0 * (1 + random.poisson(8 * (1 - fraction))),
    )
    return st.Tape(columns, tick_size)


def fit_quietly(tape, method, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.FitWarning)
        return st.fit(tape, method=method, **options)


@cache
def model_of(method):
    return fit_quietly(market(), method)


def write_day(path, tape):
    """The tape as a table that `st.read` takes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    frame = tape.to_polars().with_columns(pl.col("event").cast(pl.String))
    frame.write_parquet(path) if path.suffix == ".parquet" else frame.write_csv(path)
    return path


def tape_of(rows):
    """A tape from tuples of time, event name, size, bid and ask in ticks, and their sizes."""
    time, event, size, bid, ask, bid_size, ask_size = zip(*rows, strict=True)
    columns = Columns(
        time=np.array(time, np.int64),
        event=np.array([EVENTS.index(name) for name in event], np.uint8),
        size=np.array(size, float),
        bid=np.array(bid, np.int64),
        ask=np.array(ask, np.int64),
        bid_size=np.array(bid_size, float),
        ask_size=np.array(ask_size, float),
    )
    return st.Tape(columns, TICK)


def numbers(estimate):
    return np.column_stack([estimate.price, estimate.lower, estimate.upper])


def run(paths, out, executor=None, **options):
    """A quick and quiet backtest, in this process unless told otherwise."""
    defaults = {"method": "microprice", "progress": False} | ({} if executor else {"workers": 1})
    return st.backtest(paths, out, executor, **defaults | options)


def prices_in(out):
    """Every file of prices in a backtest's folder, as text."""
    return {
        path.relative_to(out).as_posix(): pl.read_parquet(path.read_bytes()).write_csv()
        for path in out.rglob("*.parquet")
    }


def versions_in(out):
    """What tells a file of prices from one that has replaced it, by date."""
    return {path.stem: path.stat().st_ctime_ns for path in out.rglob("*.parquet")}
