"""What a tape holds and whether the method suits it, as plain values and in words."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from subtick import sessions
from subtick.arrays import Ints
from subtick.columns import EVENTS, Columns
from subtick.errors import DataWarning, SmallTickWarning, warn
from subtick.times import NANOSECONDS

if TYPE_CHECKING:
    from subtick.readers.report import Report

# The least share of time with a spread of at most one tick.
_LARGE_TICK, _BORDERLINE = 0.8, 0.5
# A day of milliseconds, read as nanoseconds, lasts less than this.
_BRIEF, _MANY_ROWS = 0.1, 100
_VERDICTS = {
    "yes": "yes, this is a large-tick instrument",
    "partly": "partly: the spread is often wider than one tick",
    "no": "no: the spread is mostly wider than one tick, so this is not a large-tick instrument",
}


class _Tape(Protocol):
    """What a summary needs of a `Tape`, whose module imports this one."""

    columns: Columns
    tick_size: float
    periods: Ints
    symbol: str | None
    timezone: str
    report: Report | None

    @property
    def time(self) -> Ints: ...
    @property
    def has_dates(self) -> bool: ...
    def __len__(self) -> int: ...
    def _open_time(self) -> int: ...


def spread_shares(tape: _Tape) -> tuple[float, float]:
    """The shares of open time with a spread of one tick, and with a wider one."""
    if not len(tape):
        return 0.0, 0.0
    time, spread = tape.time, tape.columns.ask - tape.columns.bid
    # Each row lasts until the next, unless the market closes between them.
    edges = time.searchsorted(tape.periods.ravel()).clip(max=len(tape) - 1)
    if not (total := int((time[edges[1::2]] - time[edges[::2]]).sum())):
        return float(np.mean(spread == 1)), float(np.mean(spread > 1))
    others = np.flatnonzero(spread[:-1] != 1)
    others = others[edges.searchsorted(others, "right") % 2 == 1]
    lasts = time[others + 1] - time[others]
    return (total - int(lasts.sum())) / total, int(lasts @ (spread[others] > 1)) / total


def _suits(wide_share: float) -> str:
    narrow = 1 - wide_share
    return "yes" if narrow >= _LARGE_TICK else "partly" if narrow >= _BORDERLINE else "no"


def warn_if_small_tick(tape: _Tape) -> None:
    """Warn if the spread is wider than one tick most of the time."""
    one_tick, wide = spread_shares(tape)
    if _suits(wide) == "no":
        warn(
            f"{tape.symbol or 'the instrument'} is not large-tick: its spread is one tick of "
            f"{tape.tick_size:g} only {one_tick:.2%} of the time, and the method assumes that it "
            "nearly always is",
            SmallTickWarning,
        )


def warn_if_too_brief(tape: _Tape, fix: str) -> None:
    """Warn if times that were taken for nanoseconds are probably in a larger unit."""
    if len(tape) < _MANY_ROWS or tape.has_dates:
        return
    if 0 < (seconds := (int(tape.time[-1]) - int(tape.time[0])) / NANOSECONDS) < _BRIEF:
        brief = f"{len(tape):,} rows span only {seconds:.2g} s"
        warn(f"{brief}; if the times are not nanoseconds, {fix}", DataWarning)


def facts(tape: _Tape) -> dict[str, Any]:
    """The summary as JSON values."""
    one_tick, wide = spread_shares(tape)
    events = np.bincount(tape.columns.event, minlength=len(EVENTS)).tolist()
    return {
        "symbol": tape.symbol,
        "rows": len(tape),
        "tick_size": tape.tick_size,
        "start": int(tape.time[0]) if len(tape) else None,
        "end": int(tape.time[-1]) if len(tape) else None,
        "open_seconds": tape._open_time() / NANOSECONDS,
        "periods": tape.periods.tolist(),
        "one_tick_share": one_tick,
        "suits": _suits(wide) if len(tape) else None,
        "events": dict(zip(EVENTS, events, strict=True)),
        **(asdict(tape.report) if tape.report else {}),
    }


def span(tape: _Tape) -> str:
    """From when to when a tape with rows runs, on the exchange's clock if it has dates."""
    first, last = tape.time[[0, -1]].tolist()
    if not tape.has_dates:
        return f"{first / NANOSECONDS:.6g} s to {last / NANOSECONDS:.6g} s"
    return dated_span(first, last, tape.timezone)


def dated_span(first: int, last: int, zone: str) -> str:
    """Two times of a tape, on the clock of a zone."""
    start, end = sessions.local(first, zone), sessions.local(last, zone)
    until = f"{end:%H:%M:%S}" if start.date() == end.date() else f"{end:%Y-%m-%d %H:%M:%S}"
    return f"{start:%Y-%m-%d %H:%M:%S} to {until} {zone}"


def words(tape: _Tape) -> str:
    """The summary for people."""
    if not len(tape):
        return f"A tape with no rows, and a tick of {tape.tick_size:g}"
    known, report = facts(tape), tape.report
    seconds, periods = known["open_seconds"], len(tape.periods)
    fields = {
        "Symbol": tape.symbol,
        "Source": report and f"{report.format}, {report.records:,} records",
        "Files": report and ", ".join(report.files),
        "Rows": f"{len(tape):,}",
        "Time": span(tape),
        "Session": report and report.session != "all" and f"{report.session} {report.timezone}",
        "Open for": f"{seconds:,.1f} s" + (f", in {periods} periods" if periods > 1 else ""),
        "Tick": f"{tape.tick_size:.12g}",
        "One-tick spread": f"{known['one_tick_share']:.2%} of the time",
        "Method suits it": _VERDICTS[known["suits"]],
    }
    lines = [f"{name:<17}{value}" for name, value in fields.items() if value]
    lines += ["", f"{'Events':>12}  {'a second':>10}"]
    for name, count in known["events"].items():
        lines.append(f"{count:>12,}  {f'{count / seconds:.3f}' if seconds else '':>10}  {name}")
    if report:
        lines += ["", *(f"The {what} {how}." for what, how in report.inferred.items())]
        lines += ["", *report.count_lines()] if report.counts else []
    return "\n".join(lines)
