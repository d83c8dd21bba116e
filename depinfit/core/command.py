"""Arguments of `load` and `analyze` as the words of a command line."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

from depinfit.core.option_schema import options_of
from depinfit.core.options import AllOptions, FrontOptions


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _words(name: str, value: Any) -> list[str]:
    flag, option = flag_of(name), options_of(FrontOptions, AllOptions)[name]
    match name, value:
        case "window", "flat":
            return ["--flat"]
        case "companions", _:
            return [
                word
                for kind, column in value.items()
                for word in (*(["--drive"] if kind == "drive" else ["--companion", kind]), str(column))
            ]
        case "column", [*columns]:
            return [flag, ",".join(map(str, columns))]
        case "background", [file]:
            return [flag, file]
        case "delimiter", "\t":
            return [flag, "tab"]
    if value == option.default and type(value) is type(option.default):
        return []
    if option.kind is bool:
        return [flag if value else f"--no-{flag[2:]}"]
    if isinstance(value, list):
        return (
            [word for item in value for word in (flag, str(item))]
            if option.repeats
            else [flag, *map(str, value)]
        )
    spelled = {meaning: word for word, meaning in option.words.items() if type(meaning) is type(value)}
    return [flag, spelled.get(value, str(value))]


def command_words(command: str, files: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The whole command, not yet quoted for a shell."""
    names = [f"./{name}" if name.startswith("-") else name for name in files]
    flags = [word for name, value in options.items() for word in _words(name, value)]
    return ["depinfit", command, *names, *flags]


def command_line(command: str, files: Sequence[str], options: Mapping[str, Any]) -> str:
    """The whole command, quoted for this system's shell."""
    whole = {
        name: str(value).removesuffix(".0") for name, value in options.items() if isinstance(value, float)
    }
    words = command_words(command, files, {**options, **whole})
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
