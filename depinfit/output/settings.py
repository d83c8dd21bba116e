"""Settings as the text of a TOML file, and as a command line."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from depinfit.core.command import command_words
from depinfit.core.inputs import MEASURED, Input
from depinfit.core.plain import FORMAT_VERSION
from depinfit.output.files import final_path, staged_file

# How Python holds the bytes of a name that is not UTF-8. TOML has no way to write them.
_RAW_BYTE = re.compile("[\ud800-\udfff]")
_ENCODED = "percent_encoded"


def _for_toml(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _for_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    if isinstance(value, str) and _RAW_BYTE.search(value):
        return {_ENCODED: quote(os.fsencode(value))}
    return value


def from_toml(value: Any) -> Any:
    """Settings as they were before `settings_text`."""
    if isinstance(value, list):
        return [from_toml(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {_ENCODED}:
        return os.fsdecode(unquote_to_bytes(str(value[_ENCODED])))
    return {key: from_toml(item) for key, item in value.items()}


def source_section(settings: Mapping[str, Any]) -> str:
    """The section that names the files: "fronts" for `load_fronts`, and otherwise "load"."""
    return "fronts" if "fronts" in settings else "load"


def analysis_section(settings: Mapping[str, Any]) -> str:
    """The section with the other options, which is named for the function that takes them."""
    return "experiment" if "experiment" in settings else "analyze"


def settings_text(settings: Mapping[str, Mapping[str, Any]], **more: Any) -> str:
    import tomli_w

    section, analysis = source_section(settings), analysis_section(settings)
    loading = dict(settings[section])
    loading.pop("simulation", None)
    if not all(loading.get("files") or [None]):
        loading.pop("files", None)  # Data that came from memory must be given again.
    return tomli_w.dumps(
        _for_toml({"format_version": FORMAT_VERSION, section: loading, analysis: settings[analysis], **more})
    )


def _entry(each: Input, folder: Path) -> dict[str, str]:
    """Its place is counted from the settings, so that both can move together."""
    path = final_path(each.place)
    place = os.path.join(os.path.realpath(path.parent), path.name)
    with suppress(ValueError):  # On Windows it may be on another drive.
        place = os.path.relpath(place, os.path.realpath(folder))
    return {"name": each.name, "place": Path(place).as_posix(), "checksum": each.checksum}


def write_settings(
    settings: Mapping[str, Mapping[str, Any]], path: str | os.PathLike[str], inputs: Collection[Input] = ()
) -> None:
    options = settings[analysis_section(settings)]
    files = settings[source_section(settings)].get("files") or ()
    names = [*files, *options.get("background", ()), str(options.get("response"))]
    named = {each.name: each for each in inputs if each.role in MEASURED and each.name in names}
    entries = [_entry(each, final_path(path).parent) for each in named.values()]
    with staged_file(path, inputs) as scratch:
        text = settings_text(settings, **({"inputs": entries} if entries else {}))
        scratch.write_text(text, encoding="utf-8")


def command_line(settings: Mapping[str, Mapping[str, Any]]) -> str | None:
    """For a POSIX shell. None when the data, a response or a background is not in files that it can name."""
    section, analysis = source_section(settings), analysis_section(settings)
    options = {**settings[section], **settings[analysis]}
    files = options.pop("files", None)
    if (
        not files
        or not all(files)
        or not isinstance(options.get("response", ""), str)
        or len(options.get("background", [""])) != 1
    ):
        return None
    flags = ["--avalanches"] * options.pop("avalanches", False)
    words = command_words("fronts" if section == "fronts" else analysis, files, options)
    return " ".join(map(_shell_word, [*words, *flags]))


def _shell_word(word: str) -> str:
    if _RAW_BYTE.search(word):
        return "$'" + quote(os.fsencode(word)).replace("%", r"\x") + "'"
    return shlex.quote(word)
