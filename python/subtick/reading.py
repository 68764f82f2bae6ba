"""Read a file of tick data as a tape."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from subtick import sessions
from subtick.errors import DataError
from subtick.readers.content import existing_file, naming
from subtick.readers.detect import file_source
from subtick.readers.instruments import Picker
from subtick.readers.options import Options
from subtick.readers.source import Notes
from subtick.tape import Tape
from subtick.times import FIRST_DATED_SECOND, NANOSECONDS


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    tick_size: float | None = None,
    session: str | None = None,
    *,
    symbol: str | None = None,
    trades: str | os.PathLike[str] | Literal[False] | None = None,
    columns: Mapping[str, str | int] | None = None,
    time_unit: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Tape:
    """The tape of a vendor's file, or of a CSV or Parquet table. Most files need no option.

    `tape.summary()` tells what was inferred, left out or mended. A file that cannot be used
    raises `DataError`, and a spread that is mostly wider than a tick gives `SmallTickWarning`.

    format: binance, databento, hftbacktest, lean, lobster, table or tardis.
    tick_size: the step of the quotes, in the instrument's currency.
    session: the hours to keep, such as "09:30-16:00", in exchange time. The default is "all",
        except for Lean, where it is the regular session.
    symbol: the instrument to take from a file that holds several. In a table without a column
        of symbols, it only labels the tape.
    trades: the file of trades that goes with the quotes, or False for none. By default it is
        the one that the vendor's names point to, if that lies in the same folder.
    columns: a table's name or index (from 0) for any of time, bid, ask, event, size, bid_size,
        ask_size, symbol and date, such as {"time": "stamp"}.
    time_unit: s, ms, us or ns, for times that are numbers.
    timezone: the exchange's zone, such as "America/New_York", for `session` and for times
        without a zone. Vendors' files have their own; for a table the default is UTC.
    decimal: "." or ",", where a number such as 1,250 could mean either.
    date_order: dmy or mdy, where a date such as 03/04/2024 could mean either.
    """
    options = Options(
        format,
        tick_size,
        session,
        symbol,
        trades,
        columns,
        time_unit,
        timezone,
        decimal,
        date_order,
    )
    return Tape._from_source(file_source(existing_file("path", path), options), options)


class Description(NamedTuple):
    """What `describe` tells of a file."""

    symbol: str | None
    """The tape's symbol, or None if the file names none."""
    date: datetime.date
    """The date of `start` on the exchange's clock; 1970-01-01 for times that begin near zero."""
    start: int
    """Orders an instrument's files: the time of the first record, or the midnight before it."""
    files: tuple[Path, ...]
    """Every file that `read` uses. Both halves of a pair give the same files."""


def describe(path: str | os.PathLike[str], **read_options: Any) -> Description:
    """What `read` would find in a file, from its name or else from its first records."""
    options = Options(**read_options)
    source = file_source(existing_file("path", path), options)
    zone = options.timezone or source.timezone
    if source.day and zone:
        start = sessions.midnight(source.day, zone)
        return Description(source.symbol, source.day, start, source.files)
    notes = Notes()
    picker = Picker(options.symbol, notes, source.files[0])
    with naming(source.files[0]):
        if (batch := next(picker.pick(source.batches(notes)), None)) is None:
            raise DataError("it has no rows")
    start = int(batch["time"].min())
    if start < FIRST_DATED_SECOND * NANOSECONDS:
        # No zone can place such times, and an offset may put a time of day below zero.
        day = sessions.day_of(max(start, 0), "UTC")
    else:
        day = sessions.day_of(start, zone or notes.timezone or "UTC")
    return Description(source.symbol or picker.symbol, day, start, source.files)
