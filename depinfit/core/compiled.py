"""The one way in which kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel, *, reorder: bool = False, inline: bool = False) -> Kernel:
    """Compile `function` at its first call, to run without the GIL, and keep the result on disk.

    The cache notices edits to the function's own file only, so after editing a kernel that another file
    calls, delete `__pycache__`.
    """
    # Fused multiply-adds only remove roundings; the rest of fastmath would reorder the careful sums.
    liberties = {"contract", "reassoc"} if reorder else {"contract"}
    options = {"nogil": True, "error_model": "numpy", "fastmath": liberties, "forceinline": inline}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Kernel, numba.njit(**options)(function))


def compiled_in_any_order(function: Kernel) -> Kernel:
    """For short, harmless sums, which are vectorised only if their terms may be reordered."""
    return compiled(function, reorder=True)


def inlined(function: Kernel) -> Kernel:
    """For a part of a kernel that does so little that calling it would cost as much."""
    return compiled(function, inline=True)
