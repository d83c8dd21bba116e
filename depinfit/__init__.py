"""The force correlator Δ(w) of depinning and the response time τ, from a signal measured at finite speed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from depinfit._version import __version__
from depinfit.core.errors import DepinfitWarning, InputError

if TYPE_CHECKING:
    from depinfit import simulate, theory
    from depinfit.analysis import Analysis
    from depinfit.batch import correlate_all
    from depinfit.conditioning.condition import condition
    from depinfit.core.quantity import Quantity, derive
    from depinfit.core.record import Record
    from depinfit.estimators.avalanches.result import Avalanches
    from depinfit.estimators.correlators import Correlators, correlate
    from depinfit.estimators.merging import merge
    from depinfit.estimators.relations import Relation
    from depinfit.estimators.response import Response, measure_response
    from depinfit.estimators.sweeps import SweepView
    from depinfit.extrapolation import Extrapolation, extrapolate
    from depinfit.loaders import Inspection, inspect, load
    from depinfit.pipeline import analyze, avalanches
    from depinfit.settings import read_settings, repeat
    from depinfit.storage import open_result
    from depinfit.unfolders.shape import ShapeTest, compare_shapes
    from depinfit.unfolders.unfold import unfold
    from depinfit.unfolders.unfolding import Unfolding

__all__ = [
    "Analysis",
    "Avalanches",
    "Correlators",
    "DepinfitWarning",
    "Extrapolation",
    "InputError",
    "Inspection",
    "Quantity",
    "Record",
    "Relation",
    "Response",
    "ShapeTest",
    "SweepView",
    "Unfolding",
    "__version__",
    "analyze",
    "avalanches",
    "compare_shapes",
    "condition",
    "correlate",
    "correlate_all",
    "derive",
    "extrapolate",
    "inspect",
    "load",
    "measure_response",
    "merge",
    "open_result",
    "read_settings",
    "repeat",
    "simulate",
    "theory",
    "unfold",
]

# Imported on first use, so that `depinfit --help` does not wait for the scientific stack.
_HOMES = {
    "Analysis": "analysis",
    "Correlators": "estimators.correlators",
    "Quantity": "core.quantity",
    "Record": "core.record",
    "Unfolding": "unfolders.unfolding",
    "analyze": "pipeline",
    "Extrapolation": "extrapolation",
    "ShapeTest": "unfolders.shape",
    "compare_shapes": "unfolders.shape",
    "condition": "conditioning.condition",
    "extrapolate": "extrapolation",
    "correlate": "estimators.correlators",
    "derive": "core.quantity",
    "Inspection": "loaders",
    "inspect": "loaders",
    "Response": "estimators.response",
    "measure_response": "estimators.response",
    "Avalanches": "estimators.avalanches.result",
    "avalanches": "pipeline",
    "correlate_all": "batch",
    "merge": "estimators.merging",
    "Relation": "estimators.relations",
    "load": "loaders",
    "open_result": "storage",
    "SweepView": "estimators.sweeps",
    "read_settings": "settings",
    "repeat": "settings",
    "unfold": "unfolders.unfold",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"depinfit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"depinfit.{name}")
    raise AttributeError(f"module 'depinfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
