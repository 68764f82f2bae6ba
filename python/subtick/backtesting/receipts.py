"""The record in each Parquet file of what it was made from, by which a rerun skips it.

Prices, scores and record are one file, so a kill cannot leave one without the others.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from subtick import documents
from subtick.backtesting.days import Day
from subtick.backtesting.results import Result
from subtick.backtesting.settings import Settings

_KEY = "subtick"


def metadata(
    result: Result, settings: Settings, earlier: Sequence[Day], looked_back: int
) -> dict[str, str]:
    """The Parquet metadata of a result that depends on the last `looked_back` earlier days."""
    receipt = {
        "version": documents.VERSIONS["backtest"],
        "settings": settings.content(),
        "looked_back": looked_back,
        "inputs": _inputs(result.day, earlier, looked_back),
        "result": {name: value for name, value in vars(result).items() if name != "day"},
    }
    return {_KEY: json.dumps({**receipt, "sha256": documents.checksum(receipt)})}


def read(path: Path) -> dict[str, Any] | None:
    """The receipt in a file; None if the file is missing, damaged or not ours."""
    import polars as pl

    try:
        with path.open("rb") as file:
            receipt: dict[str, Any] = json.loads(pl.read_parquet_metadata(file)[_KEY])
        return receipt if receipt.pop("sha256") == documents.checksum(receipt) else None
    except (OSError, ValueError, KeyError, pl.exceptions.PolarsError):
        return None


def finished(folder: Path, day: Day, settings: Settings, earlier: Sequence[Day]) -> Result | None:
    """The result of an earlier run, if its inputs and settings were the same."""
    receipt = read(folder / day.output)
    if (
        receipt is not None
        and receipt["settings"] == settings.content()
        and receipt["inputs"] == _inputs(day, earlier, receipt["looked_back"])
    ):
        return Result(day, **receipt["result"])
    return None


def _inputs(day: Day, earlier: Sequence[Day], looked_back: int) -> str:
    return documents.checksum([each.stamp for each in [*earlier[-looked_back:], day]])
