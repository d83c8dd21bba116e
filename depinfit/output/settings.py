"""Settings as the text of a TOML file, and as a command line."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from typing import Any

from depinfit.core.command import analyze_words
from depinfit.core.plain import FORMAT_VERSION
from depinfit.output.files import staged_file


def settings_text(settings: Mapping[str, Mapping[str, Any]]) -> str:
    import tomli_w

    loading = dict(settings["load"])
    loading.pop("simulation", None)
    if not all(loading.get("files") or [None]):
        loading.pop("files", None)  # Data that came from memory must be given again.
    return tomli_w.dumps(
        {"format_version": FORMAT_VERSION, "load": loading, "analyze": dict(settings["analyze"])}
    )


def write_settings(settings: Mapping[str, Mapping[str, Any]], path: str | os.PathLike[str]) -> None:
    with staged_file(path) as scratch:
        scratch.write_text(settings_text(settings), encoding="utf-8")


def command_line(settings: Mapping[str, Mapping[str, Any]]) -> str | None:
    """For a POSIX shell. None when the data, a response or a background is not in files that it can name."""
    options = {**settings["load"], **settings["analyze"]}
    files = options.pop("files", None)
    if not files or not all(files) or "response" in options or len(options.get("background", [""])) != 1:
        return None
    return shlex.join(analyze_words(files, options))
