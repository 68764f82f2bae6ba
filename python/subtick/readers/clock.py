"""Turns a table's times into nanoseconds, and infers their unit."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.readers.chunk import Chunk
from subtick.readers.dates import NOT_A_TIME, Calendar
from subtick.readers.lazy import pl
from subtick.readers.options import UNITS, Options
from subtick.readers.source import Notes
from subtick.times import DAY, FIRST_DATED_SECOND, NANOSECONDS

# Seconds since the epoch from 1990 to 2100. No number is such a date in two units.
_EARLIEST, _LATEST = FIRST_DATED_SECOND, 4_102_444_800
# Spreadsheets count the years 2000 to 2040 so, and seconds since midnight look the same.
_SPREADSHEET_DAYS, _ROWS_A_DAY = range(36_526, 51_136), 1000
_TIMES_SAMPLED = 2000
_SCIENTIFIC = r"^(?<sign>[+-]?)(?<before>\d*)\.?(?<after>\d*)[eE](?<power>[+-]?0*[12]?\d)$"
_NUMBER = re.compile(r"[+-]?[\d\s',]*([.,]\d*)?([eE][+-]?\d+)?")
_LOCAL_OFFSET = re.compile(r"[+-](?!00(:?00)?$)\d\d(:?\d\d)?$")
_ASK_FOR_UNIT = "set time_unit to s, ms, us or ns"


class Likeness(IntEnum):
    """How much a table looks like a tape's own, whose integers are nanoseconds from any zero."""

    NONE = 0
    SOME = 1
    EXACT = 2


