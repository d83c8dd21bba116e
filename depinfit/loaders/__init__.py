"""Files, arrays, pandas and xarray objects → a table of channels → Record. No physics."""

from depinfit.loaders.inspection import inspect
from depinfit.loaders.loading import load
from depinfit.results.inspection import Inspection

__all__ = ["Inspection", "inspect", "load"]
