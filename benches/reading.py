"""Reading against what it cannot do without: polars's parse, and a Python loop over DBN.

python benches/reading.py [DATA_FOLDER] [--only lean,lobster,mbo,memory]

Real days are timed if the folder of market data is given, and generated ones otherwise.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

import databento_dbn as dbn
import numpy as np
import polars as pl
import zstandard
from sortedcontainers import SortedDict

import subtick as st
from harness import best_times, peak_memory, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from readers import markets, writers

LEAN_QUOTE = [pl.Int64] * 5 + [pl.String, pl.String, pl.Int64]
LEAN_TRADE = LEAN_QUOTE[2:]
LOBSTER_MESSAGE = [pl.Float64] + [pl.Int64] * 5
MEMORY_ROWS = 20_000_000


def parse(source: Path | bytes, types: list[type[pl.DataType]]) -> pl.DataFrame:
    """Polars at its best: told the types, so that it infers nothing."""
    schema = {str(index): dtype for index, dtype in enumerate(types)}
    return pl.read_csv(source, has_header=False, schema=schema)


def unzipped(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(archive.namelist()[0])


def against_polars(name: str, path: Path, rival: Callable[[], object]) -> None:
    best = best_times({"subtick": lambda: st.read(path), "polars": rival}, rounds=9)
    times = f"{1e3 * best['subtick']:.0f} ms against {1e3 * best['polars']:.0f} ms"
    report(f"{name}: {times}", best["subtick"] / best["polars"], at_most=2)


def lean(quotes: Path) -> None:
    files = [
        (quotes, LEAN_QUOTE),
        (quotes.with_name(quotes.name.replace("quote", "trade")), LEAN_TRADE),
    ]
    against_polars("Lean day, zipped", quotes, lambda: [parse(unzipped(f), t) for f, t in files])


def lobster(messages: Path) -> None:
    book = messages.with_name(messages.name.replace("message", "orderbook"))
    files = [(messages, LOBSTER_MESSAGE), (book, [pl.Int64] * 4)]
    against_polars("LOBSTER day", messages, lambda: [parse(*file) for file in files])


def python_book(path: Path) -> pl.DataFrame:
    """The same job in a plain loop: rebuild the book, and name each change of its best quotes."""
    decoder = dbn.DBNDecoder()
    with zstandard.open(path) as file:
        decoder.write(file.read())
    add, cancel, modify, trade = (
        dbn.Action.ADD,
        dbn.Action.CANCEL,
        dbn.Action.MODIFY,
        dbn.Action.TRADE,
    )
    buy = dbn.Side.BID
    levels = [SortedDict(), SortedDict()]  # Bids are negated, so the best of each side is first.
    orders, rows = {}, []
    old, traded = None, [0, 0]
    for record in decoder.decode()[1:]:
        action = record.action
        if action == trade:
            hit = int(record.side == buy)
            traded[hit] += record.size
            if old:
                rows.append((record.ts_recv, 4 + hit, record.size, *old[0], *old[1]))
        elif action in (add, cancel, modify):
            order_id, size = record.order_id, record.size
            if action != add and order_id in orders:
                side, price, resting = orders.pop(order_id)
                if left := levels[side][price] - resting:
                    levels[side][price] = left
                else:
                    del levels[side][price]
                size = resting - size if action == cancel else size
            if size:
                side = int(record.side != buy)
                price = record.price if side else -record.price
                orders[order_id] = (side, price, size)
                levels[side][price] = levels[side].get(price, 0) + size
        if record.flags & 128 and levels[0] and levels[1]:
            new = (levels[0].peekitem(0), levels[1].peekitem(0))
            for side in (0, 1) if old and new != old else ():
                (before, had), (after, has) = old[side], new[side]
                change = has - had if after == before else has if after < before else -had
                if change > 0:
                    rows.append((record.ts_recv, side, change, *new[0], *new[1]))
                elif -change > traded[side]:
                    rows.append(
                        (record.ts_recv, 2 + side, -change - traded[side], *new[0], *new[1])
                    )
            old, traded = new, [0, 0]
    return pl.DataFrame(rows, orient="row")


def mbo(path: Path) -> None:
    jobs = {"subtick": lambda: st.read(path), "loop": lambda: python_book(path)}
    best = best_times(jobs, rounds=15)
    times = f"{1e3 * best['subtick']:.1f} ms against {1e3 * best['loop']:.0f} ms"
    report(f"mbo, faster than a Python loop: {times}", best["loop"] / best["subtick"], at_least=20)


def long_lean_day(folder: Path) -> Path:
    """Quotes whose bid size changes with every update, a million updates at a time."""
    path = folder / "20240308_quote.csv"
    with path.open("wb") as file:
        for start in range(0, MEMORY_ROWS, 1_000_000):
            update = np.arange(start, start + 1_000_000).repeat(2)
            is_bid = np.arange(len(update)) % 2 == 0
            bid = 138_000 + 100 * (update // 100_000)
            fields = [34_200_000 + update, bid * is_bid, (100 + update % 900) * is_bid]
            fields += [(bid + 100) * ~is_bid, 500 * ~is_bid]
            frame = pl.DataFrame(fields).with_columns(venue=pl.lit("N"), condition=1, suspicious=0)
            frame.write_csv(file, include_header=False)
    return path


def memory(folder: Path) -> None:
    day, table = long_lean_day(folder), folder / "unsorted.parquet"
    st.read(day, trades=False).to_polars().reverse().write_parquet(table, compression="lz4")
    for name, path in {"Lean": day, "unsorted Parquet": table}.items():
        job = f"tape = st.read({str(path)!r}); assert len(tape) >= {MEMORY_ROWS}"
        setup = "import polars, subtick as st, warnings; warnings.simplefilter('ignore')"
        ratio = peak_memory(job, setup) / (MEMORY_ROWS * (6 * 8 + 1))
        report(
            f"peak memory over the tape's, {MEMORY_ROWS / 1e6:g}M rows, {name}", ratio, at_most=3
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--only", default="lean,lobster,mbo,memory")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", st.SmallTickWarning)
    jobs = {
        "lean": (lean, "lean/bac/20131008_quote.zip", writers.lean),
        "lobster": (lobster, "lobster/AMZN_*_message_1.csv", writers.lobster),
        "mbo": (mbo, "databento/*.mbo.dbn.zst", writers.mbo),
    }
    with tempfile.TemporaryDirectory() as scratch:
        market = None if arguments.data else markets.simulate(300_000)
        for name in arguments.only.split(","):
            if name == "memory":
                memory(Path(scratch))
                continue
            job, pattern, write = jobs[name]
            job(write(market, Path(scratch)) if market else next(arguments.data.glob(pattern)))


if __name__ == "__main__":
    main()
