"""The finished parts of long work, kept in a folder so that a second run does only what is missing."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from depinfit.core.parallel import run_tasks
from depinfit.core.paths import full_path
from depinfit.output.files import staged_file, staged_folder
from depinfit.results.cache.keys import code_key
from depinfit.results.storage.forms import Form

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_ARRAY = "kept array"


@dataclass(frozen=True)
class Failure:
    """The outcome of a task that went wrong. It is not kept, so the next run tries again."""

    message: str


@dataclass(frozen=True)
class Cache:
    """Where and how outcomes are kept.

    `form` gives their form. It is a function, since a form cannot be sent to a worker. An outcome counts only
    while the source of `packages` is that which made it.
    """

    folder: Path
    form: Callable[[], Form]
    packages: tuple[str, ...] = ("depinfit",)

    def _label(self, key: str) -> list[str]:
        return [key, *map(code_key, self.packages)]

    def _path(self, key: str) -> Path:
        return self.folder / f"{key[:32]}.part"

    def write(self, key: str, outcome: object) -> None:
        arrays: dict[str, Any] = {}

        def encode(value: Any) -> Any:
            if isinstance(value, Mapping):
                return dict(value)
            if isinstance(value, np.generic):
                return value.item()
            arrays[name := str(len(arrays))] = value
            return {_ARRAY: name}

        contents = json.dumps([self._label(key), self.form().write(outcome)], default=encode)
        with staged_file(self._path(key)) as scratch, scratch.open("wb") as file:
            np.savez(file, contents=np.frombuffer(contents.encode(), np.uint8), **arrays)

    def read(self, key: str) -> Any:
        """None unless the part is there, of this code, and whole by the checksums of its archive."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                label, stored = json.loads(
                    arrays["contents"].tobytes(),
                    object_hook=lambda node: arrays[node[_ARRAY]] if _ARRAY in node else node,
                )
            return self.form().read(stored) if label == self._label(key) else None
        except Exception:  # On a damaged archive, the libraries raise errors of every kind.
            return None


def open_cache(
    folder: str | os.PathLike[str] | None, form: Callable[[], Form], packages: Sequence[str] = ()
) -> Cache | None:
    """None without a folder. One that cannot be written is refused before any work is done."""
    if folder is None:
        return None
    with staged_folder(folder):
        return Cache(full_path(folder), form, ("depinfit", *packages))


@dataclass(frozen=True, eq=False)
class _Keyed(Generic[Task]):
    task: Task
    key: str | None


def _do_and_keep(work: Callable[[Task], Outcome], cache: Cache | None, keyed: _Keyed[Task]) -> Outcome:
    outcome = work(keyed.task)
    if cache and keyed.key and not isinstance(outcome, Failure):
        cache.write(keyed.key, outcome)
    return outcome


def run_cached(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    label: str,
    executor: Executor | None,
    cache: Cache | None,
    key: Callable[[Task], str | None],
    *,
    holds: Callable[[Task, Outcome], bool] = lambda task, outcome: True,
    lost: Callable[[Task], Outcome] | None = None,
    **how: bool,
) -> Iterator[Outcome]:
    """As `run_tasks`, but each worker keeps what it finishes, and what is kept is not done again.

    `key` is a `cache_key` of all that a task's outcome depends on, or None for one that cannot be kept.
    `holds` checks a kept outcome against what could not be known before the work.
    """
    keyed = [_Keyed(task, key(task) if cache else None) for task in tasks]
    cached = {
        index: outcome
        for index, each in enumerate(keyed)
        if cache and each.key and (outcome := cache.read(each.key)) is not None and holds(each.task, outcome)
    }
    fresh = run_tasks(
        partial(_do_and_keep, work, cache),
        [each for index, each in enumerate(keyed) if index not in cached],
        label,
        executor,
        lost=None if lost is None else lambda each: lost(each.task),
        **how,
    )
    try:
        for index in range(len(tasks)):
            yield cached.pop(index) if index in cached else next(fresh)
    finally:
        fresh.close()
