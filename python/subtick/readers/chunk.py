"""Some rows of a table, and their cells as numbers or codes. Errors name the row."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from subtick.arrays import Floats, Ints, translated
from subtick.errors import DataError
from subtick.readers.lazy import pl, polars_type
from subtick.readers.source import Instrument, Notes

Words: TypeAlias = tuple[list[str], NDArray[Any]]
"""The different values of a column, and the index of each row's."""

_MISSING = ["", "-", "--", "na", "n/a", "#n/a", "nan", "nat", "<na>", "none", "null", r"\n"]
_INFINITY_BITS = np.float64(np.inf).view(np.uint64)
_PADDING = " \t\r\u00a0\u202f\u200b\ufeff\"'"


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("μ", "u"))


@dataclass(frozen=True)
class Chunk:
    """Columns named for their roles."""

    columns: Mapping[str, pl.Series | NDArray[Any] | Words]
    """Arrays and words come from the parser of plain text, and have no missing cells."""
    path: Path | None
    row: Callable[[int], int]
    """The row of the file, counted from 1, at an index of the columns."""
    decimal: str | None = "."
    """The decimal mark of numbers that are still text; None if the file leaves it open."""
    digits_only: Collection[str] = ()
    """The columns in which the parser of plain text met nothing but digits."""

    def __len__(self) -> int:
        column = next(iter(self.columns.values()))
        return len(column[1] if isinstance(column, tuple) else column)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def column(self, name: str) -> pl.Series:
        """The cells as they came."""
        if isinstance(column := self.columns[name], tuple):
            values, index = column
            return pl.Series(values, dtype=pl.String).gather(index.astype(np.uint32))
        return pl.Series(name, column) if isinstance(column, np.ndarray) else column

    def refuse(self, name: str, bad: pl.Series | NDArray[np.bool_], problem: str) -> None:
        """Raise for the first row that is `bad`. The problem reads on from the cell's value."""
        if bad.any():
            index = int(pl.Series(bad).arg_true()[0])
            value = self.column(name).slice(index, 1).cast(pl.String, strict=False)[0]
            cause = f"{name} {value[:60]!r} {problem}" if value else f"{name} is missing"
            raise DataError(cause, self.path, self.row(index))

    def text(self, name: str) -> pl.Series:
        """The cells without padding, and null where they say that a value is missing."""
        column = self.column(name)
        if column.dtype.is_nested() or column.dtype == pl.Object:
            raise DataError(f"{name} holds values of type {column.dtype}", self.path)
        try:
            cells = column.cast(pl.String).str.strip_chars(_PADDING)
        except pl.exceptions.ComputeError:
            raise DataError(f"{name} holds bytes that are not UTF-8 text", self.path) from None
        return cells.set(cells.str.to_lowercase().is_in(_MISSING).fill_null(False), None)

    def plain_numbers(self, name: str) -> pl.Series:
        """The text of numbers with a decimal point, and without grouping or a currency sign."""
        cells = self.text(name).str.replace("−", "-").str.replace_all(r"\s*\p{Sc}\s*", "")
        group = r"[.\s'’]" if self.decimal == "," else r"[,\s'’]"
        mark = "," if self.decimal == "," else r"\."
        grouped = cells.str.contains(rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d*)?$")
        if self.decimal is None:
            problem = "may hold a decimal comma or a thousands mark; set decimal to ',' or '.'"
            self.refuse(name, cells.str.contains(r"^[+-]?\d+,\d{3}$"), problem)
        cells = cells.str.replace_all(group, "").zip_with(grouped.fill_null(False), cells)
        if self.decimal != ",":
            return cells
        problem = "has a decimal point, where other rows have a decimal comma"
        self.refuse(name, cells.str.contains(r"^[+-]?\d*\.\d+$"), problem)
        return cells.str.replace(",", ".")

    def whole_up_to(self, name: str, most: int) -> Ints | None:
        """The numbers, if the parser has read them as integers from 0 to `most`: the quick case."""
        values = self.columns[name]
        if not isinstance(values, np.ndarray) or values.dtype != np.int64:
            return None
        return values if values.view(np.uint64).max() <= most else None

    def _parsed_sizes(self, name: str) -> Floats | None:
        """The numbers, if the parser has read them and all are finite and not negative."""
        values = self.columns[name]
        if not isinstance(values, np.ndarray):
            return None
        floats = values.astype(np.float64, copy=False)
        # As bits, negative numbers and NaN are above infinity, so one pass is enough.
        is_plain = name in self.digits_only or floats.view(np.uint64).max() < _INFINITY_BITS
        return floats if is_plain else None

    def numbers(self, name: str, required: bool = False) -> Floats:
        """Finite numbers, and NaN for missing ones unless they are `required`."""
        if (parsed := self._parsed_sizes(name)) is not None:
            return parsed
        column = self.column(name)
        if column.dtype == pl.Float32 or isinstance(column.dtype, pl.Decimal):
            # Through text, 13.88 stays 13.88 and does not become 13.880000114.
            column = column.cast(pl.String).cast(pl.Float64)
        elif not column.dtype.is_numeric():
            cells = self.plain_numbers(name)
            column = cells.cast(pl.Float64, strict=False)
            self.refuse(name, column.is_null() & cells.is_not_null(), "is not a number")
        values = np.asarray(column.to_numpy(), np.float64)
        if column.dtype.is_integer() and not column.has_nulls():
            return values
        if not (finite := np.isfinite(values)).all():
            self.refuse(name, ~finite if required else np.isinf(values), "is not a finite number")
        return values

    def sizes(self, name: str, required: bool = False) -> Floats:
        """Numbers that cannot be negative."""
        if (parsed := self._parsed_sizes(name)) is not None:
            return parsed
        values = self.numbers(name, required)
        self.refuse(name, values < 0, "is negative")
        return values

    def integers(self, name: str, dtype: type[np.integer[Any]] = np.int64) -> NDArray[Any]:
        """Whole numbers, none missing."""
        parsed = self.columns[name]
        if isinstance(parsed, np.ndarray) and parsed.dtype == dtype:
            return parsed
        column = self.column(name)
        if not column.dtype.is_integer():
            column = self.plain_numbers(name).str.replace(r"\.0*$", "")
            if (has_exponent := column.str.contains("[eE]")).any():
                value = column.cast(pl.Float64, strict=False)
                exact = has_exponent & (value == value.floor()) & (value.abs() < 2**53)
                whole = value.cast(pl.Int64, strict=False).cast(pl.String)
                column = whole.zip_with(exact.fill_null(False), column)
        column = column.cast(polars_type(dtype), strict=False)
        if column.has_nulls():
            self.refuse(name, column.is_null(), "is not a whole number in range")
        return column.to_numpy()

    def distinct(self, name: str) -> Words:
        """A column that has few different values."""
        if isinstance(words := self.columns[name], tuple):
            values, index = words
            return [value.strip(_PADDING) for value in values], index
        column = self.column(name)
        if not isinstance(column.dtype, pl.Enum):
            cells = column if column.dtype == pl.String else self.text(name)
            cells = cells.fill_null("")
            if (cells == cells[0]).all():
                return [cells[0].strip(_PADDING)], np.zeros(len(self), np.intp)
            column = cells.cast(pl.Enum(cells.unique()))
        self.refuse(name, column.is_null(), "is missing")
        values = [value.strip(_PADDING) for value in column.dtype.categories]  # type: ignore[attr-defined]
        return values, column.to_physical().cast(pl.UInt32).to_numpy()

    def decode(self, name: str, code: Callable[[str], int | None], expected: str) -> NDArray[Any]:
        """The byte that `code` gives to each cell; it gives None to a cell that it rejects."""
        values, index = self.distinct(name)
        codes = [code(value) for value in values]
        if None in codes:
            self.refuse(name, np.array([c is None for c in codes])[index], f"is not {expected}")
        if len(set(codes)) == 1:
            return np.full(len(self), codes[0], np.uint8)
        table = np.array(codes, np.uint8)
        return translated(index, table) if index.dtype == np.uint8 else table.take(index)

    def codes(self, name: str, meanings: Mapping[str, int]) -> NDArray[np.uint8]:
        """The meaning of each cell, whatever its case and punctuation."""
        by_key = {key(word): meaning for word, meaning in meanings.items()}
        expected = f"one of {', '.join(filter(None, meanings))}"
        return self.decode(name, lambda value: by_key.get(key(value) or value), expected)

    def instruments(self, name: str, notes: Notes, publisher: str = "") -> NDArray[np.int64]:
        """A key of `notes.instruments` for each row."""
        symbols, index = self.distinct(name)
        symbols = [unicodedata.normalize("NFC", symbol) for symbol in symbols]
        if any(garbled := ["\ufffd" in symbol for symbol in symbols]):
            self.refuse(name, np.array(garbled)[index], "is not UTF-8; save the file as UTF-8")
        if "" in symbols and len(symbols) > 1:
            self.refuse(name, index == symbols.index(""), "is missing")
        publishers, by = self.distinct(publisher) if publisher in self else ([""], 0)
        pairs = [(symbol, publishers[0]) for symbol in symbols]
        if len(publishers) > 1:
            present, index = np.unique(
                index.astype(np.int64) * len(publishers) + by, return_inverse=True
            )
            codes = (divmod(code, len(publishers)) for code in present.tolist())
            pairs = [(symbols[symbol], publishers[number]) for symbol, number in codes]
        notes.instruments.update({hash(pair): Instrument(*pair) for pair in pairs})
        return np.array(list(map(hash, pairs)), np.int64).take(index)
