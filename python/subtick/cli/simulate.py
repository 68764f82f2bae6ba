"""Simulate the Brownian Cox model and write it as a tape, with the true price beside each row."""

from __future__ import annotations

import argparse
import json

import polars as pl

from subtick.cli.fit_options import comma_separated
from subtick.columns import STREAMS
from subtick.files import expanded
from subtick.output_paths import check_replaceable, check_table_name, check_writable
from subtick.outputs import write_table
from subtick.response import Response
from subtick.simulation import simulate

_COLUMNS = ("time", "event", "bid", "ask", "true_price")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--out", type=expanded, required=True, help="the file to write: .csv or .parquet")
    add("--power", type=float, default=1, metavar="P", help="h(u) = (P+1)·u^P (default: 1)")
    add("--mu", type=float, default=1000, help="events a second in each stream (default: 1000)")
    add("--sigma", type=float, default=1, help="volatility in ticks per √s (default: 1)")
    add("--duration", type=float, default=5, metavar="SECONDS", help="its length (default: 5)")
    add(
        "--streams",
        type=comma_separated,
        default=["bid_limit"],
        metavar="NAME,...",
        help=f"any of {', '.join(STREAMS)} (default: bid_limit)",
    )
    add("--seed", type=int, default=0, help="fixes the path (default: 0)")
    add("--json", action="store_true", help="print the summary as JSON")


def run(arguments: argparse.Namespace) -> None:
    check_table_name(arguments.out)
    check_writable(arguments.out)
    check_replaceable(arguments.out, _COLUMNS)
    h = Response.power(arguments.power)
    market = simulate(
        h, arguments.mu, arguments.sigma, arguments.duration, arguments.seed, arguments.streams
    )
    table = market.tape.to_polars().with_columns(true_price=pl.Series(market.price))
    write_table(table.select(_COLUMNS), arguments.out)
    if arguments.json:
        facts = {"events": len(table), "duration": market.duration, "out": str(arguments.out)}
        print(json.dumps(facts))
    else:
        print(f"Wrote {len(table):,} events over {market.duration:g} s to {arguments.out}")
