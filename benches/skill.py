"""The skill of every method on real markets, and the blend's error on the paper's model.

    python benches/skill.py [DATA]

DATA is the folder of market data, by default $SUBTICK_DATA. The tables are Markdown.
"""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import subtick as st
from harness import report

HORIZONS = (1, 10, 60)
METHODS: dict[str, dict[str, Any]] = {
    "blend": {},
    "blend, book and trades": {"method": "blend", "inputs": ["book", "trades"]},
    "blend, book alone": {"method": "blend", "inputs": "book"},
    "blend, flow and filter": {"method": "blend", "inputs": ["flow", "filter"]},
    "microprice": {},
    "weighted_mid": {},
    "uncertainty_zones": {},
    "filter": {},
    "window": {},
    "window, the paper's": {"method": "window", "streams": "bid_limit", "window": 1.0},
}


def splits(data: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each market, with the arguments of `evaluate` that split it."""
    for ticker in ("bac", "aig"):
        days = [st.read(path) for path in sorted((data / "lean" / ticker).glob("*_quote.zip"))]
        for index in range(1, len(days)):
            yield ticker.upper(), {"train": days[index - 1], "test": days[index]}
    yield "E-mini", {"train": st.read(*data.glob("databento/esh4-*")), "train_for": 25 * 60}
    yield "IBM", {"train": st.read(min(data.glob("lean/ibm/*_quote.zip")))}
    yield "AMZN", {"train": st.read(*data.glob("lobster/AMZN_*_message_*"))}


def show(title: str, table: pl.DataFrame, rows: str, cell: pl.Expr) -> None:
    """One column for each market."""
    cells = table.with_columns(cell=cell).pivot("market", index=rows, values="cell")
    print(f"\n{title}\n\n| {' | '.join(cells.columns)} |")
    print("| --- |" + " ---: |" * (cells.width - 1))
    for row in cells.iter_rows():
        print(f"| {' | '.join(cell or 'none' for cell in row)} |".replace("-", "−"))


def percent(share: pl.Expr, digits: int = 1) -> pl.Expr:
    """As text, with no minus sign on a zero."""
    return share.map_elements(
        lambda value: f"{round(100 * value, digits) + 0:.{digits}f}", return_dtype=pl.String
    )


def averaged(tables: list[pl.DataFrame]) -> pl.DataFrame:
    """The mean over a market's days. Days are independent, so their margins add in squares."""
    margin = (pl.col("skill_upper") - pl.col("skill_lower")) / 2
    return (
        pl.concat(tables)
        .group_by("market", "horizon", "method", maintain_order=True)
        .agg(
            pl.mean("skill", "raw_skill", "hit_rate", "coverage"),
            margin=margin.pow(2).sum().sqrt() / pl.len(),
        )
    )


def real_markets(data: Path) -> None:
    over_mid, over_microprice = [], []
    for market, split in splits(data):
        for tables, keywords in (
            (over_mid, {"methods": METHODS}),
            (over_microprice, {"methods": "blend", "baseline": "microprice"}),
        ):
            table = st.evaluate(**split, **keywords, horizons=HORIZONS)
            tables.append(table.with_columns(market=pl.lit(market)))
    scores, gains = averaged(over_mid), averaged(over_microprice)
    skill, seconds = percent(pl.col("skill")), pl.format("{} s", pl.col("horizon").cast(int))
    with_margin = pl.format("{} ± {}", skill, percent(pl.col("margin")))
    for horizon in HORIZONS:
        show(f"Skill at {horizon} s, %", scores.filter(horizon=horizon), "method", with_margin)
    gains = gains.with_columns(horizon=seconds)
    show("Skill of blend over microprice, %", gains, "horizon", with_margin)
    blend = scores.filter(method="blend").with_columns(horizon=seconds)
    show("Coverage of blend's 95% interval, %", blend, "horizon", percent(pl.col("coverage")))
    single = scores.filter(~pl.col("method").str.starts_with("blend, "), horizon=10)
    show("Skill at 10 s without scaling, %", single, "method", percent(pl.col("raw_skill")))
    show("Hit rate at 10 s, %", single, "method", percent(pl.col("hit_rate")))

    print("\nSkill of blend as a multiple of microprice's")
    for market, horizon, target in (("BAC", 10, 1.6), ("AIG", 1, 1.3)):
        skills = dict(scores.filter(market=market, horizon=horizon)["method", "skill"].iter_rows())
        report(f"{market} at {horizon} s", skills["blend"] / skills["microprice"], at_least=target)


def simulated_market() -> None:
    print("\nThe paper's model: h = 2u, σ = 1, μ = 1000, T = 1000, horizon 0.1 s")
    for streams in (("bid_limit",), ("bid_limit", "ask_limit")):
        train, test = (
            st.simulate(st.Response.linear(), 1000, 1, 1000, seed, streams) for seed in (0, 1)
        )
        blend, filtered = (
            np.sqrt(np.mean((model.estimate(test.tape).price - test.price) ** 2))
            for model in (st.fit(train.tape, horizon=0.1), st.fit(train.tape, "filter"))
        )
        name = f"{', '.join(streams)}: blend {blend:.4f}, filter {filtered:.4f} tick"
        report(name, blend / filtered, at_most=1.1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", st.SmallTickWarning)
    if folder := next(iter(sys.argv[1:]), os.environ.get("SUBTICK_DATA")):
        real_markets(Path(folder))
    else:
        print("No market data: give its folder, or set SUBTICK_DATA")
    simulated_market()
