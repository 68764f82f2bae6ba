"""Progress on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tqdm import tqdm

_SECONDS_BETWEEN_LOGS = 10


def progress_bar(
    progress: bool, items: Iterable[Any] | None = None, *, leave: bool = True, **style: Any
) -> tqdm[Any]:
    """A bar, if the argument `progress` asks for one. Without `leave`, it goes when it is full."""
    from tqdm import tqdm

    if progress not in (True, False):
        raise TypeError(f"progress must be True or False, not {progress!r}")
    shown = progress and sys.stderr is not None
    if shown and not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        # A log file keeps every redraw, and every bar that a terminal would wipe.
        style |= {"mininterval": _SECONDS_BETWEEN_LOGS}
        style |= {"delay": 0 if leave else _SECONDS_BETWEEN_LOGS}
    return tqdm(items, disable=not shown, leave=leave, **style)
