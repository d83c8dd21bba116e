"""Opening a saved result, of whichever kind."""

from __future__ import annotations

import os

from depinfit.results.analysis import ANALYSIS, Analysis
from depinfit.results.experiment import EXPERIMENT, Experiment
from depinfit.results.extrapolation import EXTRAPOLATION, Extrapolation
from depinfit.results.fronts import Fronts, open_fronts
from depinfit.results.storage.files import read_stored
from depinfit.results.storage.forms import Form
from depinfit.results.undriven import UNDRIVEN_FRONT, UndrivenFront

_FORMS = {
    "analysis": ANALYSIS,
    "experiment": EXPERIMENT,
    "extrapolation": EXTRAPOLATION,
    "undriven_front": UNDRIVEN_FRONT,
}
RESULT = Form(lambda result: list(result._stored()), lambda stored: _FORMS[stored[0]].read(stored[1]))
"""The form of a result of any kind."""


def open_result(
    path: str | os.PathLike[str],
) -> Analysis | Experiment | Extrapolation | UndrivenFront | Fronts:
    """Read a result written by `save`, of this version or any earlier one.

    Parameters
    ----------
    path : str or path
        The netCDF file, such as the result.nc of an output folder.

    Returns
    -------
    Analysis, Experiment, Extrapolation, UndrivenFront or Fronts
        Whichever was saved.

    Examples
    --------
    >>> import depinfit as dpf
    >>> result = dpf.analyze(dpf.simulate.folded_record(length=200))
    >>> result.save("result.nc")
    >>> dpf.open_result("result.nc").tau.value == result.tau.value
    True
    """
    result: Analysis | Experiment | Extrapolation | UndrivenFront | Fronts = open_fronts(path) or read_stored(
        path, _FORMS
    )
    return result
