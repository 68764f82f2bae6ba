"""The record in each Parquet file of what it was made from, by which a rerun skips it.

Prices, scores and record are one file, so a kill cannot leave one without the others.
"""

from __future__ import annotations

import datetime
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from subtick import documents
from subtick.backtesting.days import Day
from subtick.backtesting.folder import MANIFEST, STALE
from subtick.backtesting.results import Result
from subtick.backtesting.settings import Settings

_KEY = "subtick"


def metadata(
    result: Result, settings: Settings, earlier: Sequence[Day], looked_back: int
) -> dict[str, str]:
    """The Parquet metadata of a result that depends on the last `looked_back` earlier days."""
    receipt = {
        "version": documents.VERSIONS["backtest"],
        "day": [result.day.instrument, str(result.day.date)],
        "settings": settings.content(),
        "looked_back": looked_back,
        "inputs": _inputs(result.day, earlier, looked_back),
        "own_input": documents.checksum(result.day.stamp),
        "own_paths": list(map(_digest, result.day.files)),
        "result": {name: value for name, value in vars(result).items() if name != "day"},
    }
    return {_KEY: json.dumps({**receipt, "sha256": documents.checksum(receipt)})}


def read(path: Path) -> dict[str, Any] | None:
    """The receipt in a file; None if it is missing, damaged or not ours. A newer one is refused."""
    try:
        receipt = json.loads((_metadata(path) or {})[_KEY])
    except (OSError, ValueError, KeyError):
        return None
    if not isinstance(receipt, dict) or type(receipt.get("version")) is not int:
        return None
    documents.check_not_newer(path, "backtest", receipt["version"])
    return receipt if receipt.pop("sha256", None) == documents.checksum(receipt) else None


def check_replaceable(folder: Path, day: Day) -> None:
    """Refuse a day whose files in the output folder are not from a backtest of this format."""
    prices = folder / day.output
    for path in (prices, prices.with_suffix(STALE)):
        if not path.exists() or read(path) is not None:
            continue
        # Damage can take the receipt with it, and then only the folder tells whose file it is.
        if path == prices and path.is_file() and (folder / MANIFEST).is_file():
            found = _metadata(path)
            if found is None or _KEY in found:
                continue
        raise FileExistsError(f"{path} is not from a backtest; move it, or use another folder")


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


def is_of_other_input(folder: Path, day: Day) -> bool:
    """Whether an earlier run priced this day from files that have changed since."""
    made_from = (read(folder / day.output) or {}).get("own_input")
    return made_from not in (None, documents.checksum(day.stamp))


def recognised(folder: Path, days: Sequence[Day]) -> list[Day]:
    """The days, of which unreadable files get the instrument and date that an earlier run found."""
    unknown = {_digest(day.path): day for day in days if day.date is None}
    known = [day for day in days if day.date]
    taken = {folder / day.output for day in known}
    for path in sorted(
        [*folder.glob("*/*.parquet"), *folder.glob(f"*/*{STALE}")] if unknown else ()
    ):
        receipt = {} if path.with_suffix(".parquet") in taken else read(path) or {}
        if lost := [unknown.pop(own) for own in receipt.get("own_paths", ()) if own in unknown]:
            instrument, date = receipt["day"]
            files = tuple(day.path for day in lost)
            day = replace(lost[0], instrument=instrument, date=datetime.date.fromisoformat(date))
            known.append(replace(day, files=files))
    return sorted(known, key=attrgetter("instrument", "date")) + list(unknown.values())


def _digest(path: Path) -> str:
    """Prices may be passed on, and should not show where their inputs lie."""
    return documents.checksum(str(path))


def _metadata(path: Path) -> dict[str, str] | None:
    """None for anything but a whole Parquet file."""
    if path.is_file():
        import polars as pl

        with path.open("rb") as file, suppress(OSError, ValueError, pl.exceptions.PolarsError):
            return pl.read_parquet_metadata(file)
    return None


def _inputs(day: Day, earlier: Sequence[Day], looked_back: int) -> str:
    return documents.checksum([each.stamp for each in [*earlier[-looked_back:], day]])
