"""Price many days, each with a model that was fitted on the days before it.

It writes DIR/INSTRUMENT/DATE.parquet and DIR/scores.csv. A rerun keeps the days that are finished.
The exit status is 1 if a day failed or none was priced. A failed day does not stop the others.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtick.backtesting import backtest
from subtick.backtesting.folder import SCORES
from subtick.cli.fit_options import add_fit_arguments, fit_options
from subtick.cli.read_options import add_read_arguments, read_options

if TYPE_CHECKING:
    import polars as pl


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a file for each instrument and day, or a folder")
    add("-o", "--out", default="results", metavar="DIR", help="where to write (default: results)")
    add("--every", metavar="STEP", help="write prices on a clock: 100ms, 2min, or bare seconds")
    add(
        "--train-days",
        type=int,
        default=1,
        metavar="N",
        help="how many earlier days a model is fitted on (default: 1)",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--json", action="store_true", help="print the table as JSON")
    add("--quiet", action="store_true", help="show no progress")
    add_fit_arguments(parser)
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with _cluster(arguments.scheduler) as client:
        table = backtest(
            arguments.files,
            arguments.out,
            client,
            train_days=arguments.train_days,
            every=arguments.every,
            workers=arguments.workers,
            progress=not arguments.quiet,
            **fit_options(arguments),
            **read_options(arguments),
        )
    out, level = Path(arguments.out), arguments.level or 0.95
    print(table.write_json() if arguments.json else _summary(table, out, level))
    return int("failed" in table["status"] or "priced" not in table["status"])


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise ValueError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def _summary(table: pl.DataFrame, out: Path, level: float) -> str:
    interval = f"{100 * level:g}% interval"
    rows = [("instrument", "date", "status", "rows", "horizon", "skill", interval, "hit rate")]
    for day in table.iter_rows(named=True):
        name = day["instrument"] or Path(day["input"]).name
        ends = _percent(day["skill_lower"]), _percent(day["skill_upper"])
        rows.append(
            (
                name if name.isprintable() else ascii(name),
                str(day["date"] or ""),
                day["status"],
                "" if day["rows"] is None else f"{day['rows']:,}",
                "" if day["horizon"] is None else f"{day['horizon']:g} s",
                _percent(day["skill"]),
                " to ".join(ends) if all(ends) else "",
                _percent(day["hit_rate"]),
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{'<' if at < 3 else '>'}{width}}}" for at, width in enumerate(widths))
    counts = [(table["status"] == status).sum() for status in ("priced", "training", "failed")]
    return "\n".join(
        [
            *(layout.format(*row).rstrip() for row in rows),
            "",
            "Skill is the share of the mid's squared forecast error that the price saves.",
            "Days: {} priced, {} for training only, {} failed.".format(*counts),
            f"Prices are in {out}, and this table is {out / SCORES}",
        ]
    )


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
