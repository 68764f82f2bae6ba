"""Hand walks to an executor, and collect their results as they come."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue

from subtick.backtesting.processes import process_pool
from subtick.backtesting.results import Result
from subtick.backtesting.walk import Shelf, Walk

_Task = Future[list[Result]]
_MOST_DAYS_A_TASK = 25
_DIED = "its worker process died, perhaps for lack of memory; try fewer workers"
_WORKERS_SHELF = Shelf()


def on_executor(walks: Sequence[Walk], executor: Executor) -> Generator[Result, None, None]:
    """One task a day, since the executor may have a worker for each."""
    futures: dict[_Task, Walk] = {}
    try:
        for step in (step for walk in walks for step in walk.steps()):
            futures[executor.submit(_results, step)] = step
        for future in _as_they_end(futures):
            try:
                results = future.result()
            except Exception as error:
                results = [Result.failure(futures[future].days[0], error)]
            yield from results
    finally:
        for future in futures:
            future.cancel()


def on_this_machine(walks: Sequence[Walk], workers: int) -> Generator[Result, None, None]:
    """With several workers, each is a process, and one that dies fails only its own day."""
    if workers == 1 or sum(len(walk.days) for walk in walks) <= 1:
        for walk in walks:
            yield from walk.results()
        return
    tasks = _shrinking_parts(walks, workers)
    while tasks:
        lost = list(tasks)
        with process_pool(min(workers, len(tasks))) as pool:
            try:
                # None is ever cancelled: a pool that then loses a worker prints a traceback.
                futures = {pool.submit(_pooled_results, task): task for task in tasks}
                # The table will need it, and the workers can run meanwhile.
                import_module("polars")
                for future in _as_they_end(futures):
                    yield from future.result()
                    lost.remove(futures[future])
            except BrokenProcessPool:
                pass
        # Tasks start in order, so the cause is among the first that did not finish.
        suspects, tasks = lost[:workers], lost[workers:]
        yield from _one_by_one([step for task in suspects for step in task.steps()])


def _shrinking_parts(walks: Sequence[Walk], workers: int) -> list[Walk]:
    """Long parts first, which read their training days once; short ones last, to end together."""
    parts, left = [], sum(len(walk.days) for walk in walks)
    for walk in walks:
        start = 0
        while start < len(walk.days):
            length = min(_MOST_DAYS_A_TASK, -(-left // workers))
            parts.append(walk.part(start, start + length))
            start, left = start + length, left - len(parts[-1].days)
    return parts


def _one_by_one(steps: list[Walk]) -> Generator[Result, None, None]:
    """With one day under way at a time, a death has a known cause."""
    while steps:
        with process_pool(1) as pool:
            try:
                while steps:
                    (future,) = _as_they_end([pool.submit(_results, step := steps.pop(0))])
                    yield from future.result()
            except BrokenProcessPool:
                yield Result(step.days[0], "failed", error=_DIED)


def _as_they_end(futures: Collection[_Task]) -> Iterator[_Task]:
    """It waits in short spells: once polars is loaded, Ctrl-C cannot end a wait with no limit."""
    ended: SimpleQueue[_Task] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    for _ in futures:
        latest = None
        while latest is None:
            with suppress(Empty):
                latest = ended.get(timeout=0.1)
        yield latest


def _results(walk: Walk) -> list[Result]:
    return list(walk.results())


def _pooled_results(walk: Walk) -> list[Result]:
    """A pool serves one run, and a worker's next part often starts where its last one ended."""
    return list(walk.results(_WORKERS_SHELF))
