"""Backtests and streams: from file to Parquet, on one worker and two, and one event at a time.

python benches/backtest.py [DATA_FOLDER] [--only stages,script,workers,memory,stream,update]

Each day is a copy of one of three Lean days: BAC's if the folder of market data is given, and else
generated ones that are as busy.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import backtest_script
import subtick as st
from harness import best_times, peak_memory, report
from subtick.backtesting.processes import WORKER_ENVIRONMENT
from subtick.backtesting.scoring import scored_times, scores
from subtick.columns import STREAMS, Columns
from subtick.methods import METHODS
from subtick.outputs import write_prices

RATES = dict(zip(STREAMS, [1.2, 1.2, 1, 1, 0.3, 0.3], strict=True))
BURST, SECONDS, WINDOW = 3, 23_400, 5.0
EVENTS_STREAMED = 100_000_000
TURNS = 7


def generated_day(folder: Path, seed: int) -> Path:
    """The paper's model, with each order repeated in a burst, as Lean's quotes and trades."""
    tape = st.simulate(st.Response.linear(), RATES, 0.04, SECONDS, seed, STREAMS).tape
    ms = (backtest_script.OPEN + tape.time[:, None] // 10**6 + np.arange(BURST) // 2).ravel()
    rows = ms.argsort(kind="stable")
    ms, event = ms[rows], tape.columns.event[rows // BURST]
    bid = 100 * (1388 + tape.bid_ticks[rows // BURST] - tape.bid_ticks[0])
    steps = np.array([[1, 0, -1, 0, -1, 0], [0, 1, 0, -1, 0, -1]])
    lots = steps[:, event].cumsum(axis=1)
    bid_size, ask_size = 100 * (1 + lots - lots.min(axis=1, keepdims=True))
    sides = np.column_stack(
        [ms, bid, bid_size, 0 * ms, 0 * ms, ms, 0 * ms, 0 * ms, bid + 100, ask_size]
    )
    trades = np.column_stack([ms, bid + 100 * (event == 5), np.full(len(ms), 100)])[event >= 4]
    for kind, table in {"trade": trades, "quote": sides.reshape(-1, 5)}.items():
        frame = pl.DataFrame(table).with_columns(venue=pl.lit("N"), condition=1, suspicious=0)
        path = folder / f"2023010{1 + seed}_{kind}.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{path.stem}.csv", frame.write_csv(include_header=False))
    return path


def copies(originals: list[Path], folder: Path, count: int) -> list[Path]:
    """The quote files of consecutive days."""
    folder.mkdir()
    for number, original in zip(range(count), cycle(originals)):
        day = f"{date(2025, 4, 1) + timedelta(number):%Y%m%d}"
        for kind in ("quote", "trade"):
            source = original.with_name(original.name.replace("quote", kind))
            shutil.copyfile(source, folder / f"{day}_{kind}.zip")
    return sorted(folder.glob("*_quote.zip"))


def stages(days: list[Path], folder: Path) -> None:
    for method in ("window", "blend"):
        turns = [_one_day(*days[:2], method, folder) for _ in range(3 if method == "window" else 1)]
        rows, spent = min(turns, key=lambda turn: turn[1].total())
        report(f"a day of {rows:,} rows, {method}", rows / spent.total() / 1e6, unit="M rows/s")
        print("     ", ", ".join(f"{stage} {1e3 * s:.0f} ms" for stage, s in spent.items()))


def _one_day(first: Path, second: Path, method: str, folder: Path) -> tuple[int, Counter[str]]:
    spent: Any = Counter()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        spent[name] = time.perf_counter() - started

    yesterday = st.read(first)
    with stage("read"):
        today = st.read(second)
    with stage("fit"):
        model = st.fit(yesterday, method)
    with stage("price"):
        forecasts = scored_times(model, today)
        estimate, forecast = model._estimate_both(today, forecasts.time)
    with stage("score"):
        scores(model, forecasts, forecast)
    with stage("write"):
        write_prices(estimate, folder / "day.parquet")
    return len(today), spent


def report_speed_up(
    name: str, fast: Sequence[float], slow: Sequence[float], at_least: float | None = None
) -> None:
    """The median over turns: jobs this long meet the host's quiet spells only by luck."""
    ratios = np.divide(slow, fast)
    report(name, float(np.median(ratios)), at_least=at_least)
    seconds = f"{np.median(fast):.1f} s against {np.median(slow):.1f} s"
    print(f"      {seconds}; {len(ratios)} turns gave {ratios.min():.2f}–{ratios.max():.2f}×")


