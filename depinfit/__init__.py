"""The force correlator Δ(w) of depinning and the response time τ, from a signal measured at finite speed."""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
