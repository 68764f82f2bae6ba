"""Simulate a market, fit on it, price a second one, and compare with the true price."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np

from subtick.errors import SubtickWarning, warn
from subtick.estimate import Estimate
from subtick.files import expanded
from subtick.fitting import fit
from subtick.output_paths import check_writable
from subtick.plots.canvas import finish, new_figure, picture_format
from subtick.plots.price import Prices, draw_close_up
from subtick.plots.response import draw_response
from subtick.response import Response
from subtick.simulation import Simulation, simulate
from subtick.windowing.fit import fit_response

_H, _MU, _SIGMA, _DURATION = Response.linear(), 1000, 1, 30
_METHODS = {"mid": "halfway between the quotes", "window": "the paper's", "filter": "Bayes filter"}
_ROWS_DRAWN = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=int, default=0, help="fixes the simulated markets (default: 0)")
    add(
        "--plot",
        type=expanded,
        default=Path("subtick-demo.png"),
        metavar="PNG",
        help="where to save the picture (default: %(default)s)",
    )
    add("--json", action="store_true", help="print the table as JSON")


def run(arguments: argparse.Namespace) -> None:
    picture_format(arguments.plot)
    check_writable(arguments.plot)
    streams = ("bid_limit", "ask_limit")
    train, test = (
        simulate(_H, _MU, _SIGMA, _DURATION, arguments.seed + path, streams) for path in (0, 1)
    )
    estimates = {method: fit(train.tape, method).estimate(test.tape) for method in _METHODS}
    scores = {method: _score(estimate, test) for method, estimate in estimates.items()}
    print(json.dumps(scores) if arguments.json else _table(scores, test))
    try:
        _draw(train, test, estimates["filter"], arguments.plot)
    except ImportError as error:
        warn(f"no picture, since {error}", SubtickWarning)
    else:
        if not arguments.json:
            print(f"\nWrote {arguments.plot}")


def _score(estimate: Estimate, market: Simulation) -> dict[str, float | None]:
    covered = (estimate.lower <= market.price) & (market.price <= estimate.upper)
    return {
        "error": float(np.sqrt(np.mean((estimate.price - market.price) ** 2))),
        "coverage": None if np.isnan(estimate.lower).all() else float(covered.mean()),
    }


def _table(scores: dict[str, dict[str, float | None]], market: Simulation) -> str:
    orders = len(market.times)
    lines = [
        f"A simulated market: {_H}, σ = {_SIGMA}, {_MU:,} limit orders a second on each side.",
        f"Each method is fitted on {_DURATION} s, and prices {orders:,} orders of another path.",
        "",
        f"{'method':<36}{'RMS error (ticks)':>18}{'95% interval covers':>22}",
    ]
    for method, score in scores.items():
        covers = "-" if score["coverage"] is None else f"{score['coverage']:.1%}"
        lines.append(f"{method:<8}{_METHODS[method]:<28}{score['error']:>18.3f}{covers:>22}")
    return "\n".join(lines)


def _draw(train: Simulation, test: Simulation, estimate: Estimate, path: Path) -> None:
    figure, (price, response) = new_figure(1, 2, size=(12, 4.2), widths=(2.3, 1))
    # A stretch in which the quotes move, but flicker too little to hide the price.
    stretches = test.price[: len(test.price) // _ROWS_DRAWN * _ROWS_DRAWN].reshape(-1, _ROWS_DRAWN)
    crossings = np.abs(np.diff(np.floor(stretches))).sum(axis=1)
    flicker = np.where(crossings > 0, crossings / np.ptp(stretches, axis=1), np.inf)
    first = _ROWS_DRAWN * flicker.argmin()
    rows = np.arange(first, first + _ROWS_DRAWN)
    draw_close_up(price, Prices(**vars(estimate)), rows, test.price[rows])
    fitted = fit_response(train.tape.times("bid_limit"))
    draw_response(response, fitted.h, fitted.band, _H)
    finish(figure, path)
