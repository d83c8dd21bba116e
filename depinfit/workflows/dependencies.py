"""What the outcome for a record depends on, so that a kept one is used only while that is unchanged."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from depinfit.core.arguments import as_text
from depinfit.core.errors import InputError
from depinfit.core.option_schema import options_of
from depinfit.core.options import AllOptions, FrontOptions
from depinfit.core.paths import files_in, full_path

# Text in any other option is no file, even where it reads like one, as decimal="." does.
_NO_FILES = options_of(AllOptions, FrontOptions).keys() - {"background", "response"}


def files_named(value: object) -> Iterator[Path]:
    """The files that names, folders and patterns stand for, also in a list."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from files_named(item)
    elif isinstance(value, str | os.PathLike):
        with suppress(InputError):  # Whoever reads it will say what is wrong.
            yield from map(full_path, files_in(name := os.fsdecode(value)) or [name])


def with_files(value: object) -> object:
    """A source, or a partial call that gives one, with its files beside it, for `cache_key`."""
    if isinstance(value, partial):
        return value.func, list(map(with_files, value.args)), options_with_files(value.keywords)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    return as_text(value), list(files_named(value))


def options_with_files(options: Mapping[str, Any]) -> object:
    return [
        (name, as_text(value) if name in _NO_FILES else with_files(value))
        for name, value in sorted(options.items())
    ]
