"""What several tapes hold together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from subtick.columns import STREAMS
from subtick.tape import Tape


def held_streams(tapes: Sequence[Tape]) -> tuple[str, ...]:
    """The streams of order flow that any of the tapes has."""
    return tuple(name for name in STREAMS if any(name in tape.streams for tape in tapes))


def open_time(tapes: Sequence[Tape]) -> int:
    """For how many nanoseconds in all the market was open."""
    return sum(tape._open_time() for tape in tapes)


def in_time_order(tapes: Sequence[Tape]) -> list[Tape]:
    """By their first rows, or as they are given if any lacks the dates that tell days apart."""
    if all(tape.has_dates for tape in tapes):
        return sorted(tapes, key=lambda tape: tape.time[0])
    return list(tapes)


def share_rows(one: Tape, other: Tape) -> bool:
    """Whether both hold the same rows where they overlap. Undated days may share only a clock."""
    first, last = max(one.time[0], other.time[0]), min(one.time[-1], other.time[-1])
    # A cut may part rows of one time, so those at the ends of the overlap are left out.
    ours, theirs = (
        tape[tape.time.searchsorted(first, "right") : tape.time.searchsorted(last)]
        for tape in (one, other)
    )
    if not len(ours):
        ours, theirs = one, other
    names = ("time", "bid_ticks", "ask_ticks")
    return all(np.array_equal(getattr(ours, name), getattr(theirs, name)) for name in names)
