"""One backtest, from its arguments to its table."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtick import checks
from subtick.backtesting import folder, receipts, results
from subtick.backtesting.days import Day, Paths, absolute, find_days, input_files
from subtick.backtesting.processes import cores
from subtick.backtesting.results import Result
from subtick.backtesting.settings import Settings
from subtick.backtesting.walk import Walk
from subtick.backtesting.workers import on_executor, on_this_machine
from subtick.errors import DataWarning, warn
from subtick.memory import release_freed_memory
from subtick.output_paths import check_not_inputs
from subtick.progress import progress_bar

if TYPE_CHECKING:
    import datetime

    import polars as pl


def backtest(
    paths: Paths,
    out: str | os.PathLike[str] = "results",
    executor: Executor | None = None,
    *,
    method: str = "blend",
    horizon: float | None = None,
    train_days: int = 1,
    every: str | float | datetime.timedelta | None = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pl.DataFrame:
    """Price each day with a model of the days before it, and give a table of scores.

    It writes `out/INSTRUMENT/DATE.parquet` for each day, and the table as `out/scores.csv`. A bad
    day gives a `DataWarning` and the status `failed`, and the others go on. A rerun keeps each
    day whose inputs and settings are unchanged.

    paths: files, one for each instrument and day, or folders of them, in any order.
    executor: any `concurrent.futures` executor, or a Dask client. It is left running.
    train_days: how many earlier days a model is fitted on.
    every: write prices on a clock, such as "100ms" or a number of seconds, and not at each row.
    workers: how many processes work without an executor; by default one for each core.
    progress: whether to show progress on standard error.

    `method`, `horizon` and other keywords are those of `subtick.fit` and `subtick.read`.
    """
    settings = Settings.checked(method, horizon, train_days, every, options)
    executor = _checked_executor(executor, workers)
    workers = cores() if workers is None else checks.whole("workers", workers)
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise TypeError(f"out must be the path of a folder, not {out!r}")
    out = absolute(out)
    files = input_files(paths, out)
    with progress_bar(progress, files, desc="finding days", unit="day", leave=False) as listed:
        days = receipts.recognised(out, find_days(listed, settings.read_options))
    usable = [day for day in days if not day.problem]
    _check_days(days, usable)
    _check_outputs(days, out)

    with folder.opened(out, {day.instrument or "" for day in usable}, settings.content()):
        done = {day: Result(day, "failed", error=day.problem) for day in days if day.problem}
        kept, walks = _plan(usable, settings, out)
        done |= kept
        coming = on_executor(walks, executor) if executor else on_this_machine(walks, workers)
        title = f"pricing ({len(kept)} kept from an earlier run)" if kept else "pricing"
        bar = progress_bar(progress, desc=title, unit="day", total=len(days), initial=len(done))
        with closing(coming), bar:
            for result in coming:
                done[result.day] = result
                if result.status == "failed":
                    bar.set_postfix_str(f"failed: {result.day}", refresh=False)
                bar.update()
        # The table loads polars, which would come on top of what the days have left behind.
        release_freed_memory()
        ordered = [done[day] for day in days]
        _stop_if_new_settings_fail(ordered, settings, out)
        table = results.table(ordered)
        changed = _set_stale_files_aside(ordered, out)
        folder.write_scores(out, table)
    results.report(ordered)
    for day in changed:
        warn(
            f"{day} has changed and has no earlier day to fit on, so its older prices now end in "
            f"{folder.STALE}; give an earlier day to price it again",
            DataWarning,
        )
    _warn_of_other_files(ordered, out)
    return table


def _checked_executor(executor: Any, workers: int | None) -> Executor | None:
    if executor is None:
        return None
    if workers is not None:
        raise ValueError("give executor or workers, not both: an executor has its own workers")
    if hasattr(executor, "get_executor"):
        # Dask would otherwise answer a rerun from its cache, and write nothing.
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}"
        )
    checked: Executor = executor
    return checked


def _check_days(days: list[Day], usable: list[Day]) -> None:
    if not usable:
        raise ValueError(f"no input can be used: {days[0].problem}")
    if len(days) == len({day.instrument for day in usable}):
        named = ", ".join(map(str, usable[:3])) + (", ..." if len(usable) > 3 else "")
        raise ValueError(
            f"a backtest needs two or more days of an instrument, since it fits on one and prices "
            f"the next, and each instrument has one: {named}"
        )


def _check_outputs(days: list[Day], out: Path) -> None:
    dated = [day for day in days if day.date]
    inputs = [file for day in days for file in day.files]
    outputs = [out / day.output for day in dated]
    check_not_inputs([out / folder.SCORES, *outputs], inputs)
    # The next run would take prices in an input folder for market data.
    holders = {above for at in {file.parent for file in inputs} for above in (at, *at.parents)}
    check_not_inputs(sorted({path.parent for path in outputs}), holders, "holds inputs")
    for day in dated:
        receipts.check_replaceable(out, day)


def _plan(days: list[Day], settings: Settings, out: Path) -> tuple[dict[Day, Result], list[Walk]]:
    """The results that an earlier run left, and a walk for each stretch of days between them."""
    kept, walks = {}, []
    for _, of_instrument in groupby(days, lambda day: day.instrument):
        whole, start = Walk(settings, out, (), tuple(of_instrument)), 0
        for index, step in enumerate(whole.steps()):
            if result := receipts.finished(out, step.days[0], settings, step.earlier):
                kept[result.day] = result
                walks.append(whole.part(start, index))
                start = index + 1
        walks.append(whole.part(start, len(whole.days)))
    return kept, [walk for walk in walks if walk.days]


def _stop_if_new_settings_fail(outcomes: list[Result], settings: Settings, out: Path) -> None:
    """Settings that price no day are a mistake, which must not cost an earlier run its prices."""
    if any(result.status == "priced" for result in outcomes):
        return
    for result in outcomes:
        receipt = receipts.read(out / result.day.output) if result.status == "failed" else None
        if receipt and receipt["settings"] != settings.content():
            raise ValueError(
                f"no day could be priced with these settings, so {out} still holds the prices of "
                f"an earlier run; {result.day}: {result.error}"
            )


def _set_stale_files_aside(outcomes: list[Result], out: Path) -> list[Day]:
    """Older prices must not pass for this run's. It gives the training days that lost theirs."""
    changed = []
    for result in outcomes:
        path = out / result.day.output
        if result.status == "priced":
            path.with_suffix(folder.STALE).unlink(missing_ok=True)
        elif result.status == "failed" and receipts.read(path):
            path.replace(path.with_suffix(folder.STALE))
        # The first day of a run on later days is for training too, and its prices still hold.
        elif result.status == "training" and receipts.is_of_other_input(out, result.day):
            path.replace(path.with_suffix(folder.STALE))
            changed.append(result.day)
    return changed


def _warn_of_other_files(outcomes: list[Result], out: Path) -> None:
    listed = {out / result.day.output for result in outcomes if result.status == "priced"}
    folders = sorted({(out / each.day.output).parent for each in outcomes if each.day.date})
    if others := [path for at in folders for path in folder.price_files(at) if path not in listed]:
        warn(
            f"{len(others)} of the files beside this run's are from earlier runs and not in the "
            f"table, such as {others[0]}",
            DataWarning,
        )
