"""The output folder: `backtest.json`, `scores.csv` and `INSTRUMENT/DATE.parquet`."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtick import documents
from subtick.files import atomic_write
from subtick.output_paths import check_writable

if TYPE_CHECKING:
    import polars as pl

MANIFEST, SCORES = "backtest.json", "scores.csv"
STALE = ".stale"
"""The suffix of older prices of a day that has since failed, or changed and got no new ones."""

_PLAIN_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.-]{0,78}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?")
_PARTIAL = f".{'[0-9a-f]' * 16}.partial"


def folder_name(instrument: str) -> str:
    """The instrument's own name if every system takes it as a plain one, or else a stand-in."""
    lower = instrument.lower()
    reserved = lower in (MANIFEST, SCORES) or _WINDOWS_DEVICE.fullmatch(lower)
    if _PLAIN_NAME.fullmatch(instrument) and not reserved:
        return instrument
    words = "_".join(re.findall("[A-Za-z0-9]+", instrument))[:40]
    digest = hashlib.sha256(instrument.encode(errors="backslashreplace")).hexdigest()
    return f"{words}_{digest[:10]}"


@contextmanager
def opened(folder: Path, instruments: Iterable[str], settings: dict[str, Any]) -> Iterator[None]:
    """Make the folder ready for one run, and keep other runs out of it meanwhile."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"cannot write to {folder}: it is a file; give a folder")
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / SCORES)
    with _locked(folder):
        if (folder / MANIFEST).exists():
            documents.read(folder / MANIFEST, "backtest")
        elif (folder / SCORES).exists():
            raise FileExistsError(f"{folder / SCORES} is not from a backtest; use another folder")
        documents.write(folder / MANIFEST, "backtest", {"settings": settings})
        # An earlier run's table would pass for this run's, should this one be killed.
        (folder / SCORES).unlink(missing_ok=True)
        _make_folders(folder, instruments)
        try:
            yield
        finally:
            for partial in [*folder.glob(_PARTIAL), *folder.glob(f"*/{_PARTIAL}")]:
                partial.unlink(missing_ok=True)


def check_shared(folder: Path) -> None:
    """Refuse to work on a machine that does not see the folder."""
    if not (folder / MANIFEST).is_file():
        raise FileNotFoundError(
            f"the worker does not see {folder}; every worker needs the inputs and the output "
            "folder at the same paths as this machine"
        )


def write_scores(folder: Path, table: pl.DataFrame) -> None:
    """Write the table as CSV. An apostrophe keeps text from running as a spreadsheet formula."""
    import polars as pl

    # Some spreadsheets also start a new cell at a semicolon, a tab or a line break.
    text = pl.col(pl.String).str.replace_all(r"(^|[;\t\r\n])([\s\x22]*[=+\-@])", "${1}'${2}")
    with atomic_write(folder / SCORES) as file:
        table.with_columns(text).write_csv(file)


def price_files(folder: Path) -> list[Path]:
    """The files of prices in an instrument's folder, by date."""
    return sorted(folder.glob("????-??-??.parquet"))


def _make_folders(folder: Path, instruments: Iterable[str]) -> None:
    alike: dict[str, Path] = {}
    for instrument in instruments:
        path = folder / folder_name(instrument)
        path.mkdir(exist_ok=True)
        if (other := alike.setdefault(path.name.lower(), path)).name != path.name and (
            other.samefile(path)
        ):
            raise ValueError(
                f"this disk takes {other.name} and {path.name} for one name; "
                "run them into separate folders"
            )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(
                f"another backtest is writing to {folder}; wait for it, or use another folder"
            ) from None
        except OSError:
            pass  # Some network disks have no locks.
        yield
    finally:
        # Closing is not enough if the user's executor has forked since.
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_UN)
        os.close(handle)
