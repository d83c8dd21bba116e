"""Opening a saved result, of whichever kind."""

from __future__ import annotations

import os

from depinfit.results.analysis import ANALYSIS, Analysis
from depinfit.results.extrapolation import EXTRAPOLATION, Extrapolation
from depinfit.results.files import read_stored


def open_result(path: str | os.PathLike[str]) -> Analysis | Extrapolation:
    """Read a result written by `save`, of this version or any earlier one."""
    result: Analysis | Extrapolation = read_stored(
        path, {"analysis": ANALYSIS, "extrapolation": EXTRAPOLATION}
    )
    return result
