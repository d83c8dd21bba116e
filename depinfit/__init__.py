"""The force correlator Δ(w) of depinning and the response time τ, from a signal measured at finite speed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from depinfit._version import __version__
from depinfit.core.errors import DepinfitWarning, InputError

if TYPE_CHECKING:
    from depinfit import simulate, theory
    from depinfit.conditioning.condition import condition
    from depinfit.core.quantity import Quantity, derive
    from depinfit.core.record import Record
    from depinfit.estimators.merging import merge
    from depinfit.estimators.response import measure_response
    from depinfit.fronts.loading import load_fronts
    from depinfit.fronts.roughness.exponent import roughness
    from depinfit.loaders import Inspection, inspect, load
    from depinfit.results.analysis import Analysis
    from depinfit.results.avalanches import Avalanches
    from depinfit.results.budget import Budget
    from depinfit.results.comparison import Comparison
    from depinfit.results.correlators import Correlators
    from depinfit.results.extrapolation import Extrapolation
    from depinfit.results.fronts import Fronts
    from depinfit.results.instrument import InstrumentReport
    from depinfit.results.opening import open_result
    from depinfit.results.relation import Relation
    from depinfit.results.response import Response
    from depinfit.results.roughness import Roughness
    from depinfit.results.shape import ShapeTest
    from depinfit.results.spectrum import Spectrum
    from depinfit.results.sweeps import SweepView
    from depinfit.results.undriven import UndrivenFront
    from depinfit.results.unfolding import Unfolding
    from depinfit.results.verdict.judgement import Verdict
    from depinfit.unfolders.shape import compare_shapes
    from depinfit.unfolders.unfold import unfold
    from depinfit.workflows.analyze import analyze, avalanches
    from depinfit.workflows.batch import correlate_all
    from depinfit.workflows.compare import compare
    from depinfit.workflows.correlate import correlate
    from depinfit.workflows.extrapolate import extrapolate
    from depinfit.workflows.repeat import read_settings, repeat
    from depinfit.workflows.series import analyze_all

__all__ = [
    "Analysis",
    "Avalanches",
    "Budget",
    "Comparison",
    "Correlators",
    "DepinfitWarning",
    "Extrapolation",
    "Fronts",
    "InputError",
    "Inspection",
    "InstrumentReport",
    "Quantity",
    "Record",
    "Relation",
    "Response",
    "Roughness",
    "ShapeTest",
    "Spectrum",
    "SweepView",
    "UndrivenFront",
    "Unfolding",
    "Verdict",
    "__version__",
    "analyze",
    "analyze_all",
    "avalanches",
    "compare",
    "compare_shapes",
    "condition",
    "correlate",
    "correlate_all",
    "derive",
    "extrapolate",
    "inspect",
    "load",
    "load_fronts",
    "measure_response",
    "merge",
    "open_result",
    "read_settings",
    "repeat",
    "roughness",
    "simulate",
    "theory",
    "unfold",
]

# Imported on first use, so that `depinfit --help` does not wait for the scientific stack.
_HOMES = {
    "InstrumentReport": "results.instrument",
    "Spectrum": "results.spectrum",
    "Comparison": "results.comparison",
    "compare": "workflows.compare",
    "Verdict": "results.verdict.judgement",
    "Budget": "results.budget",
    "Analysis": "results.analysis",
    "Correlators": "results.correlators",
    "Quantity": "core.quantity",
    "Record": "core.record",
    "Unfolding": "results.unfolding",
    "analyze": "workflows.analyze",
    "analyze_all": "workflows.series",
    "Extrapolation": "results.extrapolation",
    "ShapeTest": "results.shape",
    "compare_shapes": "unfolders.shape",
    "condition": "conditioning.condition",
    "extrapolate": "workflows.extrapolate",
    "correlate": "workflows.correlate",
    "derive": "core.quantity",
    "Inspection": "loaders",
    "inspect": "loaders",
    "Response": "results.response",
    "measure_response": "estimators.response",
    "Avalanches": "results.avalanches",
    "avalanches": "workflows.analyze",
    "correlate_all": "workflows.batch",
    "merge": "estimators.merging",
    "Relation": "results.relation",
    "load": "loaders",
    "load_fronts": "fronts.loading",
    "roughness": "fronts.roughness.exponent",
    "Fronts": "results.fronts",
    "Roughness": "results.roughness",
    "UndrivenFront": "results.undriven",
    "open_result": "results.opening",
    "SweepView": "results.sweeps",
    "read_settings": "workflows.repeat",
    "repeat": "workflows.repeat",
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
