"""Trading hours on an exchange's clock, as times of a tape."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from subtick.times import DAY, NANOSECONDS

NEW_YORK = "America/New_York"
EPOCH = date(1970, 1, 1)
_CLOCK = r"\s*([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?\s*"


def zone(name: str) -> tzinfo:
    """The time zone with this name."""
    try:
        return timezone.utc if name == "UTC" else ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        raise ValueError(f"timezone must be a name such as {NEW_YORK}, not {name!r}") from None


def hours(session: str) -> tuple[int, int] | None:
    """The seconds from midnight to a session's open and close, or None for `all`."""
    if session == "all":
        return None
    found = re.fullmatch(f"{_CLOCK}[-–]{_CLOCK}", session) if isinstance(session, str) else None
    if found:
        h1, m1, s1, h2, m2, s2 = (int(part or 0) for part in found.groups())
        opens, closes = 3600 * h1 + 60 * m1 + s1, 3600 * h2 + 60 * m2 + s2
        if opens != closes and opens < 86_400 and closes <= 86_400:
            return opens, closes if opens < closes else closes + 86_400
    raise ValueError(f"session must be hours such as '09:30-16:00', or 'all', not {session!r}")


@lru_cache(maxsize=64)
def moment(day: date, seconds: int, timezone: str) -> int:
    """The tape time at which the zone's clocks show so many seconds past a day's midnight."""
    wall = datetime(day.year, day.month, day.day) + timedelta(seconds=seconds)
    return round(wall.replace(tzinfo=zone(timezone)).timestamp()) * NANOSECONDS


def midnight(day: date | None, timezone: str) -> int:
    """What to add to the times of a trading day. Clocks change at night, so noon's offset holds."""
    return 0 if day is None else moment(day, 43_200, timezone) - DAY // 2


def day_of(time: int, timezone: str) -> date:
    """The zone's date at a tape time."""
    return local(time, timezone).date()


def utc_offset(time: int, timezone: str) -> timedelta | None:
    """How far the zone's clocks are ahead of UTC at a tape time."""
    return local(time, timezone).utcoffset()


def local(time: int, timezone: str) -> datetime:
    """What the zone's clocks show at a tape time, to the second."""
    utc = datetime(1970, 1, 1, tzinfo=zone("UTC")) + timedelta(seconds=time // NANOSECONDS)
    return utc.astimezone(zone(timezone))


def us_regular_hours(day: date | None) -> str:
    """The regular session of US stocks, which is short on the eves of three holidays."""
    short = day is not None and (
        (day.month, day.day) in ((7, 3), (12, 24))
        or (day.month == 11 and day.weekday() == 4 and 23 <= day.day <= 29)
    )
    return "09:30-13:00" if short else "09:30-16:00"


@dataclass(frozen=True)
class Schedule:
    """The same hours on every day."""

    opens: int
    closes: int
    timezone: str

    def around(self, first: int, last: int) -> list[tuple[int, int]]:
        """The first and last nanosecond of each session from before `first` to after `last`."""
        days = (EPOCH + timedelta(number) for number in range(first // DAY - 2, last // DAY + 3))
        bounds = (
            (moment(day, self.opens, self.timezone), moment(day, self.closes, self.timezone) - 1)
            for day in days
        )
        return [pair for pair in bounds if pair[0] >= -(2**63) and pair[1] < 2**63]
