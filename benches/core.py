"""Simulation and the paper's estimator against NumPy, Numba and tick, on 10 million events."""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import rivals
import subtick as st
from harness import best_times, peak_memory, report
from subtick import _core
from subtick.arrays import Floats

EVENTS, MU, WINDOWS_A_SECOND = 10_000_000, 1000, 30
DURATION = EVENTS / MU


def simulate(threads: int, duration: float = DURATION) -> Floats:
    return st.simulate(st.Response.linear(), MU, 1, duration, seed=0, threads=threads).times


def fraction(times: Floats, threads: int, duration: float = DURATION) -> Floats:
    windows = int(WINDOWS_A_SECOND * duration)
    return st.fit_response(times, windows, 0, duration, threads=threads).fraction(times)


def numba_simulate() -> Floats:
    times, price = np.empty(int(1.25 * EVENTS)), np.empty(int(1.25 * EVENTS))
    return times[: rivals.numba_simulate(np.random.default_rng(0), MU, 1, DURATION, times, price)]


def tick_simulate() -> object:
    """tick needs the rate on a grid, here of one point per mean gap, so it is not exact."""
    from tick.base import TimeFunction
    from tick.hawkes import SimuInhomogeneousPoisson

    price = np.random.default_rng(0).normal(0, MU**-0.5, EVENTS + 1).cumsum()
    grid = np.linspace(0, DURATION, EVENTS + 1)
    rate = TimeFunction((grid, 2 * MU * (price - np.floor(price))), dt=1 / MU)
    process = SimuInhomogeneousPoisson([rate], end_time=DURATION, seed=1, verbose=False)
    process.simulate()
    return process.timestamps


def at_each_level(job: Callable[[], object]) -> dict[str, Callable[[], object]]:
    def run(level: str) -> object:
        _core.use_simd_level(level)
        result = job()
        _core.use_simd_level(_core.simd_levels()[-1])
        return result

    return {f"subtick, one thread, {level}": partial(run, level) for level in _core.simd_levels()}


