"""Progress bars, in a terminal or a notebook and never on standard output."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

DELAY = 2.0
"""Seconds before a bar shows."""
_TICK = 0.5


@contextmanager
def progress_bar(total: float, label: str) -> Iterator[Any]:
    """A bar to `update`. Its clock runs on even while one long step reports nothing."""
    # A notebook's stream is no terminal, but someone is watching it. A log file has no use for a bar.
    if not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        yield SimpleNamespace(update=lambda _=1: None)
        return
    from tqdm import tqdm

    layout = (
        "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left" if total > 1 else "{desc}: {elapsed}"
    )
    with tqdm(total=total, desc=label, delay=DELAY, leave=False, miniters=0, bar_format=layout) as bar:
        done = threading.Event()

        def tick() -> None:
            while not done.wait(_TICK):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            done.set()
            clock.join()
