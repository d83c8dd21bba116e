"""The options that move the work to Dask."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

import click

from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra

# Ctrl-C reaches the workers too. We close them ourselves, without a traceback from each.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"

# By default Dask has each freed array returned to the system, which costs workers a third of their time.
_ALLOCATOR = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 64 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}
CLUSTER = [
    click.Option(
        ["--workers"], type=click.IntRange(min=1), metavar="N", help="Run on N local Dask processes."
    ),
    click.Option(
        ["--scheduler"], metavar="ADDRESS", help="Run on a Dask cluster whose workers see the same files."
    ),
]
KEEP = click.Option(
    ["--keep"],
    type=click.Path(),
    metavar="DIR",
    help="Keep finished parts in this folder, so that the same command resumes.",
)


@contextmanager
def dask_executor(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """An executor on the cluster that was asked for, or None for local threads."""
    if workers is None and scheduler is None:
        yield None
        return
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster, and --scheduler joins one. Give one of them.")
    distributed = require_extra("distributed", "dask")
    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(require_extra("dask", "dask").config.set(_ALLOCATOR))
        cluster = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,  # A worker's failure reaches us as an exception.
                preload=[_IGNORE_INTERRUPTS],
            )
        )
        try:
            client = stack.enter_context(distributed.Client(cluster, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Start one, or use --workers."
            ) from error
        yield client.get_executor(pure=False)
