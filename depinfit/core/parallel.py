"""Running independent pieces of work, here or on any executor."""

from __future__ import annotations

import os
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from depinfit.core.errors import InputError, kind_of, within_limits
from depinfit.core.progress import progress_bar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each thread holds a chunk and its transforms, so more of them would break the bound on memory.
_MOST_THREADS = 4
_MOST_IN_FLIGHT = 64
# What a task on one chunk holds at a time: four copies of it as floats.
_TASK_BYTES = 32 << 20


def _deaths() -> tuple[type[Exception], ...]:
    """How executors say that a worker died. Dask is loaded if it is in use."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor,) if dask is None else (BrokenExecutor, dask.KilledWorker)


def _same(work: Any) -> Any:
    return work


def _call(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    return work(task)


def _dask_client(pool: Executor) -> Any:
    dask, client = sys.modules.get("distributed"), getattr(pool, "_client", pool)
    return client if dask is not None and isinstance(client, dask.Client) else None


def _checked(executor: Any) -> Executor | None:
    """A Dask client stands for its executor. A cluster may still be starting, so the work waits for it."""
    if executor is None:
        return None
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            f"executor cannot be {kind_of(executor)}. Give a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(4), or that of a Dask client."
        )
    client = _dask_client(executor)
    if client is not None and not client.nthreads():
        # Not as a warning, which the command line holds back until the work is done.
        print(
            "The cluster has no worker. Waiting for one: start some, or stop with Ctrl-C.",
            file=sys.stderr,
            flush=True,
        )
    pool: Executor = client.get_executor(pure=False) if client is executor else executor
    return pool


def _sent_once(pool: Executor, work: Callable[[Task], Outcome]) -> tuple[Any, ...]:
    """The start of each call. On Dask `work` is the result of a task, so that it outlives any worker."""
    if (client := _dask_client(pool)) is None:
        return (work,)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return _call, client.submit(_same, work, pure=False)


def _submitted(pool: Executor, call: tuple[Any, ...], task: object) -> Future[Any]:
    try:
        return pool.submit(*call, task)
    except BrokenExecutor as error:
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _in_order(
    call: tuple[Any, ...],
    tasks: Sequence[Task],
    pool: Executor,
    lost: Callable[[Task], Outcome] | None,
) -> Iterator[Outcome]:
    pending: deque[Future[Outcome]] = deque()
    try:
        for done in range(len(tasks)):
            pending.extend(
                _submitted(pool, call, task) for task in tasks[done + len(pending) : done + _MOST_IN_FLIGHT]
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
                    outcome = _submitted(pool, call, tasks[done]).result()
                except _deaths():
                    outcome = lost(tasks[done])
            yield outcome
    finally:
        for future in pending:
            future.cancel()


def _keep_freed_memory() -> None:
    """Spare each task the page faults for its arrays, which can take longer than its work.

    The GNU allocator hands free memory back to the system, but for twice the largest block it has freed.
    This block is never touched, and so costs nothing.
    """
    np.empty(_TASK_BYTES // 2, np.uint8)


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    label: str,
    executor: Executor | None = None,
    *,
    threads: bool = True,
    heavy: bool = False,
    lost: Callable[[Task], Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """Yield `work(task)` for each task. The order is fixed, so sums do not depend on the workers.

    Without an executor the work runs on local threads, or in this one if `threads` is False. `lost` gives
    the outcome of a task whose worker died, which is otherwise an error. `heavy` says that `work` holds
    megabytes, which should not travel with each task.
    """
    _keep_freed_memory()
    executor, local = _checked(executor), None
    if executor is None and threads and len(tasks) > 1:
        executor = local = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        with within_limits(), progress_bar(len(tasks), label) as bar:
            call = _sent_once(executor, work) if executor is not None and heavy and tasks else (work,)
            for outcome in map(work, tasks) if executor is None else _in_order(call, tasks, executor, lost):
                bar.update()
                yield outcome
    finally:
        if local is not None:
            local.shutdown(cancel_futures=True)
