"""The machine's memory: refuse work that does not fit, and give back what is free."""

import os
import sys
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


def release_freed_memory() -> None:
    """Give the system back what glibc keeps of freed arrays. Other C libraries need no asking."""
    if sys.platform == "linux":
        with suppress(ImportError, AttributeError, OSError):
            import ctypes

            ctypes.CDLL(None).malloc_trim(0)
