"""The settings of an analysis as a TOML file, so that it can be repeated."""

from __future__ import annotations

import difflib
import glob
import inspect
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from depinfit.analysis import Analysis
from depinfit.conditioning.condition import condition
from depinfit.core.errors import InputError
from depinfit.core.files import staged_file
from depinfit.loaders import load
from depinfit.pipeline import analyze

_VERSION = 1


def _known(section: str) -> set[str]:
    functions = (load,) if section == "load" else (analyze, condition)
    names = {
        name
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    return names - {"executor"} | ({"files"} if section == "load" else set())


def _require_known(path: object, names: Mapping[str, Any], known: set[str], place: str) -> None:
    for name in names.keys() - known:
        advice = ", ".join(difflib.get_close_matches(name, known) or sorted(known))
        raise InputError(f"{path}: {name!r} is not a setting {place}. Use one of: {advice}.")


def settings_text(settings: Mapping[str, Mapping[str, Any]]) -> str:
    loading = dict(settings["load"])
    loading.pop("simulation", None)
    if not all(loading.get("files") or [None]):
        loading.pop("files", None)  # Data that came from memory must be given again.
    return tomli_w.dumps({"format_version": _VERSION, "load": loading, "analyze": dict(settings["analyze"])})


def write_settings(settings: Mapping[str, Mapping[str, Any]], path: str | os.PathLike[str]) -> None:
    with staged_file(path) as scratch:
        scratch.write_text(settings_text(settings), encoding="utf-8")


def read_settings(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """The arguments of `load` (with "files") and of `analyze`, under those two keys.

    Files are looked for from the working folder, and then from the folder of the settings.
    """
    try:
        contents = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"The settings {path} cannot be read ({error}). Give a TOML file, such as the settings.toml of "
            "a result."
        ) from error
    _require_known(path, contents, {"format_version", "load", "analyze"}, "outside the sections")
    if contents.get("format_version", _VERSION) not in range(1, _VERSION + 1):
        raise InputError(f"{path} has a format_version that this depinfit does not know. Upgrade depinfit.")
    settings = {section: contents.get(section, {}) for section in ("load", "analyze")}
    for section, options in settings.items():
        if not isinstance(options, dict):
            raise InputError(f"{path}: {section} must be a section. Write [{section}] on a line of its own.")
        _require_known(path, options, _known(section), f"of [{section}]")
    if "files" in settings["load"]:
        files = settings["load"]["files"]
        names = [str(name) for name in (files if isinstance(files, list) else [files])]
        here = any(os.path.exists(name) or glob.glob(name) for name in map(os.path.expanduser, names))
        settings["load"]["files"] = names if here else [str(Path(path).parent / name) for name in names]
    return settings


def repeat(settings: str | os.PathLike[str], source: object = None) -> Analysis:
    """Run the analysis that a settings file describes, on its own files or on another `source`."""
    found = read_settings(settings)
    files = found["load"].pop("files", None)
    if source is None and not files:
        raise InputError(f"{settings} names no files. Give the data as source.")
    return analyze(load(files if source is None else source, **found["load"]), **found["analyze"])