def timed(title: str, jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    print(title)
    seconds = best_times(jobs, rounds=10)
    for name, taken in seconds.items():
        report(name, taken / EVENTS * 1e9, unit="ns/event")
    return seconds | {"one": seconds[f"subtick, one thread, {_core.simd_level()}"]}


def bench_simulation(times: Floats) -> None:
    numpy_simulate = partial(rivals.numpy_simulate, np.random.default_rng(0), MU, 1, DURATION)
    took = timed(
        "Simulate, h = 2u",
        at_each_level(partial(simulate, 1))
        | {"subtick, two threads": partial(simulate, 2), "Numba": numba_simulate}
        | {"NumPy": numpy_simulate, "copy of both outputs": lambda: (times.copy(), times.copy())},
    )
    report("one thread against Numba (the aim is 5)", took["Numba"] / took["one"], at_least=2.5)
    report("two threads against Numba", took["Numba"] / took["subtick, two threads"], at_least=4)
    report("one thread against NumPy", took["NumPy"] / took["one"], at_least=8)
    tick = best_times({"tick": tick_simulate}, rounds=1)["tick"]
    report("tick", tick / EVENTS * 1e9, unit="ns/event")
    report("one thread against tick", tick / took["one"])


def bench_fraction(times: Floats) -> None:
    arguments = (times, int(WINDOWS_A_SECOND * DURATION), DURATION)
    fit = st.fit_response(times, arguments[1], 0, DURATION, threads=1)
    jobs = {
        "subtick, two threads": partial(fraction, times, 2),
        "Numba": lambda: rivals.numba_fraction(*arguments, np.empty(len(times))),
        "NumPy": partial(rivals.numpy_fraction, *arguments),
        "subtick, one thread, Ŷ alone": partial(fit.fraction, times),
    }
    for job in jobs.values():
        np.testing.assert_array_equal(job(), fraction(times, 1))
    jobs = at_each_level(partial(fraction, times, 1)) | jobs | {"copy": times.copy}
    took = timed("Fit, then Ŷ at every event", jobs)
    report("one thread against Numba", took["Numba"] / took["one"], at_least=3)
    report("one thread against NumPy", took["NumPy"] / took["one"], at_least=20)
    report("two threads against NumPy", took["NumPy"] / took["subtick, two threads"], at_least=20)
    report("Ŷ alone over a copy", took["subtick, one thread, Ŷ alone"] / took["copy"], at_most=2)


def bench_scaling(times: Floats) -> None:
    print("Time per event at 100 million events over that at 10 million, one thread")
    long, more = 10 * DURATION, simulate(2, 10 * DURATION)

    def ten_times(job: Callable[[], object]) -> None:
        """A short job alone would find the host's quiet moments more often than a long one."""
        for _ in range(10):
            job()

    for name, short, whole in [
        ("simulate", partial(simulate, 1), partial(simulate, 1, long)),
        ("fit, then Ŷ", partial(fraction, times, 1), partial(fraction, more, 1, long)),
    ]:
        # A virtual machine may hand idle pages back to its host, and pay to get them again. The
        # short jobs reuse each other's pages, so only the second long one is treated like them.
        jobs = {"10": partial(ten_times, short), "100, idle pages": whole, "100": whole}
        took = best_times(jobs, rounds=10)
        report(f"{name}, both on pages just freed", took["100"] / took["10"], at_most=1.3)
        report("  the long run on pages that lay idle", took["100, idle pages"] / took["10"])


def bench_memory() -> None:
    print("Peak memory beyond input and output")
    setup = "import subtick as st; h = st.Response.linear(); st.fit_response"
    for duration in (DURATION, 10 * DURATION):
        path = f"st.simulate(h, {MU}, 1, {duration}, seed=0)"
        events = len(simulate(2, duration))
        extra = peak_memory(f"path = {path}", setup) - 16 * events
        report(f"simulate, {events:,} events", extra / 2**20, unit="MiB")
        for windows in (1000, 3_000_000):
            job = f"y = st.fit_response(times, {windows}).fraction(times)"
            extra = peak_memory(job, f"{setup}; times = {path}.times") - 8 * events
            report(f"fit and Ŷ, {events:,} events, k = {windows:,}", extra / 2**20, unit="MiB")


def bench_monte_carlo(runs: int = 10_000) -> None:
    def numpy_loop() -> object:
        rng, sorted_theta = np.random.default_rng(0), np.empty((runs, 150))
        for row in sorted_theta:
            times, _ = rivals.numpy_simulate(rng, MU, 1, 5)
            row[:] = np.sort(rivals.numpy_counts(times, 150, 5)) * (150 / len(times))
        return sorted_theta.mean(axis=0), np.quantile(sorted_theta, [0.025, 0.975], axis=0)

    print(f"Monte Carlo, {runs:,} paths of the paper's size")
    ours = partial(st.monte_carlo, st.Response.linear(), MU, 1, 5, 150, runs, 0, progress=False)
    times = st.simulate(st.Response.linear(), MU, 1, 5, seed=0).times
    took = best_times(
        {
            "subtick, two threads": partial(ours, threads=2),
            "NumPy loop": numpy_loop,
            "one default band": lambda: st.fit_response(times, 150, 0, 5).band(0.5),
        },
        rounds=3,
    )
    for name, seconds in took.items():
        report(name, seconds, unit="s")
    report(
        "two threads against NumPy", took["NumPy loop"] / took["subtick, two threads"], at_least=15
    )


def bench_import() -> None:
    def importing(code: str) -> Callable[[], object]:
        return partial(subprocess.run, [sys.executable, "-c", code], check=True)

    print("Start Python and import")
    codes = ["import numpy", "import subtick", "from subtick import simulate, fit_response"]
    took = best_times({code: importing(code) for code in codes}, rounds=15)
    for code, seconds in took.items():
        report(code, 1000 * seconds, unit="ms")
    report("subtick over NumPy", took[codes[1]] / took[codes[0]], at_most=1.5)
    report("with the paper's functions loaded", took[codes[2]] / took[codes[0]])


if __name__ == "__main__":
    parts = {
        "simulation": lambda: bench_simulation(simulate(2)),
        "fraction": lambda: bench_fraction(simulate(2)),
        "scaling": lambda: bench_scaling(simulate(2)),
        "memory": bench_memory,
        "monte_carlo": bench_monte_carlo,
        "import": bench_import,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for part in parser.parse_args().only:
        parts[part]()
