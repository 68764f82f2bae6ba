"""Checks of an output's path, which come before any long work."""

from __future__ import annotations

import os
from collections.abc import Iterable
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


def check_not_inputs(
    outputs: Iterable[Path], inputs: Iterable[Path], fault: str = "is an input"
) -> None:
    """Refuse to write over an input, also under another name or through a link."""
    taken = {_identity(path) for path in inputs if path.exists()}
    for path in outputs:
        if path.exists() and _identity(path) in taken:
            raise ValueError(f"cannot write {path}: it {fault}; choose another output")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
