"""Fit the methods on earlier data, and score them on later data as forecasts of the mid.

Without --train, it fits on the earlier half of the files, or on the first half of a single one.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from subtick.cli.fit_options import comma_separated
from subtick.cli.inputs import check_output_names, checked_inputs
from subtick.cli.read_options import add_read_arguments, read_options
from subtick.evaluation import evaluate
from subtick.files import expanded
from subtick.methods import METHODS
from subtick.output_paths import check_replaceable
from subtick.outputs import write_table
from subtick.reading import read

if TYPE_CHECKING:
    import polars as pl


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=expanded, metavar="FILE", help="tick data of one instrument")
    training = parser.add_mutually_exclusive_group().add_argument
    training(
        "--train",
        nargs="+",
        action="extend",
        type=expanded,
        metavar="FILE",
        help="earlier days to fit on; every FILE is then scored",
    )
    training(
        "--train-for",
        type=float,
        metavar="SECONDS",
        help="fit on so many seconds of open market, and score the rest",
    )
    add(
        "--methods",
        type=comma_separated,
        metavar="NAME,...",
        help=f"some of {', '.join(METHODS)} (default: all)",
    )
    add(
        "--horizons",
        type=_horizons,
        default=(1, 10, 60),
        metavar="SECONDS,...",
        help="how far ahead the mid is forecast (default: 1,10,60)",
    )
    add(
        "--baseline",
        choices=METHODS,
        default="mid",
        metavar="NAME",
        help="the method whose skill is 0 (default: mid)",
    )
    add("--level", type=float, default=0.95, metavar="P", help="of all intervals (default: 0.95)")
    add("--seed", type=int, default=0, help="fixes the bootstrap (default: 0)")
    add("-o", "--out", type=expanded, metavar="OUT", help="write the table as .csv or .parquet")
    add("--plot", type=expanded, metavar="PNG", help="draw skill by horizon, and calibration")
    add("--json", action="store_true", help="print the table as JSON")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options, outputs = read_options(arguments), [arguments.out, arguments.plot]
    check_output_names(*outputs)
    checked_inputs([*arguments.files, *(arguments.train or [])], options, outputs)
    check_replaceable(arguments.out, ("method", "horizon", "skill", "skill_lower", "skill_upper"))
    groups = [
        [read(path, **options) for path in checked_inputs(paths, options, [])]
        for paths in (arguments.train, arguments.files)
        if paths
    ]
    table = evaluate(
        groups[0],
        groups[1] if arguments.train else None,
        arguments.methods,
        arguments.horizons,
        train_for=arguments.train_for,
        baseline=arguments.baseline,
        level=arguments.level,
        seed=arguments.seed,
        plot=arguments.plot,
    )
    if arguments.out:
        write_table(table, arguments.out)
    if arguments.json:
        print(table.write_json())
        return
    print(_summary(table, arguments.baseline, arguments.level))
    for path in filter(None, outputs):
        print(f"Wrote {path}")


def _horizons(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no list of seconds such as 1,10") from None


def _summary(table: pl.DataFrame, baseline: str, level: float) -> str:
    layout = "{:<19}{:>8}{:>20}{:>11}{:>10}{:>8}"
    interval = f"{100 * level:g}% interval"
    lines, covers = [], "covers" if table["coverage"].is_not_null().any() else ""
    for (horizon,), rows in table.group_by("horizon", maintain_order=True):
        lines.append(f"Horizon {horizon:g} s, {rows['forecasts'][0]:,} forecasts")
        names = ("method", "skill", interval, "unscaled", "hit rate", covers)
        lines.append(layout.format(*names).rstrip())
        for row in rows.sort("skill", descending=True, nulls_last=True).iter_rows(named=True):
            lines.append(layout.format(row["method"], *_cells(row)).rstrip())
        lines.append("")
    lines += [
        f"Skill is the share of {baseline}'s squared forecast error that a method saves;",
        "unscaled is the same before the method is scaled to the horizon.",
        "Hit rate is how often the price is on the side of the mid's next move.",
    ]
    if covers:
        lines.append(f"Covers is how often blend's {interval} held the mid at the horizon.")
    return "\n".join(lines)


def _cells(row: dict[str, Any]) -> list[str]:
    def percent(name: str, digits: int) -> str:
        return "" if row[name] is None else f"{row[name]:.{digits}%}"

    ends = percent("skill_lower", 2), percent("skill_upper", 2)
    others = (percent(name, 1) for name in ("raw_skill", "hit_rate", "coverage"))
    return [percent("skill", 2), " to ".join(ends) if all(ends) else "", *others]
