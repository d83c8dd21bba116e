"""Running the cases of a campaign on any executor, with progress, and keeping each as it is finished."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from depinfit.core.notes import silenced
from depinfit.results.cache.keys import cache_key
from depinfit.results.cache.parts import open_cache, run_cached
from depinfit.results.storage.forms import PLAIN, Form


def _form() -> Form:
    return PLAIN


def _run(job: Callable[..., Any], case: dict[str, Any]) -> Any:
    with silenced():
        return job(**case)


@dataclass(frozen=True)
class Runner:
    """A case in `folder` counts until any source file of depinfit or of this package changes."""

    folder: Path
    executor: Executor | None = None

    def each(self, job: Callable[..., Any], cases: Iterable[dict[str, Any]], label: str) -> list[Any]:
        """`job(**case)` for each case. Without an executor they run on threads."""

        def key(case: dict[str, Any]) -> str | None:
            return cache_key((job.__module__, job.__qualname__, sorted(case.items())))

        cache = open_cache(self.folder, _form, ["synthetic"])
        with silenced():  # Threads could leave the filters swapped.
            return list(run_cached(partial(_run, job), list(cases), label, self.executor, cache, key))
