"""Checks of an output's path, which come before any long work."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path


def check_table_name(path: Path) -> None:
    """Refuse a name that does not say which kind of table to write."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise ValueError(f"cannot write {path}: its name must end in .csv or .parquet")


def check_writable(path: Path) -> None:
    """Refuse a path at which no file can be made."""
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder; give the name of a file")
    if path.exists() and not path.is_file():
        raise OSError(f"cannot write {path}: it is no regular file; give the name of a file")
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"cannot write {path}: its folder is read-only")
    # A rename replaces a file whatever its mode.
    if path.exists() and not path.stat().st_mode & 0o222:
        raise PermissionError(f"cannot write {path}: it is read-only; choose another output")


def check_replaceable(path: Path | None, columns: Sequence[str]) -> None:
    """Refuse to replace a table unless it starts with these columns, as an earlier output does."""
    if path is None or not path.exists() or not path.stat().st_size:
        return
    if _columns(path)[: len(columns)] != list(columns):
        raise FileExistsError(
            f"cannot write {path}: it exists and is no output of this command; choose another "
            "output, and put no pattern such as *.csv right after -o"
        )


def check_not_inputs(
    outputs: Iterable[Path], inputs: Iterable[Path], fault: str = "is an input"
) -> None:
    """Refuse to write over an input, also under another name or through a link."""
    taken = {_identity(path) for path in inputs if path.exists()}
    for path in outputs:
        if path.exists() and _identity(path) in taken:
            raise ValueError(f"cannot write {path}: it {fault}; choose another output")


def is_csv(path: Path) -> bool:
    """Whether the name asks for CSV, and not for Parquet."""
    return path.suffix.lower() == ".csv"


def _columns(path: Path) -> list[str]:
    with path.open("rb") as file:
        if is_csv(path):
            return file.readline(4096).decode("utf-8-sig", "replace").rstrip().split(",")
        import polars as pl

        try:
            return list(pl.read_parquet_schema(file))
        except (OSError, pl.exceptions.PolarsError):
            return []


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
