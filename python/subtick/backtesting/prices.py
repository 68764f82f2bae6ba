"""Read back the prices that a backtest wrote."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from subtick import documents
from subtick.backtesting import receipts
from subtick.backtesting.folder import MANIFEST, folder_name, price_files
from subtick.backtesting.settings import RELEASE
from subtick.errors import DataError

if TYPE_CHECKING:
    import polars as pl


def read_prices(
    folder: Path, instrument: str, date: str | datetime.date | None, columns: Sequence[str]
) -> pl.DataFrame:
    """These columns of an instrument's prices, in time order: on one date, or on all."""
    import polars as pl

    days = []
    for path in _files(folder, instrument, date):
        with path.open("rb") as file:
            try:
                days.append(pl.read_parquet(file, columns=list(columns)))
            except pl.exceptions.PolarsError as error:
                raise documents.damaged(path, error) from None
    table = pl.concat(days, rechunk=False)
    if not table["time"].is_sorted():
        raise ValueError(f"the days of {instrument} overlap in time; read one date at a time")
    return table


def _files(folder: Path, instrument: str, date: str | datetime.date | None) -> list[Path]:
    if not (folder / MANIFEST).is_file():
        raise DataError(f"is not the output folder of a backtest: it has no {MANIFEST}", folder)
    documents.read(folder / MANIFEST, "backtest")
    paths = price_files(folder / folder_name(instrument))
    if not paths:
        held = ", ".join(sorted(each.name for each in folder.iterdir() if price_files(each)))
        raise ValueError(f"{folder} has no prices of {instrument!r}; it has {held or 'none'}")
    if date is not None:
        span = f"{paths[0].stem} to {paths[-1].stem}"
        if not (paths := [path for path in paths if path.stem == str(date)]):
            raise ValueError(f"{folder} has no prices of {instrument} on {date}; it has {span}")
    settings = None
    for path in paths:
        if (receipt := receipts.read(path)) is None:
            raise documents.damaged(path, "it lacks the record that a backtest writes")
        # A folder may have been extended after an upgrade.
        found = {name: value for name, value in receipt["settings"].items() if name != RELEASE}
        if found != (settings := settings or found):
            raise ValueError(
                f"{paths[0]} and {path.name} are from runs with different settings; "
                "run the backtest on all days, or read one date at a time"
            )
    return paths
