"""What attributes and scalar variables say about a channel: its unit and its step."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from depinfit.core.arguments import measure_in
from depinfit.loaders.labels import hertz_in, seconds_in

# A bare "rate", "step" or "frequency" is left alone: it is as often that of the drive.
_STEP_NAME = re.compile(
    r"(?i)(?:(?P<step>dt|deltat|timestep|tinterval|xinc(?:rement)?|wfincrement|sampl(?:e|ing)(?:interval|period))"
    r"|fs|srate|sampl(?:e|ing)(?:rate|freq(?:uency)?))(?P<unit>[a-zµμ/]*)"
)
_UNIT_NAMES = ("units", "unit", "unitstring", "engineeringunits", "physicalunit", "yunit", "yunits")


def _bare(name: str) -> str:
    return re.sub(r"[\s_.()\[\]-]", "", name)


def plain_value(value: Any) -> Any:
    """Text as str and a single number as a Python number. Anything else stays as it is."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = str(value.reshape(-1)[0]) if value.dtype.kind in "mM" else value.item()
    if isinstance(value, str):
        value = value.encode(errors="surrogateescape")  # as h5py hands out text that is not UTF-8
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")
    return value


def unit_in(attributes: Mapping[str, Any]) -> str | None:
    for name, value in attributes.items():
        if _bare(name).lower() in _UNIT_NAMES and isinstance(value, str) and value.strip():
            return value.strip()
    return None


def coordinates_in(variables: Iterable[Mapping[str, Any]]) -> list[str]:
    """The names that the attributes of netCDF variables list as their coordinates."""
    return [name for attributes in variables for name in str(attributes.get("coordinates", "")).split()]


def steps_in(attributes: Mapping[str, Any]) -> dict[str, float]:
    """The seconds between samples, by each attribute that states a step or a rate."""
    steps = {}
    plain = {_bare(name).lower(): value for name, value in attributes.items()}
    for name, value in attributes.items():
        match = _STEP_NAME.fullmatch(_bare(name))
        measure = measure_in(str(value)) if match and isinstance(value, int | float | str) else None
        if match is None or measure is None:
            continue
        key = match[0].lower()
        if key.endswith("min") and f"{key[:-3]}max" in plain:  # A bound, and not minutes.
            continue
        # A name in lower case has lost its capitals, and few instruments sample in millihertz.
        in_name = "MHz" if match["unit"] == "mhz" else match["unit"]
        unit = str(measure.unit or in_name or plain.get(f"{key}unit") or plain.get(f"{key}units") or "")
        scale = seconds_in(unit or "s") if match["step"] else hertz_in(unit or "Hz")
        if scale and 0 < measure.number * scale < math.inf:
            steps[name] = measure.number * scale if match["step"] else 1 / (measure.number * scale)
    return steps
