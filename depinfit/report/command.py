"""The command line that repeats an analysis."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

from depinfit.core.command import analyze_words


def command_line(settings: Mapping[str, Mapping[str, Any]]) -> str | None:
    """For a POSIX shell. None when the data, or a response, came from memory."""
    options = {**settings["load"], **settings["analyze"]}
    files = options.pop("files", None)
    if not files or not all(files) or "response" in options:
        return None
    return shlex.join(analyze_words(files, options))
