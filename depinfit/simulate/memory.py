"""Room for a record, refused at once when the machine does not have it."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def allocate(n_channels: int, n_samples: int, fix: str) -> Floats:
    """An empty array with a row for each channel."""
    needed = 8 * n_channels * n_samples
    # Linux grants more than it has and ends the process later, so a MemoryError alone would come too late.
    if needed < _memory_limit():
        with suppress(MemoryError):
            return np.empty((n_channels, n_samples))
    raise InputError(
        f"The record would have {n_samples:.3g} samples and take {needed / 1e9:.3g} GB, "
        f"more than memory can hold. {fix}"
    )


def _memory_limit() -> int:
    """The bytes of the machine, or of the container when that is smaller, as far as the system tells."""
    limits = [sys.maxsize]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)
