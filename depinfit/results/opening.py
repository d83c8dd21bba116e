"""Opening a saved result, of whichever kind."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from depinfit.core.inputs import Input, inputs_of
from depinfit.core.paths import full_path
from depinfit.output.settings import analysis_section, source_section
from depinfit.results.analysis import ANALYSIS, Analysis
from depinfit.results.complete import Repeatable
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
    if fronts := open_fronts(path):
        return fronts
    result: Analysis | Experiment | Extrapolation | UndrivenFront = read_stored(path, _FORMS)
    for part in result.results if isinstance(result, Extrapolation) else [result]:
        if not part._sources():
            part._having_read(_named_inputs(part, full_path(path).parent))
    return result._having_read(inputs_of(path, "result"))


def _named_inputs(result: Repeatable, folder: Path) -> Iterator[Input]:
    """Earlier formats hold only the names of their inputs, so any file that may be meant counts as one."""
    settings = result.all_settings()
    options = settings[analysis_section(settings)]
    files = settings[source_section(settings)].get("files") or ()
    for name in (*files, *options.get("background", ()), options.get("response")):
        if isinstance(name, str):
            yield from inputs_of([name, folder / name, folder.parent / name])


def open_saved(item: object) -> object:
    """The result in a file or in an output folder. What is no path stays as it is."""
    if not isinstance(item, str | os.PathLike):
        return item
    return open_result(os.path.join(item, "result.nc") if os.path.isdir(full_path(item)) else item)
