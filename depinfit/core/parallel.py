"""Running independent pieces of work, here or on any executor."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from depinfit.core.errors import InputError, within_limits
from depinfit.core.progress import progress_bar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each thread holds a chunk and its transforms, so more of them would break the bound on memory.
_MOST_THREADS = 4
_MOST_IN_FLIGHT = 64


def _deaths() -> tuple[type[Exception], ...]:
    """How executors say that a worker died. Dask is loaded if it is in use."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor,) if dask is None else (BrokenExecutor, dask.KilledWorker)


def _submitted(pool: Executor, work: Callable[[Task], Outcome], task: Task) -> Future[Outcome]:
    try:
        return pool.submit(work, task)
    except BrokenExecutor as error:
        refused: Future[Outcome] = Future()
        refused.set_exception(error)
        return refused


def _in_order(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    pool: Executor,
    lost: Callable[[Task], Outcome] | None,
) -> Iterator[Outcome]:
    pending: deque[Future[Outcome]] = deque()
    try:
        for done in range(len(tasks)):
            pending.extend(
                _submitted(pool, work, task) for task in tasks[done + len(pending) : done + _MOST_IN_FLIGHT]
            )
            try:
                outcome = pending.popleft().result()
            except _deaths() as error:
                if lost is None:
                    raise InputError(
                        "A worker died, perhaps for lack of memory. Give each worker more, or use fewer."
                    ) from error
                # Tasks that were queued on that worker fail with it, so each gets one try alone.
                wait(pending)
                try:
                    outcome = _submitted(pool, work, tasks[done]).result()
                except _deaths():
                    outcome = lost(tasks[done])
            yield outcome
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
    lost: Callable[[Task], Outcome] | None = None,
) -> Iterator[Outcome]:
    """Yield `work(task)` for each task. The order is fixed, so sums do not depend on the workers.

    Without an executor the work runs on local threads, or in this one if `threads` is False. `lost` gives
    the outcome of a task whose worker died, which is otherwise an error.
    """
    local = None
    if executor is None and threads and len(tasks) > 1:
        executor = local = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        with within_limits(), progress_bar(len(tasks), label) as bar:
            for outcome in map(work, tasks) if executor is None else _in_order(work, tasks, executor, lost):
                bar.update()
                yield outcome
    finally:
        if local is not None:
            local.shutdown(cancel_futures=True)
