"""The package's exceptions and warnings."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class DataError(ValueError):
    """A file cannot be used. It names the file, the row (counted from 1) and the cause."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, row: int | None = None
    ) -> None:
        super().__init__(cause, path, row)
        self.cause = cause
        self.path = path
        self.row = row

    def __str__(self) -> str:
        place = [] if self.path is None else [os.fspath(self.path)]
        place += [] if self.row is None else [f"row {self.row}"]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class SubtickWarning(UserWarning):
    """The base of the package's warnings."""


class SmallTickWarning(SubtickWarning):
    """The spread is often wider than one tick, so the model does not suit the instrument."""


class DataWarning(SubtickWarning):
    """Rows were dropped or mended, more than real feeds usually need."""


class FitWarning(SubtickWarning):
    """A fit did not converge, or the data says too little for it."""


_collected: ContextVar[list[SubtickWarning] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[SubtickWarning]]:
    """Gather this thread's warnings in a list. `warnings.catch_warnings` is not thread-safe."""
    found: list[SubtickWarning] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def warn(message: str, category: type[SubtickWarning]) -> None:
    """Warn at the line of the user's code that called into the package."""
    if (found := _collected.get()) is not None:
        found.append(category(message))
        return
    package = f"{Path(__file__).parent}{os.sep}"
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
