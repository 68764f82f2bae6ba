"""The clock on which a backtest writes prices, if not at each row."""

from __future__ import annotations

import datetime
import re
from fractions import Fraction
from typing import Any

import numpy as np

from subtick import checks
from subtick.arrays import Ints
from subtick.memory import fits_in_memory
from subtick.periods import open_rows
from subtick.tape import Tape
from subtick.times import DAY, NANOSECONDS

_UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9, "h": 3600 * 10**9}
_DURATION = re.compile(rf"(\d+\.?\d*|\.\d+) ?({'|'.join(_UNITS)})?")
_BYTES_A_SAMPLE = 100


def clock_step(every: Any) -> int:
    """The argument `every`, in nanoseconds."""
    if isinstance(every, datetime.timedelta | np.timedelta64):
        every = float(np.timedelta64(every) / np.timedelta64(1, "s"))
    if not isinstance(every, str):
        step = Fraction(checks.positive("every", every)) * NANOSECONDS
    elif match := _DURATION.fullmatch(every.strip()):
        step = Fraction(match[1]) * _UNITS[match[2] or "s"]
    else:
        raise ValueError(
            f"every must be a duration such as 100ms, in {', '.join(_UNITS)}, not {every!r}"
        )
    if not 1 <= step <= DAY:
        raise ValueError(f"every must lie between 1ns and 24h, not {every}")
    return round(step)


def clock_times(tape: Tape, step: int) -> Ints:
    """The multiples of `step` at which the market is open and has a quote."""
    spans = []
    for rows in open_rows(tape):
        first = int(tape.time[rows.start])
        closed = int(tape.periods[tape.periods[:, 1].searchsorted(first), 1])
        spans.append(range(-(-first // step), closed // step + 1))
    size = _BYTES_A_SAMPLE * sum(map(len, spans))
    fits_in_memory("sampling this day", size, "choose a longer step for every")
    return np.concatenate([tape.time[:0], *(np.arange(s.start, s.stop) * step for s in spans)])
