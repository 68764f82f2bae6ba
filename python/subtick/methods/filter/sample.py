"""The rows that the likelihood is taken over, and what plain counting says of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from subtick.arrays import Ints
from subtick.columns import EVENTS, STREAMS, Columns
from subtick.methods.filter.clusters import dead_time
from subtick.periods import open_rows
from subtick.tape import Tape
from subtick.times import DAY, NANOSECONDS

Stretch: TypeAlias = tuple[Columns, int, int]
"""Consecutive rows of open market, from a start up to a stop."""

TIMESCALES = 8
_SEASON_BINS = 13
_GAP_ROWS, _PART = 2**17, 2**13


class Sample:
    """The open periods of the training tapes."""

    def __init__(self, tapes: Sequence[Tape], streams: Sequence[str], clusters: bool) -> None:
        self.periods = [period for tape in tapes for period in _open_periods(tape)]
        self.rows = sum(stop - start for _, start, stop in self.periods)
        self._used = np.isin(EVENTS, streams)
        nanoseconds = sum(int(t.time[b - 1]) - int(t.time[a]) for t, a, b in self.periods)
        # Rows that all share one time say nothing of rates.
        self.seconds = nanoseconds / NANOSECONDS or 1.0
        gaps = np.concatenate([self._events(part)[1] for part in self.stretches(_GAP_ROWS, _PART)])
        self.dead_time = dead_time(gaps) if clusters else None
        self._gaps = gaps[gaps > (self.dead_time or 0)]

        counts, live = np.zeros(len(STREAMS)), nanoseconds
        for part in self.stretches(self.rows, _GAP_ROWS):
            codes, gaps = self._events(part)
            if self.dead_time is not None:
                codes = codes[1:][gaps > self.dead_time]
                live -= int(gaps.clip(max=self.dead_time).sum())
            counts += np.bincount(codes, minlength=len(STREAMS))
        seconds = live / NANOSECONDS or 1.0
        self.rates = counts.clip(min=0.5) / seconds
        """Events a second of each stream, outside the dead time."""
        self.pace = max(float(counts.sum()) or self.rows, 1) / seconds

    def _events(self, stretch: Stretch) -> tuple[NDArray[np.uint8], Ints]:
        """The events of the streams in use, and the gaps between them."""
        columns, start, stop = stretch
        used = self._used[columns.event[start:stop]]
        return columns.event[start:stop][used], np.diff(columns.time[start:stop][used])

    def stretches(self, most_rows: int, length: int) -> list[Stretch]:
        """The periods in pieces of at most `length` rows; evenly spaced ones if there are many."""
        pieces = []
        for columns, start, stop in self.periods:
            count = math.ceil((stop - start) / length)
            edges = [start + (stop - start) * index // count for index in range(count + 1)]
            pieces += [(columns, edges[index], edges[index + 1]) for index in range(count)]
        kept = min(len(pieces), math.ceil(len(pieces) * most_rows / self.rows))
        return [pieces[(2 * index + 1) * len(pieces) // (2 * kept)] for index in range(kept)]

    def timescales(self) -> list[float]:
        """The seconds over which bursts may fade, from the shortest gaps to 1000 events.

        A shorter one would fit nothing but the rounding of the times.
        """
        resolution = np.quantile(self._gaps, 0.01) / NANOSECONDS if len(self._gaps) else 0
        shortest = min(max(resolution, 1e-4 / self.pace), 10 / self.pace)
        scales = np.geomspace(shortest, 1000 / self.pace, TIMESCALES).clip(1e-9, 1e9)
        return list(scales.tolist())

    def season(self) -> dict[str, Any]:
        """The rate of rows in equal bins of the time of day, relative to its mean."""
        start, span = self._hours()
        width = max(-(-span // _SEASON_BINS), 1)
        rows, open_for = np.zeros(_SEASON_BINS), np.zeros(_SEASON_BINS)
        for columns, first, stop in self.periods:
            time = columns.time[first:stop]
            opened, closed = int(time[0]), int(time[-1])
            for day in range(opened - (opened - start) % DAY, closed + 1, DAY):
                bounds = [day + min(width * index, DAY) for index in range(_SEASON_BINS + 1)]
                edges = np.array([min(max(bound, opened), closed) for bound in bounds])
                rows += np.diff(time.searchsorted(edges))
                open_for += np.diff(edges) / NANOSECONDS
        # Ten made-up rows hold a bin that was hardly open near the mean.
        levels = (rows + 10) / (open_for * self.rows / self.seconds + 10)
        start_second, width_seconds = start / NANOSECONDS, width / NANOSECONDS
        return {"start": start_second, "width": width_seconds, "levels": levels.tolist()}

    def _hours(self) -> tuple[int, int]:
        """The time of day and the length of the shortest daily span that holds every period."""
        ends = np.array([t.time[[a, b - 1]] for t, a, b in self.periods])
        opens, lengths = ends[:, 0] % DAY, (ends[:, 1] - ends[:, 0]).clip(0, DAY)
        span, start = min((((opens - at) % DAY + lengths).max(), at) for at in np.unique(opens))
        return int(start), min(int(span), DAY)

    def longest_times(self, stream: str, most_rows: int) -> Ints:
        """The times of one stream in the longest period, or in its first `most_rows` rows."""
        columns, start, stop = max(self.periods, key=lambda period: period[2] - period[1])
        rows = slice(start, min(stop, start + most_rows))
        return columns.time[rows].compress(columns.event[rows] == STREAMS.index(stream))


def _open_periods(tape: Tape) -> list[Stretch]:
    periods = [(tape.columns, int(rows.start), int(rows.stop)) for rows in open_rows(tape)]
    return periods or [(tape.columns, 0, len(tape))]
