"""Timing on a machine that other work may share."""

import time
from collections.abc import Callable


def best_times(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least time of each call. They take turns, so that a slow spell hits them alike."""
    times = [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            own.append(time.perf_counter() - start)
    return [min(own) for own in times]
