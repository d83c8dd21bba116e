"""The command line that repeats an analysis."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any


def _words(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    match name, value:
        case "window", "flat":
            return ["--flat"]
        case "clipping" | "skip_bad", bool():
            return [flag if value else f"--no-{name}"]
        case "companions", _:
            return [word for pair in value.items() for word in ("--companion", *map(str, pair))]
        case "exclude", _:
            return [word for number in value for word in (flag, str(number))]
        case "method", _:
            return [] if value == "forward" else [flag, value.replace("_", "-")]
        case _, bool():
            return [flag, "auto" if value else "off"]
        case _, list():
            return [flag, *map(str, value)]
    return [flag, str(value)]


def command_line(settings: Mapping[str, Mapping[str, Any]]) -> str | None:
    """For a POSIX shell. None when the data, or a response, came from memory."""
    options = {**settings["load"], **settings["analyze"]}
    files = options.pop("files", None)
    if not files or not all(files) or "response" in options:
        return None
    names = [f"./{name}" if name.startswith("-") else name for name in files]
    return shlex.join(
        [
            "depinfit",
            "analyze",
            *names,
            *(word for name, value in options.items() for word in _words(name, value)),
        ]
    )