def script(days: list[Path], folder: Path) -> None:
    """Both may use every core."""
    jobs = {
        "subtick": partial(st.backtest, method="window", window=WINDOW, progress=False),
        "script": partial(backtest_script.backtest, window=WINDOW),
    }
    spent, offsets = defaultdict(list), {}
    for name, job in [*jobs.items()] * TURNS:
        with tempfile.TemporaryDirectory(dir=folder) as out:
            started = time.perf_counter()
            job(days, Path(out))
            spent[name].append(time.perf_counter() - started)
            last = pl.read_parquet(max(Path(out).rglob("*.parquet"))).unique("time", keep="last")
        offsets[name] = last.select("time", pl.col("price") - pl.mean_horizontal("bid", "ask"))
    both = offsets["subtick"].join(offsets["script"], "time")
    report_speed_up(f"{len(days)} days, against a script", spent["subtick"], spent["script"], 3)
    report("  correlation of their offsets from the mid", both[:, 1:].corr()[0, 1], unit="")


def workers(days: list[Path], folder: Path) -> None:
    """Whole commands, start-up included. Two apart show what the machine's cores allow."""

    def start(some: list[Path], out: Path, count: int) -> subprocess.Popen[bytes]:
        words = [*some, "-o", out, "--method", "window", "--quiet", "--workers", str(count)]
        command = [sys.executable, "-m", "subtick", "backtest", *words]
        environment = os.environ | WORKER_ENVIRONMENT
        return subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)

    def seconds(count: int, *parts: list[Path]) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as out:
            started = time.perf_counter()
            running = [start(part, Path(out, str(at)), count) for at, part in enumerate(parts)]
            if any(status := [command.wait() for command in running]):
                sys.exit(f"the backtest failed with {status}")
            return time.perf_counter() - started

    halves = days[: len(days) // 2 + 1], days[len(days) // 2 :]
    turns = [(seconds(2, days), seconds(1, days), seconds(1, *halves)) for _ in range(TURNS)]
    two, one, apart = zip(*turns, strict=True)
    report_speed_up(f"{len(days)} days, two workers against one", two, one, 1.7)
    report_speed_up("  two separate commands, on half of the days each", apart, one)


def memory(days: list[Path], folder: Path) -> None:
    def peak(count: int) -> int:
        paths = list(map(str, days[:count]))
        with tempfile.TemporaryDirectory(dir=folder) as out:
            call = f"backtest({paths}, {out!r}, method='window', workers=1, progress=False)"
            return peak_memory(f"import subtick; subtick.{call}")

    few, many = peak(10), peak(100)
    sizes = f"{many >> 20} MiB against {few >> 20} MiB"
    report(f"peak memory, 100 days over 10: {sizes}", many / few, at_most=1.2)


def stream_all(path: str, method: str) -> None:
    """One chunk after another, each new in memory."""
    tape = st.read(path)
    live, span = st.fit(tape, method).stream(), tape.time[-1] - tape.time[0] + 1
    for number in range(-(-EVENTS_STREAMED // len(tape))):
        columns = Columns._make(map(np.copy, tape.columns))
        live.update_many(st.Tape(columns._replace(time=tape.time + number * span), tape.tick_size))


def stream(method: str, days: list[Path], _: Path) -> None:
    started = time.perf_counter()
    peak = peak_memory(f"import backtest; backtest.stream_all({str(days[0])!r}, {method!r})")
    name = f"peak memory, 100 million events, {method}, {time.perf_counter() - started:.0f} s"
    report(name, peak / 2**30, at_most=1, unit="GiB")


def update(days: list[Path], _: Path) -> None:
    """Both are called alike, with seven arguments, and the loop's own time is taken off."""
    tape = st.read(days[0])
    rows = tape[:50_000].to_polars().rows()

    def feed(make: Callable[[], Callable[..., object]]) -> None:
        call = make()
        for when, event, size, bid, ask, bid_size, ask_size in rows:
            call(when, event, size, bid, ask, bid_size, ask_size)

    def bare_loop() -> None:
        for _when, _event, _size, _bid, _ask, _bid_size, _ask_size in rows:
            pass

    jobs = {"loop": bare_loop, "empty": partial(feed, lambda: lambda a, b, c, d, e, f, g: None)}
    for method in METHODS:
        model = st.fit(tape, method)
        jobs[method] = partial(feed, lambda model=model: model.stream().update)
    best = best_times(jobs)
    cost = {name: 1e9 * (seconds - best["loop"]) / len(rows) for name, seconds in best.items()}
    for method in METHODS:
        name = f"update, {method}: {cost[method]:.0f} ns against {cost['empty']:.0f} ns"
        report(name, cost[method] / cost["empty"], at_most=10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--only", default="stages,script,workers,memory,stream,update")
    parser.add_argument("--method", default="window", choices=METHODS, help="what streams")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", st.FitWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if arguments.data:
            originals = sorted(arguments.data.glob("lean/bac/*_quote.zip"))
        else:
            originals = [generated_day(folder, seed) for seed in range(3)]
        days = copies(originals, folder / "xyz", 100)
        jobs = {job.__name__: job for job in (stages, script, workers, memory, update)}
        jobs["stream"] = partial(stream, arguments.method)
        for name in arguments.only.split(","):
            jobs[name](days, folder)


if __name__ == "__main__":
    main()
