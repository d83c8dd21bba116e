"""Running independent pieces of work, with a progress bar when they take long."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each thread holds a chunk and its transforms, so more of them would break the bound on memory.
_MOST_THREADS = 4
_MOST_IN_FLIGHT = 64


def progress_bar(total: float, label: str) -> Any:
    """A bar in the terminal (on standard error) or the notebook, that shows only after two seconds."""
    from tqdm.auto import tqdm

    return tqdm(
        total=total,
        desc=label,
        delay=2,
        leave=False,
        disable=None,  # Keeps it out of logs.
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left",
    )


def run_tasks(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], label: str, executor: Executor | None = None
) -> Iterator[Outcome]:
    """Yield `work(task)` for each task. The order is fixed, so sums do not depend on the workers."""
    if executor is None and len(tasks) == 1:
        yield work(tasks[0])
        return
    pool = executor or ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    pending: deque[Future[Outcome]] = deque()
    try:
        with progress_bar(len(tasks), label) as bar:
            for done in range(len(tasks)):
                for task in tasks[done + len(pending) : done + _MOST_IN_FLIGHT]:
                    pending.append(pool.submit(work, task))
                yield pending.popleft().result()
                bar.update()
    finally:
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown()
