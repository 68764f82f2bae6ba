"""The filter against the same recursion in Numba and the window estimate in NumPy; its memory."""

from __future__ import annotations

import argparse

import numpy as np

import rivals
import subtick as st
from filter_numba import numba_filter
from harness import best_times, peak_memory, report

MU, WINDOWS_A_SECOND, MIB = 1000, 30, 2**20


def simulate(events: int) -> st.Simulation:
    streams = ("bid_limit", "ask_limit")
    return st.simulate(st.Response.linear(), MU, 1, events / (2 * MU), seed=0, streams=streams)


def fitted(tape: st.Tape) -> st.Model:
    return st.fit(tape[:100_000], "filter", extensions=False)


def speed(events: int, rounds: int) -> None:
    sim = simulate(events)
    tape, model = sim.tape, fitted(sim.tape)
    start = tape[:100_000]
    ours = model.estimate(start)
    difference = np.abs(numba_filter(model, start) - [ours.price, ours.lower, ours.upper]).mean()
    windows = round(WINDOWS_A_SECOND * sim.duration)
    seconds = best_times(
        {
            "filter": lambda: model.estimate(tape),
            "filter, one price a second": lambda: model.estimate(tape, at=tape.time[:: 2 * MU]),
            "Numba": lambda: numba_filter(model, tape),
            "NumPy window": lambda: rivals.numpy_fraction(sim.times, windows, sim.duration),
        },
        rounds,
    )
    print(f"{len(tape):,} events on one thread; the filters give a price and an interval at each")
    report("mean difference from Numba", 1e6 * difference, at_most=1000, unit="µtick")
    for name, elapsed in seconds.items():
        report(name, len(tape) / elapsed / 1e6, unit="M events/s")
    report("against the same recursion in Numba", seconds["Numba"] / seconds["filter"], at_least=4)
    ratio = seconds["NumPy window"] / seconds["filter"]
    report("against NumPy's window estimate", ratio, at_least=1)


def memory(events: int) -> None:
    print("Peak memory")
    setup = "import filter, subtick as st\ntape = filter.simulate({}).tape\n"
    for count in (events // 10, events):
        with_model = setup.format(count) + "model = filter.fitted(tape)"
        extra = peak_memory("model.estimate(tape)", with_model) - 24 * count
        report(f"filtering {count:,} events, beyond the output", extra / MIB, at_most=8, unit="MiB")
    for name, options in {"": "", ", every row": f"max_rows={2 * events}"}.items():
        peak = peak_memory(f"st.fit(tape, 'filter', {options})", setup.format(events))
        report(f"fitting {events:,} events{name}", peak / MIB, at_most=2048, unit="MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["speed", "memory"], help="by default, both")
    parser.add_argument("--events", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=6)
    arguments = parser.parse_args()
    if arguments.part != "memory":
        speed(arguments.events, arguments.rounds)
    if arguments.part != "speed":
        memory(arguments.events)


if __name__ == "__main__":
    main()
