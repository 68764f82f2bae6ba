"""The filter's error on simulations and its skill on real days, always out of sample."""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

import subtick as st
from subtick.arrays import Floats
from subtick.evaluation.scores import Outcomes
from subtick.forecasts import Forecasts
from subtick.times import NANOSECONDS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import busy_market

U = (np.arange(1000) + 0.5) / 1000
HORIZONS = (1, 10, 60)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def error(price: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((price - truth) ** 2)))


def coverage(estimate: st.Estimate, truth: Floats) -> float:
    return 100 * float(np.mean((estimate.lower <= truth) & (truth <= estimate.upper)))


def paper(pairs: int) -> None:
    """The range over several pairs of paths, each with σ = 1, μ = 1000 and T = 100."""
    head("h", "Streams", "Mid", "Filter", "Coverage, %", "σ", "ISE of h, % of ĥ's")
    for name, power, count in (("2u", 1, 2), ("4u³", 3, 2), ("2u", 1, 1)):
        h, streams, results = st.Response.power(power), busy_market.BOTH[:count], []
        for seeds in np.arange(2 * pairs).reshape(-1, 2).tolist():
            train, test = (st.simulate(h, 1000, 1, 100, seed, streams) for seed in seeds)
            model = st.fit(train.tape, "filter")
            estimate = model.estimate(test.tape)
            window = st.fit_response(train.tape.times("bid_limit"), windows=3000)
            ratio = error(model.response["bid_limit"](U), h(U)) / error(window.h(U), h(U))
            errors = error(test.tape.bid + 0.5, test.price), error(estimate.price, test.price)
            results.append([*errors, coverage(estimate, test.price), model.sigma, 100 * ratio**2])
        ranges = zip(np.min(results, 0), np.max(results, 0), (3, 4, 1, 3, 1), strict=True)
        row(name, ", ".join(streams), *(f"{a:.{n}f}–{b:.{n}f}" for a, b, n in ranges))


def extensions() -> None:
    head("Market", "Mid", "Plain filter", "Extended filter", "Coverage, %", "Extensions found")
    markets = {
        "common bursts and a season": busy_market.with_bursts,
        "each order repeated within 10 µs": busy_market.with_clusters,
        "quotes that follow late": busy_market.with_sticky_quotes,
    }
    for name, market in markets.items():
        (train, _), (test, truth) = market(0), market(1)
        plain, model = (st.fit(train, "filter", extensions=on) for on in (False, True))
        estimate = model.estimate(test)
        prices = test.bid + 0.5, plain.estimate(test).price, estimate.price
        errors = [f"{error(price, truth):.3f}" for price in prices]
        row(name, *errors, f"{coverage(estimate, truth):.1f}", ", ".join(model.extensions))


def real_pairs(data: Path) -> Iterator[tuple[str, st.Tape, st.Tape]]:
    """Each stock's day after the one before, and the E-mini hour after its first 25 minutes."""
    for symbol in ("bac", "aig"):
        paths = sorted((data / "lean" / symbol).glob("*_quote.zip"))
        days = ((path.name[:8], st.read(path, session="09:30-16:00")) for path in paths)
        for (_, train), (day, test) in pairwise(days):
            yield f"{symbol.upper()} {day[4:6]}-{day[6:]}", train, test
    for path in sorted(data.glob("databento/es*.mbo.dbn.zst")):
        tape = st.read(path)
        split = int(tape.time.searchsorted(tape.periods[0, 0] + 25 * 60 * NANOSECONDS))
        yield "E-mini", tape[:split], tape[split:]


def real(data: Path, figure: Path | None) -> None:
    names = [f"{kind}, {horizon} s" for kind in ("Raw", "Scaled") for horizon in HORIZONS]
    head("Test data", *names, "Gain, nats")
    for name, train, test in real_pairs(data):
        started = time.process_time()
        model = st.fit(train, "filter")
        print(f"{name}: {time.process_time() - started:.1f} s of CPU to fit", file=sys.stderr)
        for estimate in map(model.estimate, (train, test)):
            if not np.isfinite([estimate.price, estimate.lower, estimate.upper]).all():
                raise SystemExit(f"{name}: the estimate is not finite")
        raw, scaled = [], []
        for horizon in HORIZONS:
            forecasts = [Forecasts.of(test, horizon)]
            raw.append(f"{100 * Outcomes.of(model, forecasts).skill():.1f}")
            outcomes = Outcomes.of(model._calibrated([train], horizon), forecasts)
            lower, upper = outcomes.skill_interval()
            scaled.append(f"{100 * outcomes.skill():.1f} ± {50 * (upper - lower):.1f}")
        check = model.diagnose(test)
        row(name, *raw, *scaled, f"{check.gain:.2f}")
        if figure:
            check.plot(figure)
            figure = None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["paper", "extensions", "real"])
    parser.add_argument("--pairs", type=int, default=5, help="of simulated paths, for paper")
    parser.add_argument("--data", type=Path, default=os.environ.get("SUBTICK_DATA", "data"))
    parser.add_argument("--figure", type=Path, help="where to draw the first real day's residuals")
    arguments = parser.parse_args()
    if arguments.table == "paper":
        paper(arguments.pairs)
    elif arguments.table == "extensions":
        extensions()
    elif arguments.data.is_dir():
        real(arguments.data, arguments.figure)
    else:
        parser.error(f"{arguments.data} is no folder; set SUBTICK_DATA or pass --data")


if __name__ == "__main__":
    main()
