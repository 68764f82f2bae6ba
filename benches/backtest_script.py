"""A walk-forward backtest of the window method, as a careful user writes it in polars and NumPy.

It reads Lean days, and does a little less than subtick: it checks nothing, knows the tick and the
window, lets only trades of the same millisecond explain a quote, and gives its skill no interval.
"""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from subtick.arrays import Floats, Ints
from subtick.outputs import write_table
from subtick.times import NANOSECONDS

TICK, BINS, OPEN, CLOSE = 0.01, 16, 34_200_000, 57_600_000
SPECIAL_TRADE = 0x7704BCE
TAIL = {"venue": pl.String, "condition": pl.String, "suspicious": pl.Int64}
QUOTE = dict.fromkeys(["ms", "bid", "bid_size", "ask", "ask_size"], pl.Int64) | TAIL
TRADE = dict.fromkeys(["ms", "price", "size"], pl.Int64) | TAIL


def parse(path: Path, schema: dict[str, type[pl.DataType]]) -> pl.LazyFrame:
    with zipfile.ZipFile(path) as archive:
        rows = pl.scan_csv(archive.read(archive.namelist()[0]), has_header=False, schema=schema)
    return rows.filter(pl.col("ms").is_between(OPEN, CLOSE, "left"), suspicious=0)


def updates(path: Path) -> pl.LazyFrame:
    """Both best quotes after each update, and the size that each side gained or lost."""

    def gain(side: str, better: int) -> pl.Expr:
        move, size, venue = better * pl.col(side).diff(), pl.col(f"{side}_size"), f"{side}_venue"
        at_one_price = pl.when(pl.col(venue) == pl.col(venue).shift()).then(size.diff())
        moved = pl.when(move > 0).then(size).otherwise(-size.shift())
        return pl.when(move == 0).then(at_one_price).otherwise(moved).fill_null(0)

    bids = pl.when(pl.col("bid") > 0).then(pl.col("bid", "bid_size")).forward_fill()
    paired = parse(path, QUOTE).with_columns(bids, bid_venue=pl.col("venue").shift())
    paired = paired.filter(pl.col("ask") >= pl.col("bid")).rename({"venue": "ask_venue"})
    gains = {"bid_gain": gain("bid", 1), "ask_gain": gain("ask", -1)}
    return paired.select("ms", "bid", "ask", **gains).collect().lazy()


def market_orders(path: Path, quotes: pl.LazyFrame) -> pl.LazyFrame:
    """The size sold and bought in each millisecond, signed by the quotes before it."""
    is_regular = pl.col("condition").str.to_integer(base=16) & SPECIAL_TRADE == 0
    trades = parse(path, TRADE).filter(pl.col("venue") != "D", is_regular)
    signed = trades.join_asof(quotes, on="ms", allow_exact_matches=False)
    sold, bought = pl.col("price") <= pl.col("bid"), pl.col("price") >= pl.col("ask")
    sizes = {"bid_traded": pl.col("size") * sold, "ask_traded": pl.col("size") * bought}
    by_time = signed.with_columns(**sizes).drop_nulls().group_by("ms", maintain_order=True)
    return by_time.agg(pl.col("bid", "ask").first(), pl.col(*sizes).sum()).collect().lazy()


def read(path: Path) -> pl.DataFrame:
    """The time, the quotes, and the orders of rising streams less falling ones so far."""

    def flow(side: str) -> pl.Expr:
        gain, traded = pl.col(f"{side}_gain"), pl.col(f"{side}_traded").fill_null(0)
        return (gain > 0).cast(pl.Int32) - (gain + traded < 0).cast(pl.Int32)

    quotes = updates(path)
    orders = market_orders(path.with_name(path.name.replace("quote", "trade")), quotes)
    joined = quotes.join(orders.drop("bid", "ask"), "ms", "left", maintain_order="left")
    passive = joined.select("ms", "bid", "ask", net=flow("bid") - flow("ask"))
    taken = pl.col("ask_traded").sign() - pl.col("bid_traded").sign()
    rows = orders.select("ms", "bid", "ask", net=taken.cast(pl.Int32)).merge_sorted(passive, "ms")
    day = pl.Series([path.name[:8]]).str.to_datetime("%Y%m%d", time_zone="America/New_York")
    time = pl.col("ms") * 10**6 + day.dt.epoch("ns")[0]
    prices = pl.col("bid", "ask") / 10_000
    return rows.select(time.alias("time"), prices, pl.col("net").cum_sum()).collect()


class Day:
    def __init__(self, path: Path) -> None:
        self.rows = read(path)
        self.time, self.net = self.rows["time"].to_numpy(), self.rows["net"].to_numpy()
        self.mid = ((self.rows["bid"] + self.rows["ask"]) / 2).to_numpy()

    def row(self, times: Ints) -> Ints:
        return self.time.searchsorted(times, "right") - 1


def fit(day: Day, window: int) -> tuple[int, Floats]:
    """The least net count, and Ŷ with its interval for each count from there on."""
    edges = day.row(np.arange(day.time[0], day.time[-1], window))
    counts = np.diff(day.net[edges])
    least = int(counts.min()) - 1
    tally = np.bincount(counts - least, minlength=counts.max() - least + 2)
    fraction = (tally.cumsum() - tally / 2) / len(counts)
    ranks, moves = fraction[counts - least][:-1], np.diff(day.mid[edges])[1:] / TICK
    rho = np.clip(np.cov(ranks, moves)[0, 1] / ranks.std() * np.sqrt(12), 0, 0.9)
    centre = rho * ndtri(fraction.clip(0.5 / BINS, 1 - 0.5 / BINS))
    ends = [ndtr(centre + z * np.sqrt(1 - rho**2)) for z in (-1.96, 1.96)]
    return least, np.array([fraction, *ends])


def skill(day: Day, price: Floats) -> float:
    clock = np.arange(day.time[0], day.time[-1], NANOSECONDS)[300:-300]
    now, later = day.row(clock), day.row(clock + 10 * NANOSECONDS)
    errors = [np.square(day.mid[later] - forecast[now]).sum() for forecast in (price, day.mid)]
    return float(1 - errors[0] / errors[1])


def backtest(paths: Sequence[Path], out: Path, window: float) -> list[float]:
    """Writes each day's prices under its input's name, with subtick's own Parquet settings."""
    length, scores, yesterday = round(window * NANOSECONDS), [], Day(paths[0])
    for path in paths[1:]:
        today, (least, shares) = Day(path), fit(yesterday, length)
        counts = today.net - today.net.take(today.row(today.time - length), mode="clip") - least
        offsets = zip(("price", "lower", "upper"), (shares - 0.5) * TICK, strict=True)
        prices = {name: today.mid + offset.take(counts, mode="clip") for name, offset in offsets}
        write_table(today.rows.drop("net").with_columns(**prices), out / f"{path.stem}.parquet")
        scores.append(skill(today, prices["price"]))
        yesterday = today
    return scores
