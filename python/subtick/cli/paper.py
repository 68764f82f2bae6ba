"""Draw Figures 1 and 2 of Delattre, Robert and Rosenbaum (2013).

The paper's setting is σ = 1, T = 5, μ = 1000 and k = 150, for h(u) = 2u and h(u) = 4u³.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np

from subtick.experiment import MonteCarlo, monte_carlo
from subtick.files import expanded
from subtick.plots.canvas import finish, new_figure
from subtick.plots.response import Experiment, draw_experiment, draw_response
from subtick.response import Response
from subtick.simulation import simulate
from subtick.windowing.fit import fit_response

_MU, _SIGMA, _DURATION, _WINDOWS = 1000, 1, 5, 150
_U = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--out",
        type=expanded,
        default=Path(),
        metavar="DIR",
        help="where subtick-figure1.png and subtick-figure2.png go (default: here)",
    )
    add("--runs", type=int, default=10_000, help="paths for each response (default: 10000)")
    add("--seed", type=int, default=0, help="fixes the paths (default: 0)")
    add("--json", action="store_true", help="print the table as JSON")


def run(arguments: argparse.Namespace) -> None:
    (one_path, paths), (many_paths, means) = (new_figure(1, 2, size=(10, 4)) for _ in range(2))
    tables = {}
    for h, path, mean in zip(map(Response.power, (1, 3)), paths, means, strict=True):
        times = simulate(h, _MU, _SIGMA, _DURATION, arguments.seed).times
        draw_response(path, fit_response(times, _WINDOWS, 0, _DURATION).h, None, h)
        result = monte_carlo(h, _MU, _SIGMA, _DURATION, _WINDOWS, arguments.runs, arguments.seed)
        draw_experiment(mean, Experiment(**vars(result)))
        for axes in (path, mean):
            axes.set_title(str(h))
        tables[str(h)] = _table(result)
    arguments.out.mkdir(parents=True, exist_ok=True)
    files = [arguments.out / f"subtick-figure{number}.png" for number in (1, 2)]
    finish(one_path, files[0])
    finish(many_paths, files[1])
    if arguments.json:
        print(json.dumps(tables))
        return
    for name, table in tables.items():
        print(f"{name}, {arguments.runs:,} paths")
        for row, values in table.items():
            print(f"  {row:<8}" + "".join(f"{value:8.3f}" for value in values))
    print(f"Wrote {files[0]} and {files[1]}")


def _table(result: MonteCarlo) -> dict[str, list[float]]:
    steps = (_U * _WINDOWS).astype(int)
    rows = {"u": _U, "h": result.h(_U)}
    rows |= {name: getattr(result, name)[steps] for name in ("mean", "lower", "upper")}
    return {name: values.tolist() for name, values in rows.items()}
