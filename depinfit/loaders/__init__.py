"""Files, arrays, pandas and xarray objects → a table of channels → Record. No physics."""

from depinfit.loaders.inspection import Inspection, inspect
from depinfit.loaders.loading import load

__all__ = ["Inspection", "inspect", "load"]
