"""The report's figures, drawn while the other files are written."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress

from depinfit.output.panels import Panel, as_image

# Each takes some 30 MB of its own, and a report has under twenty figures.
_MOST_PROCESSES = 4
Pictures = dict[str, bytes]


def rendered(panels: Sequence[Panel]) -> Pictures:
    return {panel.name: as_image(panel) for panel in panels}


@contextmanager
def rendering(panels: Sequence[Panel], *, may_fork: bool) -> Iterator[Callable[[], Pictures]]:
    """Start to draw, and give the function that waits for the pictures.

    matplotlib holds Python's lock, so only processes help, and only forked ones start fast enough. Forking is
    safe on Linux, in a process that is ours alone. Where it is not, or fails, the function draws them itself.
    """
    count = min(len(os.sched_getaffinity(0)), _MOST_PROCESSES) if sys.platform == "linux" and may_fork else 1
    if count == 1:
        yield lambda: rendered(panels)
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    import depinfit.output.screen  # noqa: F401  (once, and not in each process)

    pool, shares = None, []
    with suppress(OSError), warnings.catch_warnings():
        # Python warns of any other thread. Ours are idle by now.
        warnings.simplefilter("ignore", DeprecationWarning)
        pool = ProcessPoolExecutor(count, get_context("fork"))
        shares = [pool.submit(rendered, panels[first::count]) for first in range(count)]

    def pictures() -> Pictures:
        with suppress(BrokenExecutor):
            if shares:
                return {name: image for share in shares for name, image in share.result().items()}
        return rendered(panels)

    try:
        yield pictures
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
