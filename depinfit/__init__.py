"""The force correlator Δ(w) of depinning and the response time τ, from a signal measured at finite speed."""

from depinfit._version import __version__
from depinfit.core.errors import DepinfitWarning, InputError

__all__ = ["DepinfitWarning", "InputError", "__version__"]
