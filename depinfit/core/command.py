"""Arguments of `load` and `analyze` as the words of a command line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


def _words(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    match name, value:
        case "window", "flat":
            return ["--flat"]
        case "clipping" | "skip_bad", bool():
            return [flag if value else f"--no-{name}"]
        case "companions", _:
            return [
                word
                for kind, column in value.items()
                for word in (*(["--drive"] if kind == "drive" else ["--companion", kind]), str(column))
            ]
        case "exclude", _:
            return [word for number in value for word in (flag, str(number))]
        case "method", _:
            return [] if value == "forward" else [flag, value.replace("_", "-")]
        case "delimiter", "\t":
            return [flag, "tab"]
        case _, bool():
            return [flag, "auto" if value else "off"]
        case _, list():
            return [flag, *map(str, value)]
    return [flag, str(value)]


def analyze_words(files: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The whole command, not yet quoted for a shell."""
    names = [f"./{name}" if name.startswith("-") else name for name in files]
    flags = [word for name, value in options.items() for word in _words(name, value)]
    return ["depinfit", "analyze", *names, *flags]
