"""What attributes and scalar variables say about a channel: its unit and its step."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from depinfit.loaders.readers.labels import seconds_in

# A bare "rate", "step" or "frequency" is left alone: it is as often that of the drive.
_STEP_NAME = re.compile(
    r"(?:(?P<step>dt|deltat|timestep|tinterval|xinc(?:rement)?|wfincrement|sampl(?:e|ing)(?:interval|period))"
    r"|fs|srate|sampl(?:e|ing)(?:rate|freq(?:uency)?))(?P<unit>[a-zµμ]*)"
)
_HERTZ = {"hz": 1.0, "1/s": 1.0, "s/s": 1.0, "khz": 1e3, "ks/s": 1e3, "mhz": 1e6, "ghz": 1e9}
_QUANTITY = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\S*)\s*")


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
        if name.lower() in ("units", "unit", "unit_string") and isinstance(value, str) and value.strip():
            return value.strip()
    return None


def steps_in(attributes: Mapping[str, Any]) -> dict[str, float]:
    """The seconds between samples, by each attribute that states a step or a rate."""
    steps = {}
    for name, value in attributes.items():
        match = _STEP_NAME.fullmatch(re.sub(r"[\s_()\[\]-]", "", name.lower()))
        if match is None:
            continue
        number, unit = _quantity(value)
        unit = unit or match["unit"] or attributes.get(f"{name}_unit") or attributes.get(f"{name}_units", "")
        scale = seconds_in(str(unit or "s")) if match["step"] else _HERTZ.get(str(unit or "Hz").lower())
        if scale and 0 < number * scale < math.inf:
            steps[name] = number * scale if match["step"] else 1 / (number * scale)
    return steps


def _quantity(value: Any) -> tuple[float, str]:
    """The number and the unit in 0.5 or "0.5 ms". The number is NaN where there is none."""
    match = _QUANTITY.fullmatch(str(value)) if isinstance(value, int | float | str) else None
    try:
        return (float(match[1]), match[2]) if match else (math.nan, "")
    except ValueError:
        return math.nan, ""
