"""Times rivals side by side, and prints each ratio beside its target."""

from __future__ import annotations

import gc
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path


def best_times(rivals: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """The least seconds of each rival, after a warm-up. Turns alternate, to share any noise."""
    best = dict.fromkeys(rivals, float("inf"))
    for turn in range(rounds + 1):
        for name, job in rivals.items():
            gc.collect()
            started = time.perf_counter()
            result = job()
            elapsed = time.perf_counter() - started
            del result
            if turn:
                best[name] = min(best[name], elapsed)
    return best


def peak_memory(job: str, setup: str = "") -> int:
    """The bytes by which `job` raises the peak resident size of a fresh Python. Needs glibc."""
    script = f"""
import ctypes, pathlib, re, sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
def _status(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
{setup}
ctypes.CDLL(None).malloc_trim(0)  # Or the job could hide in what the setup has freed.
pathlib.Path("/proc/self/clear_refs").write_text("5")
_before = _status("VmRSS")
{job}
print(_status("VmHWM") - _before)
"""
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    return int(done.stdout.split()[-1])


def report(
    name: str,
    value: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    unit: str = "×",
) -> None:
    """Print one measured figure, and whether it meets its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target ≥ {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target ≤ {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"  {name:<58}{value:>10.2f} {unit:<10}{verdict}".rstrip(), flush=True)
