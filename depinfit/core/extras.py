"""Libraries that are installed only with an extra."""

from __future__ import annotations

import importlib
from types import ModuleType

from depinfit.core.errors import InputError


def require_extra(module_name: str, extra: str) -> ModuleType:
    """Import a module of an optional library, or say how to install it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        raise InputError(
            f"This needs {module_name.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it from the clone of depinfit with: pip install ".[{extra}]"'
        ) from error
