"""The blend's speed, beside that of the filter which it contains.

    python benches/blend.py [QUOTES]

QUOTES is a day of tick data, by default the BAC day of 2013-10-08 in $SUBTICK_DATA.
"""

from __future__ import annotations

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import subtick as st
from harness import best_times, report


def measure(name: str, tape: st.Tape, horizon: float) -> None:
    print(f"{name}: {len(tape):,} rows")
    started = time.perf_counter()
    blend = st.fit(tape, horizon=horizon)
    report("fitting the blend", time.perf_counter() - started, at_most=10, unit="s")
    alone = st.fit(tape, "filter", symmetric=True)
    # A blend drops a filter that does not help it, so time it both ways.
    models = {
        "filter": alone,
        "with": replace(blend, parameters=blend.parameters | {"filter": alone.parameters}),
        "without": replace(blend, parameters=blend.parameters | {"filter": None}),
    }
    jobs = {name: lambda model=model: model.estimate(tape) for name, model in models.items()}
    seconds = best_times(jobs, rounds=9)
    report("estimating with the blend", len(tape) / seconds["with"] / 1e6, unit="M rows/s")
    for kind in ("with", "without"):
        ratio = seconds[kind] / seconds["filter"]
        report(f"time of a blend {kind} the filter / the filter alone", ratio, at_most=2)


if __name__ == "__main__":
    streams = ("bid_limit", "ask_limit")
    measure(
        "The paper's model", st.simulate(st.Response.linear(), 1000, 1, 500, 0, streams).tape, 0.1
    )
    default = Path(os.environ.get("SUBTICK_DATA", "data"), "lean", "bac", "20131008_quote.zip")
    if (day := Path(sys.argv[1]) if sys.argv[1:] else default).exists():
        measure(day.name, st.read(day), 10)
    else:
        print(f"No real day: {day} is missing")
