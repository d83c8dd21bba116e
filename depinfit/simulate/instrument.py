"""The model of the instrument, where simulations look for it."""

from depinfit.instrument.bench import Instrument

__all__ = ["Instrument"]
