"""Results as strict JSON values."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from depinfit.core.option_schema import options_of

FORMAT_VERSION = 3
"""Of result files, settings files and the JSON output."""


def plain(value: Any) -> Any:
    """Dicts, lists, strings, finite numbers and None, from any nesting of results and arrays."""
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def changed(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those options of `group` that are not given their default, as JSON values."""
    values = {name: plain(given.get(name, option.default)) for name, option in options_of(group).items()}
    return {name: value for name, value in values.items() if value != plain(options_of(group)[name].default)}
