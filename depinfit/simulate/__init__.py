"""Simulated records, each with its ground truth."""

from depinfit.simulate.netcdf import save
from depinfit.simulate.simulation import run

__all__ = ["run", "save"]
