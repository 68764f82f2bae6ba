"""Replays a source through the steps that all readers share, and gives a tape's columns."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from subtick import sessions
from subtick._core import market
from subtick.arrays import Ints
from subtick.columns import Columns
from subtick.errors import DataError, DataWarning, warn
from subtick.memory import fits_in_memory
from subtick.readers.ahead import ahead
from subtick.readers.content import naming
from subtick.readers.instruments import Picker
from subtick.readers.options import Options
from subtick.readers.pairing import check_near_quotes
from subtick.readers.report import CASES, Report
from subtick.readers.source import Batch, Notes, Source, inferred_flow
from subtick.readers.ticks import infer_tick
from subtick.times import NANOSECONDS

_ROW_BYTES = 49
_SHORTEST_CLOSURE = 300 * NANOSECONDS
_CLOSURE_IN_STEPS = 50
_STEPS_SAMPLED = 1000
_CLOCK_GAP = 60 * NANOSECONDS
_DOUBTFUL = ("unsorted", "unknown_orders", "one_sided", "crossed", "off_grid", "suspicious")
_DOUBTFUL_SHARE = 0.05


class Assembled(NamedTuple):
    """The arguments of `Tape`."""

    columns: Columns
    tick_size: float
    periods: Ints
    symbol: str | None
    report: Report


class _UnsortedError(Exception):
    """Records came out of order, so that they have to be held and sorted."""


def assemble(source: Source, options: Options) -> Assembled:
    """Read the source. Sorted records stream through, and only the tape stays in memory."""
    with naming(next(iter(source.files), None)):
        try:
            return _Pass(source, options).run(sort=False)
        except _UnsortedError:
            pass
        return _Pass(source, options).run(sort=True)


class _Pass:
    """One reading of a source, from its start."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.options = source, options
        # Apart, since two threads keep them.
        self.notes, self.trade_notes = Notes(), Notes()
        self.picker = Picker(options.symbol, self.notes, None)
        self.replay = market.Replay(source.feed)
        self.session = options.session or source.session
        self.records = 0
        self.traded: Batch = {}
        """The time and price of the trades from a file of their own, up to the last quote."""

    @property
    def timezone(self) -> str | None:
        if self.notes.is_undated:
            return None
        return self.options.timezone or self.source.timezone or self.notes.timezone

    def run(self, sort: bool) -> Assembled:
        batches = self.picker.pick(self.source.batches(self.notes))
        ties = self.source.ids_break_ties
        batches = _sorted(batches, self.notes, ties) if sort else _in_order(batches, ties)
        self._play(ahead(batches) if self.source.needs_thread and not sort else batches)
        self.notes.counts.update(self.trade_notes.counts)
        counts, prices = self.replay.finish()
        self.notes.counts.update(json.loads(counts))
        if not prices:
            raise DataError(self._why_empty())
        tick, divisor = self.options.tick_size, self.source.price_divisor
        if tick is None:
            tick = float(infer_tick(prices) / divisor)
            self.notes.inferred["tick"] = "was inferred from the quotes"
        arrays, near_grid, off_grid = self.replay.columns(float(tick) * divisor)
        self.notes.counts.update(near_grid=near_grid, off_grid=off_grid)
        periods = _periods(arrays["time"], arrays.pop("openings", np.empty(0, np.intp)))
        self.notes.counts["closures"] = len(periods) - 1
        for name in ("size", "bid_size", "ask_size"):
            if np.isnan(arrays[name][0]) and np.isnan(arrays[name]).all():
                del arrays[name]
        columns = Columns._make(map(arrays.get, Columns._fields))
        if self.traded:
            check_near_quotes(self.traded, divisor, columns, float(tick), self.source.files[-1])
        symbol = self.source.symbol or self.picker.symbol
        return Assembled(columns, float(tick), periods, symbol, self._report())

    def _play(self, batches: Iterable[Batch]) -> None:
        hours = sessions.hours(self.session)
        trades: Batch | None = None
        for batch in batches:
            if trades is None:
                trades, last = self._trades(), int(batch["time"][0])
                whole = trades
                start, traded = last, trades["time"][[0, -1] if len(trades["time"]) else []]
            first, last = last, int(batch["time"][-1])
            if hours:
                schedule = sessions.Schedule(*hours, self.timezone or "UTC")
                self.replay.keep_sessions(schedule.around(first, last))
            due = trades["time"].searchsorted(last, "right")
            rows = self.replay.play(batch, {name: array[:due] for name, array in trades.items()})
            trades = {name: array[due:] for name, array in trades.items()}
            if (self.records + len(batch["time"])) >> 22 > self.records >> 22:
                fits_in_memory("the tape", 2 * _ROW_BYTES * rows, "read a shorter file")
            self.records += len(batch["time"])
        if trades:
            if len(traded) and (traded[0] > last + _CLOCK_GAP or traded[1] < start - _CLOCK_GAP):
                cause = "its trades and the quotes are of different times; is it the right file?"
                raise DataError(cause, self.source.files[-1])
            self.replay.play({"time": trades["time"][:0]}, trades)
            if played := len(whole["time"]) - len(trades["time"]):
                self.traded = {name: whole[name][:played] for name in ("time", "price")}

    def _trades(self) -> Batch:
        none: Batch = {"time": np.empty(0, np.int64)}
        if self.source.trades is None:
            return none
        notes = self.trade_notes
        picker = Picker(self.picker.symbol, notes, self.source.files[-1])
        return next(_sorted(picker.pick(self.source.trades(notes)), notes, False), none)

    def _why_empty(self) -> str:
        if not self.records:
            return "it has no rows"
        cases = ("outside_session", "halted", "one_sided", "crossed")
        counts = self.notes.counts
        causes = [f"{counts[case]:,} {CASES[case]}" for case in cases if counts[case]]
        if counts["outside_session"]:
            causes.append(f"the session is {self.session} {self.timezone or 'UTC'}, so try 'all'")
        return "; ".join(
            [f"none of its {self.records:,} records gives a row that can be kept", *causes]
        )

    def _lack_of_trades(self) -> str | None:
        if self.source.trades:
            name = self.source.files[-1].name
            return None if self.notes.counts["trades"] else f"{name} holds no trades"
        if self.source.expects_trades and self.options.trades is not False:
            return "no file of trades lies beside it"
        return None

    def _report(self) -> Report:
        counts = {case: int(self.notes.counts[case]) for case in CASES if self.notes.counts[case]}
        place = f"{self.source.files[0]}: " if self.source.files else ""
        for case in _DOUBTFUL:
            if counts.get(case, 0) > _DOUBTFUL_SHARE * self.records:
                found = f"{counts[case]:,} {CASES[case]}"
                warn(f"{place}{found}, among {self.records:,} records", DataWarning)
        flow = self.source.flow
        if lack := self._lack_of_trades():
            flow = inferred_flow(None)
            fix = "get the trades, or set trades=False (--no-trades) to go without"
            warn(f"{place}{lack}, so fills count as cancels; {fix}", DataWarning)
        return Report(
            self.source.format,
            tuple(map(str, self.source.files)),
            self.records,
            self.session,
            self.timezone or "UTC",
            {"flow": flow, **self.notes.inferred},
            counts,
        )