class Clock:
    """Reads the column `time`, with `date` if there is one. The first chunk settles the unit."""

    def __init__(
        self,
        options: Options,
        notes: Notes,
        unit: str | None = None,
        likeness: Likeness = Likeness.NONE,
    ) -> None:
        self._timezone = options.timezone
        self._needs_zone = options.session not in (None, "all") and not options.timezone
        self._calendar = Calendar(options.date_order)
        self._notes = notes
        self._unit = options.time_unit or unit
        self._likeness = likeness
        self._counts_from_epoch = False

    def __call__(self, chunk: Chunk) -> Ints:
        column = chunk.column("time")
        if column.has_nulls():
            chunk.refuse("time", column.is_null(), "is missing")
        if column.dtype.is_temporal():
            times, is_utc = self._typed(chunk, column)
        elif column.dtype.is_integer():
            times, is_utc = self._counted(chunk, chunk.integers("time"), None)
        elif column.dtype.is_float():
            times, is_utc = self._counted(chunk, *_split_floats(chunk, chunk.numbers("time", True)))
        else:
            cells = chunk.text("time")
            chunk.refuse("time", cells.is_null(), "is missing")
            if _NUMBER.fullmatch(cells[0]):
                times, is_utc = self._counted(chunk, *_split_text(chunk))
            else:
                times, is_utc = self._calendar.moments(chunk, cells)
                if is_utc and self._needs_zone and _LOCAL_OFFSET.search(cells[0]):
                    problem = "has an offset, which does not tell the session's zone; set timezone"
                    chunk.refuse("time", np.array([True]), problem)
        # With an offset, a time of day may fall on the day before in UTC.
        if "date" in chunk and -DAY < times[0] < _EARLIEST * NANOSECONDS:
            dates = chunk.text("date").str.replace(r"[T ]00:00:00[.0]*$", "")
            chunk.refuse("date", dates.is_null(), "is missing")
            times = times + self._calendar.days(chunk, "date", dates)
        self._notes.is_undated = not is_utc and times[0] < _EARLIEST * NANOSECONDS
        return times if is_utc or self._notes.is_undated else self._to_utc(chunk, times)

    def _typed(self, chunk: Chunk, column: pl.Series) -> tuple[Ints, bool]:
        if column.dtype == pl.Date:
            column = column.cast(pl.Datetime("ms"))
        zone = getattr(column.dtype, "time_zone", None)
        self._notes.timezone = zone
        unit = UNITS[getattr(column.dtype, "time_unit", "ns")]
        return _scaled(chunk, column.to_physical().to_numpy(), unit), zone is not None

    def _to_utc(self, chunk: Chunk, wall: Ints) -> Ints:
        self._notes.timezone = zone = self._timezone or "UTC"
        self._notes.inferred["time"] = f"has no zone, and was read as {zone}"
        if zone == "UTC":
            return wall
        local = pl.Series(wall).cast(pl.Datetime("ns"))
        utc = local.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
        problem = f"falls in a change of the clocks in {zone}; write the times with their offset"
        chunk.refuse("time", utc.is_null(), problem)
        return utc.to_physical().to_numpy()

    def _counted(self, chunk: Chunk, whole: Ints, fraction: Floats | None) -> tuple[Ints, bool]:
        if self._unit is None:
            self._unit = self._infer_unit(chunk, whole, fraction is not None)
            origin = " since the epoch" if self._counts_from_epoch else ""
            self._notes.inferred["time"] = f"was read as {self._unit}{origin}"
        unit = UNITS[self._unit]
        if self._counts_from_epoch:
            least, most = (bound * NANOSECONDS // unit for bound in (_EARLIEST, _LATEST))
            problem = f"is not in {self._unit} since the epoch, as the first row is"
            chunk.refuse("time", (whole < least) | (whole > most), problem)
        times = _scaled(chunk, whole, unit)
        if fraction is not None:
            times = times + np.rint(fraction * unit).astype(np.int64)
        return times, bool(times[0] >= _EARLIEST * NANOSECONDS)

    def _infer_unit(self, chunk: Chunk, whole: Ints, has_fraction: bool) -> str:
        first, least, most = int(whole[0]), int(whole.min()), int(whole.max())
        like_a_tape = Likeness.NONE if has_fraction or "date" in chunk else self._likeness
        for name, unit in UNITS.items():
            if _EARLIEST <= first * unit // NANOSECONDS <= _LATEST:
                # A tape that began a few seconds after zero would have its rows ages apart.
                steps = np.abs(np.diff(whole[:1000].astype(float))) * unit / NANOSECONDS
                slowest = (np.inf, 86_400, 60)[like_a_tape]
                if name == "ns" or not (steps.any() and np.median(steps[steps > 0]) > slowest):
                    self._counts_from_epoch = True
                    return name
        if has_fraction and max(-least, most) < 10**6:
            if _looks_like_hhmmss(whole, "date" in chunk):
                fix = "write it as 09:30:00.25, or set time_unit to s if it counts seconds"
                chunk.refuse("time", np.array([True]), f"looks like HHMMSS; {fix}")
            is_dense = len(whole) > _ROWS_A_DAY * (most - least)
            if least in _SPREADSHEET_DAYS and most in _SPREADSHEET_DAYS and is_dense:
                problem = "may be a spreadsheet's days; format it as a date, or set time_unit to s"
                chunk.refuse("time", np.array([True]), problem)
            return "s"
        time_of_day = any(least >= 3600 * n and most <= 86_400 * n for n in (1, 10**3, 10**6))
        if like_a_tape == Likeness.EXACT or (like_a_tape and not time_of_day):
            return "ns"
        chunk.refuse("time", np.array([True]), f"has no unit that can be told; {_ASK_FOR_UNIT}")
        raise AssertionError


def _looks_like_hhmmss(whole: Ints, has_date: bool) -> bool:
    """Whether the numbers are a clock's digits, as a few honest seconds from 34200 only seem."""
    values = whole[:: 1 + len(whole) // _TIMES_SAMPLED]
    minutes, seconds = np.divmod(values, 100)
    least, most = values.min(), values.max()
    if least < 0 or most >= 240_000 or seconds.max() > 59 or (minutes % 100).max() > 59:
        return False
    # Without a date, seconds may count on through several days.
    if (most if has_date else least) >= 86_400:
        return True
    # So many seconds, on no coarse grid, do not all miss 60 to 99 by chance.
    return len(set(values)) >= 60 and len(set(minutes)) >= 3 and len(set(seconds)) >= 12


def _scaled(chunk: Chunk, counts: Ints, unit: int) -> Ints:
    if unit == 1:
        return counts
    most = 2**63 // unit - 1
    problem = "lies beyond the years 1678 to 2261; check time_unit"
    chunk.refuse("time", (counts > most) | (counts < -most), problem)
    return counts * unit


def _split_floats(chunk: Chunk, values: Floats) -> tuple[Ints, Floats]:
    """The whole part, and the fraction to as many digits as the float holds."""
    chunk.refuse("time", np.abs(values) >= 2.0**63, "is too large for a time")
    whole = np.floor(values)
    digits = -np.floor(np.log10(np.spacing(max(abs(values[0]), 1.0)))) - 1
    return whole.astype(np.int64), (values - whole).round(max(0, int(digits)))


def _split_text(chunk: Chunk) -> tuple[Ints, Floats | None]:
    """The whole part and the fraction of decimals, which together no float could hold."""
    cells = chunk.plain_numbers("time")
    if cells.str.contains("[eE]").any():
        problem = "has lost its last digits in a spreadsheet; export the times in full"
        chunk.refuse("time", cells.str.contains(r"^\d(\.\d{0,5})?E\+(09|1\d)$"), problem)
        cells = _without_exponents(cells)
    parts = cells.str.split_exact(".", 2).struct.unnest()
    before, after, extra = parts.get_columns()
    whole = before.replace("", "0").cast(pl.Int64, strict=False)
    fraction = ("0." + after.fill_null("") + "0").cast(pl.Float64, strict=False)
    chunk.refuse("time", whole.is_null() | fraction.is_null() | extra.is_not_null(), NOT_A_TIME)
    if after.null_count() == len(after):
        return whole.to_numpy(), None
    return whole.to_numpy(), np.where(cells.str.starts_with("-"), -fraction, fraction)


def _without_exponents(cells: pl.Series) -> pl.Series:
    """Moves the point within the text, so that 1.709908200002e18 keeps its nanoseconds."""
    zeros = "0" * 30
    digits = zeros + pl.col("before") + pl.col("after") + zeros
    point = len(zeros) + pl.col("before").str.len_bytes() + pl.col("power").cast(pl.Int64)
    whole = digits.str.slice(0, point).str.strip_chars_start("0")
    fraction = digits.str.slice(point).str.strip_chars_end("0")
    plain = (pl.col("sign") + "0" + whole + "." + fraction).str.strip_suffix(".")
    parts = cells.str.extract_groups(_SCIENTIFIC).struct.unnest()
    return parts.select(plain.fill_null(cells)).to_series()


def since_midnight(chunk: Chunk, unit: str, midnight: int) -> Ints:
    """Times of day, which a float holds to the nanosecond."""
    day = 86_400 * NANOSECONDS // UNITS[unit]
    if (whole := chunk.whole_up_to("time", day)) is not None:
        times = whole * UNITS[unit]
    else:
        values = chunk.numbers("time", required=True)
        chunk.refuse("time", (values < 0) | (values > day), f"is not a time of day in {unit}")
        times = np.rint(values * UNITS[unit]).astype(np.int64)
    times += midnight
    return times
