"""Repeating an analysis from its settings file."""

from __future__ import annotations

import difflib
import os
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.inputs import inputs_of
from depinfit.core.option_schema import options_of
from depinfit.core.options import AnalyzeOptions, FrontOptions, SourcesOptions
from depinfit.core.paths import full_path
from depinfit.core.plain import FORMAT_VERSION
from depinfit.fronts.loading import load_fronts
from depinfit.loaders import load
from depinfit.output.settings import analysis_section, from_toml, source_section
from depinfit.workflows.analyze import analyze
from depinfit.workflows.experiment import experiment
from depinfit.workflows.settings_files import located

_KNOWN = {
    "load": {"files", *options_of(SourcesOptions)},
    "fronts": {"files", *options_of(FrontOptions)},
    "analyze": {"avalanches", *options_of(AnalyzeOptions)},
    "experiment": {"avalanches", *options_of(AnalyzeOptions)},
}


def _require_known(path: object, names: Mapping[str, Any], known: set[str], place: str) -> None:
    for name in names.keys() - known:
        advice = ", ".join(difflib.get_close_matches(name, known) or sorted(known))
        raise InputError(f"{path}: {name!r} is not a setting {place}. Use one of: {advice}.")


def _is_entry(entry: object) -> bool:
    return isinstance(entry, dict) and all(
        isinstance(entry.get(key), str) for key in ("name", "place", "checksum")
    )


def read_settings(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    r"""Read and check a settings file.

    Parameters
    ----------
    path : str or path
        A TOML file, such as `Analysis.save_settings` writes. The files that it names are looked for from the
        working folder and from its own, and are told from others of the same name by their content.

    Returns
    -------
    dict
        The arguments of `load` (with "files") and of `analyze`, under those two keys. The settings of a film
        have "fronts" in place of "load", and those of an experiment "experiment" in place of "analyze".

    Examples
    --------
    >>> from pathlib import Path
    >>> import depinfit as dpf
    >>> _ = Path("settings.toml").write_text('[load]\nsignal = "force"\n[analyze]\nhum = false')
    >>> dpf.read_settings("settings.toml")
    {'load': {'signal': 'force'}, 'analyze': {'hum': False}}
    """
    return settings_in(path)


def settings_in(path: str | os.PathLike[str], overridden: Collection[str] = ()) -> dict[str, dict[str, Any]]:
    """As `read_settings`, but the files of the `overridden` keys are not looked for."""
    file = full_path(path)
    try:
        contents = from_toml(tomllib.loads(file.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError) as error:
        raise InputError(
            f"The settings {path} cannot be read ({error}). Give a TOML file, such as the settings.toml of "
            "a result."
        ) from error
    analysis = analysis_section(contents)
    _require_known(
        path,
        contents,
        {"format_version", "inputs", source_section(contents), analysis},
        "outside the sections",
    )
    if contents.get("format_version", FORMAT_VERSION) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path} has a format_version that this depinfit does not know. Upgrade depinfit.")
    settings = {section: contents.get(section, {}) for section in (source_section(contents), analysis)}
    for section, options in settings.items():
        if not isinstance(options, dict):
            raise InputError(f"{path}: {section} must be a section. Write [{section}] on a line of its own.")
        _require_known(path, options, _KNOWN[section], f"of [{section}]")
    known = contents.get("inputs", [])
    if not isinstance(known, list) or not all(map(_is_entry, known)):
        raise InputError(
            f"{path}: each entry under inputs needs a name, a place and a checksum. Delete them."
        )
    for options in settings.values():
        for key in (options.keys() & {"files", "background"}) - set(overridden):
            names = options[key] if isinstance(options[key], list) else [options[key]]
            options[key] = [located(str(name), path, known) for name in names]
        if isinstance(options.get("response"), str) and "response" not in overridden:
            options["response"] = located(options["response"], path, known)
    return settings


def repeat(settings: str | os.PathLike[str], source: object = None) -> Any:
    """Run the analysis that a settings file describes, on its own files or on another source.

    Parameters
    ----------
    settings : str or path
        A TOML file, such as `Analysis.save_settings` writes.
    source : source, optional
        Anything that `load` takes, or `load_fronts` for a film. By default the files that the settings name.

    Returns
    -------
    Analysis, Experiment or UndrivenFront
        As from `analyze` or `experiment`.

    Examples
    --------
    >>> import depinfit as dpf
    >>> first, second = (dpf.simulate.folded_record(length=200, seed=seed).values() for seed in (0, 1))
    >>> dpf.analyze(first, signal="force", dt=0.005, v=1, method="ode").save_settings("settings.toml")
    >>> dpf.repeat("settings.toml", second).settings["method"]
    'ode'
    """
    stored = settings_in(settings, () if source is None else ["files"])
    section = source_section(stored)
    files = stored[section].pop("files", None)
    if source is None and not files:
        raise InputError(f"{settings} names no files. Give the data as source.")
    source = files if source is None else source
    if "experiment" in stored:
        result: Any = experiment(source, **stored[section], **stored["experiment"])
    else:
        loader = load_fronts if section == "fronts" else load
        result = analyze(loader(source, **stored[section]), **stored["analyze"])
    return result._having_read(inputs_of(settings, "settings"))