def _steps_back(batch: Batch, ids_break_ties: bool) -> int:
    time = batch["time"]
    back = time[1:] < time[:-1]
    if ids_break_ties:
        back |= (time[1:] == time[:-1]) & (batch["id"][1:] < batch["id"][:-1])
    return int(np.count_nonzero(back))


def _in_order(batches: Iterable[Batch], ids_break_ties: bool) -> Iterator[Batch]:
    keys = ("time", "id") if ids_break_ties else ("time",)
    last: list[int] = []
    for batch in batches:
        if [batch[key][0] for key in keys] < last or _steps_back(batch, ids_break_ties):
            raise _UnsortedError
        last = [batch[key][-1] for key in keys]
        yield batch


def _sorted(batches: Iterable[Batch], notes: Notes, ids_break_ties: bool) -> Iterator[Batch]:
    """All records as one batch, sorted stably, with one spare column in memory at a time."""
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += sum(column.nbytes for column in batch.values())
        fits_in_memory("sorting the records", 2 * size, "sort the file, or split it")
    if not held:
        return
    whole = {name: np.concatenate([batch.pop(name) for batch in held]) for name in list(held[0])}
    if steps_back := _steps_back(whole, ids_break_ties):
        # One step back may put a whole day among another's rows.
        late = np.count_nonzero(whole["time"] < np.maximum.accumulate(whole["time"]))
        notes.counts["unsorted"] += max(int(late), steps_back)
        order = np.lexsort([whole["id"], whole["time"]] if ids_break_ties else [whole["time"]])
        for name, column in whole.items():
            whole[name] = column[order]
        del order, column
    yield whole


def _periods(time: Ints, openings: Ints) -> Ints:
    """The stretches between halts, ends of sessions, and silences far beyond the usual step."""
    steps = np.diff(time).view(np.uint64)
    silences = np.flatnonzero(steps >= _SHORTEST_CLOSURE)
    if len(silences):
        moves = np.flatnonzero(steps > 0)
        sample = np.sort(steps[moves[:: 1 + len(moves) // _STEPS_SAMPLED]])
        usual = (int(sample[len(sample) // 2]) + int(sample[(len(sample) - 1) // 2])) / 2
        silences = silences[steps[silences] > _CLOSURE_IN_STEPS * usual]
    starts = sorted({0, *openings.tolist(), *(silences + 1).tolist()})
    periods = time.take(np.array([starts, [*starts[1:], 0]]).T - (0, 1))
    lasting = periods[:, 0] < periods[:, 1]
    return periods[lasting] if lasting.any() else periods[:1]
