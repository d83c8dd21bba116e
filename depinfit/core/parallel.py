"""Running independent pieces of work, here or on any executor."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from depinfit.core.progress import progress_bar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each thread holds a chunk and its transforms, so more of them would break the bound on memory.
_MOST_THREADS = 4
_MOST_IN_FLIGHT = 64


def _in_order(work: Callable[[Task], Outcome], tasks: Sequence[Task], pool: Executor) -> Iterator[Outcome]:
    pending: deque[Future[Outcome]] = deque()
    try:
        for done in range(len(tasks)):
            pending.extend(
                pool.submit(work, task) for task in tasks[done + len(pending) : done + _MOST_IN_FLIGHT]
            )
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    label: str,
    executor: Executor | None = None,
    *,
    threads: bool = True,
) -> Iterator[Outcome]:
    """Yield `work(task)` for each task. The order is fixed, so sums do not depend on the workers.

    Without an executor the work runs on local threads, or in this one if `threads` is False.
    """
    local = None
    if executor is None and threads and len(tasks) > 1:
        executor = local = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        with progress_bar(len(tasks), label) as bar:
            for outcome in map(work, tasks) if executor is None else _in_order(work, tasks, executor):
                bar.update()
                yield outcome
    finally:
        if local is not None:
            local.shutdown(cancel_futures=True)
