"""Picks one instrument's records from a file that may hold several."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from subtick.arrays import Ints
from subtick.errors import DataError
from subtick.readers.source import Batch, Instrument, Notes

_MOST_LISTED = 40


class Picker:
    """Keeps the records of `symbol`, or of the only instrument if that is None."""

    def __init__(self, symbol: str | None, notes: Notes, path: Path | None) -> None:
        self._wanted, self._notes, self._path = symbol, notes, path
        self._seen: set[Instrument] = set()

    @property
    def symbol(self) -> str | None:
        """The symbol of the records kept so far."""
        return next((found.symbol for found in self._matches()), None) or self._wanted

    def pick(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The instrument's records. To list several instruments, it reads on to the end."""
        for batch in batches:
            if (keys := batch.pop("instrument", None)) is not None:
                present = distinct_keys(keys)
                named = {key: self._notes.instruments[key] for key in present}
                self._seen.update(named.values())
                if len(matches := self._matches()) != 1:
                    kept = []
                else:
                    kept = [key for key, found in named.items() if found in matches]
                if len(kept) < len(present):
                    rows = np.isin(keys, kept)
                    batch = {name: column[rows] for name, column in batch.items()}
                    self._notes.counts["other_instruments"] += len(keys) - len(batch["time"])
            if len(batch["time"]):
                yield batch
        if len(matches := self._matches()) > 1:
            cause = f"it holds {len(matches)} instruments; set symbol to one of {_list(matches)}"
            raise DataError(cause, self._path)
        if self._seen and not matches:
            cause = f"it has no symbol {self._wanted!r}, only {_list(self._seen)}"
            raise DataError(cause, self._path)

    def _matches(self) -> set[Instrument]:
        wanted = self._wanted
        return {found for found in self._seen if wanted in (None, found.symbol, "@".join(found))}


def distinct_keys(keys: Ints) -> set[int]:
    """The instruments of a batch, which mostly has one."""
    return set((np.unique(keys) if np.count_nonzero(keys != keys[0]) else keys[:1]).tolist())


def _list(instruments: Collection[Instrument]) -> str:
    several = len({found.publisher for found in instruments}) > 1
    names = sorted("@".join(found) if several else found.symbol for found in instruments)
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
