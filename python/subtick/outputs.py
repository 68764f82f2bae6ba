"""Write prices and other tables, as CSV or Parquet."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from subtick import _core
from subtick.arrays import contiguous
from subtick.estimate import Estimate
from subtick.files import atomic_write
from subtick.output_paths import is_csv

if TYPE_CHECKING:
    import polars as pl

PRICE_COLUMNS = ("time", "bid", "ask", "price", "lower", "upper")


def write_prices(estimate: Estimate, path: Path, metadata: dict[str, str] | None = None) -> None:
    """Write the `PRICE_COLUMNS`. Only Parquet keeps the metadata."""
    tape = estimate.tape
    rows = slice(None) if estimate.time is tape.time else tape._rows_at(estimate.time)
    prices = {
        "bid": tape._prices(tape.bid_ticks[rows]),
        "ask": tape._prices(tape.ask_ticks[rows]),
    } | {name: getattr(estimate, name) for name in ("price", "lower", "upper")}
    if is_csv(path):
        import polars as pl

        write_table(pl.DataFrame({"time": estimate.time} | prices), path)
        return
    columns = [(name, contiguous(values, np.float64)) for name, values in prices.items()]
    time = contiguous(estimate.time, np.int64)
    with atomic_write(path) as file:
        file.write(_core.pricing.price_file(time, columns, list((metadata or {}).items())))


def write_table(table: pl.DataFrame, path: Path) -> None:
    """Write CSV or Parquet, as the name says, whole or not at all."""
    with atomic_write(path) as file:
        if is_csv(path):
            table.write_csv(file)
        else:
            # The lowest level takes half the time of the usual one, for a third more bytes.
            table.write_parquet(file, compression="zstd", compression_level=1)
