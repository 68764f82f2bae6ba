"""Works out from its first lines how a text file holds a table."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from subtick.errors import DataError

SAMPLE_LINES = 100
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMERIC = re.compile(r"""[\s"']*[-+−$€£]*\.?\d""")
# Numbers in which the mark cannot be one of thousands, in lines of one cell each.
_DECIMAL = r"(?m)^\W?(?:\d+{0}(?:\d\d?|\d{{4,}})|(?:0|\d{{4,}}){0}\d+|\d.*[{1}{2}]\d{{3}}{0}\d+)$"
_GROUPING = " '’\u00a0\u202f"
_DECIMAL_COMMA = re.compile(_DECIMAL.format(",", ".", _GROUPING))
_DECIMAL_POINT = re.compile(_DECIMAL.format(r"\.", ",", _GROUPING))


@dataclass(frozen=True)
class Layout:
    """Where a table's cells are in a text."""

    separator: str
    names: list[str]
    """Empty if there is no header."""
    start: int
    """The number of lines before the first row of data, the header among them."""
    width: int
    sample: list[list[str]]
    """The first rows of data."""

    @property
    def filled_width(self) -> int:
        """The width without the empty field after a separator that ends every row."""
        return self.width - (not self.names and not any(row[-1] for row in self.sample))

    def has_dots(self, columns: list[int]) -> bool:
        """Whether a cell in these columns has a dot."""
        return any("." in row[index] for row in self.sample for index in columns)

    def decimal_mark(self, columns: list[int]) -> str | None:
        """The mark that the numbers in these columns show, if they leave no doubt."""
        cells = "\n".join(row[index] for row in self.sample for index in columns)
        commas = len(_DECIMAL_COMMA.findall(cells)) if "," in cells else 0
        points = len(_DECIMAL_POINT.findall(cells)) if "." in cells else 0
        if commas > points:
            return ","
        return "." if points or (self.separator == "," and "." in cells) else None


def wide_encoding(head: bytes) -> str | None:
    """The encoding of a text whose characters take several bytes each."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(head[:400]) and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def find_layout(lines: list[str]) -> Layout:
    """The layout of a text that starts with these lines."""
    separator, rows, width = _split(lines)
    is_data = (i for i, row in enumerate(rows) if sum(map(_is_numeric, row)) >= 2)
    start = next(is_data, len(rows))
    filled = [0 if any(map(_is_numeric, row)) else sum(map(bool, row)) for row in rows[:start]]
    names: list[str] = []
    if max(filled, default=0) >= max(3, width // 2):
        # Titles fill fewer cells than the header does, and come before it.
        start = len(filled) - filled[::-1].index(max(filled))
        names = rows[start - 1]
        # A separator may end the header and not the rows, or the rows and not the header.
        if len(names) == width - 1 and not any(row[-1] for row in rows if len(row) == width):
            names = [*names, ""]
        elif len(names) == width + 1 and not names[-1]:
            names = names[:-1]
        width = len(names)
    sample = [row for row in rows[start:] if len(row) == width and any(row) and row != names]
    if not names and not sample:
        raise DataError("it is no table of tick data, nor in a format that subtick knows")
    return Layout(separator, names, start, width, sample)


def _is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.match(cell))


def _split(lines: list[str]) -> tuple[str, list[list[str]], int]:
    """The separator that cuts most lines alike, the cells of each line, and their usual number."""
    best: tuple[float, str, int] = (0, ",", 0)
    for separator in "\t;|,":
        cut = (len(_cells(line, separator)) for line in lines[:40] if separator in line)
        widths = Counter(width for width in cut if width >= 3)
        for width, count in widths.most_common(1):
            # Decimal commas cut lines alike too, so commas have to do clearly better.
            score = count * (0.6 if separator == "," else 1)
            best = max(best, (score, separator, width), key=lambda choice: choice[0])
    _, separator, width = best
    return separator, [_cells(line, separator) for line in lines], width


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return list(map(str.strip, cells))
