"""hftbacktest's arrays of events, in .npz or .npy files."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from subtick.errors import DataError
from subtick.readers.content import Content
from subtick.readers.options import Options
from subtick.readers.source import Batch, Notes, Source, quotes_needed

MEMBER = "data.npy"
_FIELDS = {"ev": "iu", "local_ts": "iu", "px": "f", "qty": "f", "order_id": "iu"}
_LOCAL, _BUY, _SELL = 1 << 30, 1 << 29, 1 << 28
_TRADE, _SNAPSHOT, _SNAPSHOT_FLAG = 2, 4, 32
_KINDS = {1: "L", _TRADE: "T", 3: "R", _SNAPSHOT: "L", 5: "Q", 10: "A", 11: "D", 12: "M", 13: "F"}
_ACTIONS = np.array([ord(_KINDS.get(kind, "N")) for kind in range(256)], np.uint8)
_BATCH_BYTES = 1 << 22
_LONGEST_HEADER = 10_000


def source(path: Path, options: Options) -> Source:
    """The events that the local side saw, at the times at which it saw them."""
    options.refuse("hftbacktest", "columns", "time_unit", "trades")
    return Source(
        "hftbacktest",
        "levels",
        (path,),
        partial(_batches, path),
        flow="was inferred from the best quotes of the rebuilt book, less what trades explain",
        timezone="UTC",
    )


def _header(content: Content) -> tuple[np.dtype[Any], int]:
    """The type of the array's records, and their number."""
    magic = content.read(8)
    wide = magic[6:7] != b"\x01"
    length = content.read(4 if wide else 2)
    header = length + content.read(min(int.from_bytes(length, "little"), _LONGEST_HEADER))
    parse: Any = npy.read_array_header_2_0 if wide else npy.read_array_header_1_0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, _, dtype = parse(io.BytesIO(header))
    except Exception:  # NumPy lets through whatever Python's parser raises.
        raise DataError("it holds no NumPy array, or a damaged one", content.path) from None
    fits = all(f in (dtype.names or ()) and dtype[f].kind in kinds for f, kinds in _FIELDS.items())
    if len(shape) != 1 or not fits or dtype.hasobject or dtype.itemsize > _BATCH_BYTES:
        cause = f"it is no array of hftbacktest's events, with the fields {', '.join(_FIELDS)}"
        raise DataError(cause, content.path)
    return dtype, shape[0]


def _batches(path: Path, notes: Notes) -> Iterator[Batch]:
    content = Content(path, MEMBER)
    dtype, length = _header(content)
    step, only_trades = _BATCH_BYTES // dtype.itemsize, length > 0
    for start in range(0, length, step):
        size = min(step, length - start) * dtype.itemsize
        if len(data := content.read(size)) < size:
            raise DataError("the file is truncated", path, start + len(data) // dtype.itemsize + 1)
        batch = _batch(np.frombuffer(data, dtype), path, start, notes)
        only_trades = only_trades and bool((batch["action"] == ord("T")).all())
        yield batch
    content.read(1)  # Only the end of a zip proves its checksum.
    if only_trades and notes.counts["trades"]:
        raise quotes_needed(path, "convert the depth feed as well")


def _batch(events: NDArray[Any], path: Path, start: int, notes: Notes) -> Batch:
    # An event that reached the exchange and the local side in other orders is there twice.
    local = np.flatnonzero(events["ev"].astype(np.uint64) & _LOCAL)
    notes.counts["exchange_side"] += len(events) - len(local)
    code = events["ev"][local].astype(np.uint64)
    kind = code.astype(np.uint8)
    with np.errstate(invalid="ignore"):
        price, size = (events[name][local].astype(float) for name in ("px", "qty"))
    action = _ACTIONS.take(kind)
    sized = np.isin(action, list(b"LTQAM"))
    if (bad := sized & ~(np.isfinite(price) & np.isfinite(size) & (size >= 0))).any():
        cause = "px or qty is not a finite number, or qty is negative"
        raise DataError(cause, path, start + int(local[bad.argmax()]) + 1)
    notes.counts["trades"] += int(np.count_nonzero(kind == _TRADE))
    notes.counts["snapshot"] += int(np.count_nonzero(kind == _SNAPSHOT))
    side = np.where(code & _BUY, ord("B"), np.where(code & _SELL, ord("A"), ord("?")))
    return {
        "time": events["local_ts"][local].astype(np.int64),
        "action": action,
        "side": side.astype(np.uint8),
        "flags": (kind == _SNAPSHOT) * np.uint8(_SNAPSHOT_FLAG),
        "id": events["order_id"][local].astype(np.uint64),
        # A clear without a price empties its whole side.
        "price": np.where(sized | ((price != 0) & np.isfinite(price)), price, np.nan),
        "size": size,
    }
