"""The rows of a tape, by the periods in which the market was open."""

from subtick.tape import Tape


def period_rows(tape: Tape) -> list[slice]:
    """The rows of each period in which the market was open."""
    starts = tape.time.searchsorted(tape.periods[:, 0])
    return list(map(slice, starts, tape.time.searchsorted(tape.periods[:, 1], "right")))


def open_rows(tape: Tape) -> list[slice]:
    """Those of `period_rows` that are not empty."""
    return [rows for rows in period_rows(tape) if rows.start < rows.stop]
