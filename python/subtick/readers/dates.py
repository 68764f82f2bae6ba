"""Dates and times of day, written as text."""

from __future__ import annotations

from contextlib import suppress
from datetime import date, datetime

import numpy as np

from subtick.arrays import Ints
from subtick.readers.chunk import Chunk
from subtick.readers.lazy import pl
from subtick.sessions import EPOCH
from subtick.times import DAY, NANOSECONDS

_MOMENT = (
    r"(?i)^(?<date>.*?)[T\s_,-]*(?<hour>[01]?\d|2[0-3]):(?<minute>[0-5]\d)"
    r"(?::(?<second>[0-5]\d)(?:[.,:](?<fraction>\d+))?)?\s*(?:(?<half>[AP])\.?M\.?)?"
    r"\s*(?<zone>(?:Z|UTC|GMT)?(?:(?<sign>[+-])(?<hours>[01]?\d):?(?<minutes>[0-5]\d)?)?)$"
)
_COMPACT = r"^(\d{8})[T _-](\d\d)(\d\d)(\d\d)[.,]?(\d*)"
_PLAIN = ["%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"]
_PLAIN += ["%d%b%Y", "%a %d %b %Y", "%a %b %d %Y", "%A %B %d %Y", "%A %d %B %Y", "%Y %b %d"]
_ORDERED = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"]}
_MARKS = str.maketrans("-/.,", "    ")
_MOST_DAYS = 2**63 // DAY - 2
_MOST_DATES = 50_000
NOT_A_TIME = "is not a time; write it as 2024-03-08 14:30:00.25, or as a number"


class Calendar:
    """Reads the dates of one file, which keeps to one order of day and month."""

    def __init__(self, order: str | None) -> None:
        self._orders = [order] if order else list(_ORDERED)

    def days(self, chunk: Chunk, name: str, dates: pl.Series) -> Ints:
        """The nanoseconds from the epoch to each date's midnight. An empty date gives 0."""
        written = dates.unique(maintain_order=True)
        chunk.refuse(name, dates.is_in(written[_MOST_DATES:].implode()), NOT_A_TIME)
        readings = {order: [_day(text, order) for text in written] for order in self._orders}
        if any("." in text for text in written) and len(self._orders) > 1:
            del readings["mdy"]  # Nobody writes the month first with dots.
        fewest = min(days.count(None) for days in readings.values())
        self._orders = [order for order, days in readings.items() if days.count(None) == fewest]
        days, others = readings[self._orders[0]], readings[self._orders[-1]]
        index = dates.cast(pl.Enum(written)).to_physical().to_numpy()
        chunk.refuse(name, np.array([day is None for day in days])[index], NOT_A_TIME)
        problem = "may have the day or the month first; set date_order to dmy or mdy"
        chunk.refuse(name, np.not_equal(np.array(days), np.array(others))[index], problem)
        return (np.array(days, np.int64) * DAY).take(index)

    def moments(self, chunk: Chunk, cells: pl.Series) -> tuple[Ints, bool]:
        """The nanoseconds of each cell, and whether they are UTC rather than a wall clock's."""
        if (iso := _iso(cells)) is not None:
            return iso
        cells = cells.str.replace(_COMPACT, "${1} ${2}:${3}:${4}.${5}0")
        cells = cells.zip_with(cells.str.contains(":"), cells + " 00:00")
        parts = cells.str.extract_groups(_MOMENT).struct.unnest()
        chunk.refuse("time", parts["hour"].is_null(), NOT_A_TIME)
        zoned = parts["zone"] != ""
        chunk.refuse("time", zoned != zoned[0], "differs from the first row in having a zone")

        def number(name: str) -> pl.Expr:
            return pl.col(name).cast(pl.Int64, strict=False).fill_null(0)

        afternoon = pl.col("half").str.to_uppercase() == "P"
        hour = (number("hour") % 12 + 12 * afternoon.cast(pl.Int64)).fill_null(number("hour"))
        offset = 60 * number("hours") + number("minutes")
        offset = pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset)
        seconds = 60 * (60 * hour + number("minute") - offset) + number("second")
        fraction = pl.col("fraction").str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False)
        clock = parts.select(seconds * NANOSECONDS + fraction.fill_null(0)).to_series().to_numpy()
        dated = parts["date"] != ""
        chunk.refuse("time", dated != dated[0], "differs from the first row in having a date")
        return self.days(chunk, "time", parts["date"]) + clock, zoned[0]


def _iso(cells: pl.Series) -> tuple[Ints, bool] | None:
    """The usual spellings, which polars parses several times faster than the pattern."""
    first = cells[0]
    if len(first) < 19 or first[10] not in "T ":
        return None
    suffix = "Z" if first.endswith("Z") else "%#z" if {*first[19:]} & {*"+-"} else ""
    spelling = f"%Y-%m-%d{first[10]}%H:%M:%S%.f{suffix}"
    # Years beyond the reach of nanoseconds would wrap around.
    if not ((cells >= "17") & (cells < "226")).all():
        return None
    with suppress(pl.exceptions.PolarsError):
        parsed = cells.str.to_datetime(spelling, time_unit="ns", cache=False)
        return parsed.to_physical().to_numpy(), bool(suffix)
    return None


def _day(text: str, order: str) -> int | None:
    """The days since the epoch."""
    if not text:
        return 0
    words = " ".join(text.translate(_MARKS).split())
    for spelling in _PLAIN + _ORDERED[order] if len(words) >= 6 else []:
        with suppress(ValueError):
            day: date = datetime.strptime(words, spelling).date()
            if abs((day - EPOCH).days) < _MOST_DAYS and (len(words) == 8 or not words.isdigit()):
                return (day - EPOCH).days
    return None
