"""Simulated records, each with its ground truth."""

from depinfit.simulate.camera import Camera
from depinfit.simulate.cycling import SimulatedExperiment
from depinfit.simulate.disturbances import FilteredNoise, NoiseBand, PinkNoise, RedNoise, Tone
from depinfit.simulate.experiments import barkhausen, knit
from depinfit.simulate.filming import save_film
from depinfit.simulate.folded import folded_record
from depinfit.simulate.instrument import Instrument
from depinfit.simulate.kicking import Kicks, kicks
from depinfit.simulate.lines import line
from depinfit.simulate.netcdf import save
from depinfit.simulate.signals import measured_as
from depinfit.simulate.simulation import run

__all__ = [
    "Camera",
    "FilteredNoise",
    "Instrument",
    "Kicks",
    "NoiseBand",
    "PinkNoise",
    "RedNoise",
    "SimulatedExperiment",
    "Tone",
    "barkhausen",
    "folded_record",
    "kicks",
    "knit",
    "line",
    "measured_as",
    "run",
    "save",
    "save_film",
]
