"""Tables of any kind, read a chunk at a time: frames and Parquet here, text in `text`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta, timezone
from functools import partial
from operator import add
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from subtick.errors import DataError
from subtick.readers.chunk import Chunk, key
from subtick.readers.lazy import pl
from subtick.readers.source import Notes

Column: TypeAlias = tuple[int, type[np.generic] | None]
"""An index, and the type that clean text has there; None for a time of any kind."""
Wanted: TypeAlias = Mapping[str, Column]
"""Each role's column."""
Select: TypeAlias = Callable[[list[str], int | None], "pl.LazyFrame"]
"""Gives the columns of these names: so many of their first rows, or all."""

_CHUNK_ROWS = 1 << 20
_FIRST_ROWS = 100
_HOUR = timedelta(hours=1)


class Table(ABC):
    """Columns with names, or with none if the file has no header."""

    path: Path | None
    names: list[str]
    width: int
    first_row: Sequence[str] = ()
    """The cells of the first row of a text file, by which one without a header is known."""
    member: str = ""
    """The name of the file inside a zip."""

    @abstractmethod
    def chunks(self, wanted: Wanted, notes: Notes) -> Iterator[Chunk]:
        """The wanted columns, in chunks that are not empty."""

    @abstractmethod
    def first_cells(self, index: int) -> list[str]:
        """The first rows of a column as text, unless its type rules out names and codes."""

    def find(self, *names: str) -> int | None:
        """The column that has the first of these names, whatever its case and punctuation."""
        keys = [key(name) for name in self.names]
        for name in map(key, names):
            if keys.count(name) > 1:
                raise DataError(f"two columns are named {self.names[keys.index(name)]}", self.path)
            if name in keys:
                return keys.index(name)
        return None

    def has(self, *names: str) -> bool:
        """Whether there is a column of each name."""
        return set(map(key, names)) <= set(map(key, self.names))

    def column(self, *names: str) -> int:
        """As `find`, for a column that must be there."""
        if (index := self.find(*names)) is None:
            raise DataError(f"it has no column {names[0]}; {self.listing()}", self.path)
        return index

    def listing(self) -> str:
        """The columns, for a message."""
        shown = ", ".join(name[:40] for name in self.names[:30])
        return f"its columns are {shown}" if self.names else "it has no header"


class FrameTable(Table):
    """A table whose columns have types."""

    def __init__(self, names: list[str], select: Select, path: Path | None) -> None:
        self.path, self.names, self.width = path, names, len(names)
        self._select = select

    def chunks(self, wanted: Wanted, notes: Notes) -> Iterator[Chunk]:
        names = {role: self.names[index] for role, (index, _) in wanted.items()}
        columns = self._select(list(dict.fromkeys(names.values())), None)
        start = 0
        while True:
            with polars_errors(self.path):
                rows = columns.slice(start, _CHUNK_ROWS).collect()
            if rows.height:
                cells = {role: rows[name].alias(role) for role, name in names.items()}
                yield Chunk(cells, self.path, partial(add, start + 1))
            if rows.height < _CHUNK_ROWS:
                return
            start += _CHUNK_ROWS

    def first_cells(self, index: int) -> list[str]:
        with polars_errors(self.path):
            column = self._select([self.names[index]], _FIRST_ROWS).collect().to_series()
        kind = column.dtype
        is_label = kind.is_integer() or kind in (pl.String, pl.Categorical, pl.Enum)
        return [str(cell).strip() for cell in column.drop_nulls()] if is_label else []


@contextmanager
def polars_errors(path: Path | None) -> Iterator[None]:
    """Turns what polars raises on a bad file into a `DataError`."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise DataError(f"the table is truncated or damaged ({cause})", path) from None


def lazy_table(frame: pl.LazyFrame, path: Path | None = None) -> FrameTable:
    """A table that polars scans."""
    with polars_errors(path):
        names = frame.collect_schema().names()

    def select(some: list[str], rows: int | None) -> pl.LazyFrame:
        # By position, since polars takes some names for patterns.
        columns = frame.select(pl.nth(list(map(names.index, some))))
        return columns if rows is None else columns.head(rows)

    return FrameTable(names, select, path)


def frame_table(frame: Any) -> FrameTable:
    """A polars, pandas or Arrow table, a dict of columns or a structured array."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return lazy_table(frame.lazy())
    if hasattr(frame, "reset_index") and hasattr(frame, "columns"):
        return _pandas_table(frame)
    is_records = isinstance(frame, np.ndarray) and frame.dtype.names
    if not (is_records or isinstance(frame, Mapping) or hasattr(frame, "__arrow_c_stream__")):
        raise TypeError(
            f"frame must be a polars, pandas or Arrow table, or a dict of columns, "
            f"not {type(frame).__name__}; for a file, use subtick.read"
        )
    if isinstance(frame, Mapping):
        frame = {name: _in_polars_unit(values) for name, values in frame.items()}
    try:
        return lazy_table(pl.DataFrame(frame, strict=False).lazy())
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"frame is no table: {error}") from None


def _pandas_table(frame: Any) -> FrameTable:
    """Converts column by column, which needs no pyarrow and skips what is not wanted."""
    columns = {str(name): column for name, column in frame.items()}
    if len(columns) < frame.shape[1]:
        raise DataError("two columns have the same name")
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or index.dtype.kind in "Mm":
            columns.setdefault("time" if name is None else str(name), index)

    def select(names: list[str], rows: int | None) -> pl.LazyFrame:
        return pl.LazyFrame({name: _from_pandas(columns[name].array[:rows]) for name in names})

    return FrameTable(list(columns), select, None)


def _from_pandas(column: Any) -> pl.Series:
    if (zone := getattr(column.dtype, "tz", None)) is None:
        values = _in_polars_unit(np.asarray(column))
        return pl.Series(values if values.dtype.kind in "iufMm" else values.astype(str))
    unit = getattr(column.dtype, "unit", "ns")
    utc = pl.Series(_in_polars_unit(np.asarray(column, f"datetime64[{unit}]")))
    offset = zone.utcoffset(None) or timedelta()
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or _zone_of(offset)
    if name:
        return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(name)
    # As text, an offset that has no name makes a session ask for `timezone`.
    return (utc + offset).dt.to_string("%FT%T%.f") + str(timezone(offset)).removeprefix("UTC")


def _zone_of(offset: timedelta) -> str | None:
    """The name of an offset of whole hours. Such names have the opposite sign."""
    if offset % _HOUR or not -12 <= offset // _HOUR <= 14:
        return None
    return f"Etc/GMT{-offset // _HOUR:+}" if offset else "UTC"


def _in_polars_unit(values: Any) -> Any:
    """polars takes times in ms, µs and ns only. A finer unit than needed could overflow."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "Mm":
        return values
    exact = (f"{values.dtype.kind}8[{unit}]" for unit in ("ms", "us"))
    fitting = (dtype for dtype in exact if np.can_cast(values.dtype, dtype))
    return values.astype(next(fitting, f"{values.dtype.kind}8[ns]"), copy=False)
