"""Refuse work that the machine has no memory for."""

import os
from contextlib import suppress
from pathlib import Path


def fits_in_memory(what: str, size: float, fix: str) -> None:
    """Refuse work that needs `size` bytes, before the system kills the process for it."""
    if not size <= (limit := _memory_limit()):
        raise ValueError(
            f"{what} needs {size / 2**30:.3g} GiB of memory, "
            f"and this machine has {limit / 2**30:.3g} GiB; {fix}"
        )


def _memory_limit() -> float:
    # Windows has no sysconf, but it does not overcommit: NumPy raises MemoryError there.
    limit = float(2**40)
    with suppress(AttributeError, OSError, ValueError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
