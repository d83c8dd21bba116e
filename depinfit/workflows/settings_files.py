"""Finding the files that a settings file names, and no others of the same name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.inputs import inputs_of


def _checksums(places: list[str]) -> dict[str, str]:
    return {place: each.checksum for place in dict.fromkeys(places) for each in inputs_of(place)}


def located(name: str, settings: str | os.PathLike[str], known: list[Mapping[str, Any]]) -> str:
    """Where `name` is now. `known` has the place, from the settings, and the checksum of each input."""
    folder, expanded = Path(settings).parent, os.path.expanduser(name)
    # The settings of a result usually lie in a folder beside the measurement.
    places = [name, str(folder / expanded), str(folder / os.pardir / expanded)]
    saved = next((entry for entry in known if entry["name"] == name), None)
    if saved is None:
        found = _checksums(places)
        if len(set(found.values())) > 1:
            warnings.warn(
                f"{settings} names {name}, and there are different ones: {', '.join(found)}. The first is "
                "used. If another is meant, write its full path into the settings.",
                stacklevel=1,
            )
        return next(iter(found), places[1])
    own = str(folder / saved["place"])
    found = _checksums([name, own, *places, str(folder / os.path.basename(name))])
    for place, checksum in found.items():
        if checksum == saved["checksum"]:
            return place
    if own in found:
        warnings.warn(
            f"{own} has changed since {settings} was saved, and is used as it is now.", stacklevel=1
        )
    elif found:
        raise InputError(
            f"{settings} was saved for {own}, which is gone, and {next(iter(found))} holds other data. To "
            "use that, name it yourself, or delete its entry under inputs in the settings."
        )
    return own
