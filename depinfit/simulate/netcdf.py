"""A simulated record as a netCDF file that carries its own parameters."""

from __future__ import annotations

import json
import os
from dataclasses import asdict

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.record import Record
from depinfit.core.series import Affine, ArraySeries, Series
from depinfit.core.units import per
from depinfit.output.files import Hdf5Stream, staged_file
from depinfit.results.fronts import Fronts

FORMAT_VERSION = 1
ATTRIBUTE = "depinfit_simulation"
TRUTH_ATTRIBUTE = "depinfit_truth"
DIMENSION = "sample"


def save(record: Record | Fronts, path: str | os.PathLike[str]) -> None:
    """Write a simulation to a netCDF file, which `load` or `load_fronts` reads without further arguments.

    The file of a record holds the variables t, w, u, udot and F, and the parameters as JSON in the global
    attribute `depinfit_simulation`. The ground truth is in `depinfit_truth`. Fronts are written as by
    their own `save`, with their ground truth.

    Parameters
    ----------
    record : Record or Fronts
        As `run` or `line` returned it.
    path : str or path
        The file. An earlier one is replaced only once all is written.

    Examples
    --------
    >>> import depinfit as dpf
    >>> dpf.simulate.save(dpf.simulate.run(m2=0.1, v=0, length=1000, dw=1), "run.nc")
    >>> dpf.load("run.nc").m2
    0.1
    """
    if isinstance(record, Fronts):
        record.save(path)
        return
    import h5netcdf

    if not is_untouched_simulation(record):
        raise InputError(
            "record is not as depinfit.simulate.run returned it, or line with dimensions=2, so the "
            "parameters in the file would not describe its samples. Save the record before changing it."
        )
    header = {"format_version": FORMAT_VERSION, **record.source["simulation"]}
    with (
        staged_file(path, record.inputs) as scratch,
        Hdf5Stream(scratch) as stream,
        h5netcdf.File(stream, "w") as file,
    ):
        file.attrs[ATTRIBUTE] = json.dumps(header, allow_nan=False)
        if record.truth:
            file.attrs[TRUTH_ATTRIBUTE] = json.dumps(asdict(record.truth), default=np.ndarray.tolist)
        file.dimensions[DIMENSION] = record.n_samples
        for name, (series, attributes) in _variables(record).items():
            variable = file.create_variable(name, (DIMENSION,), np.float64)
            variable.attrs.update(attributes)
            written = 0
            for chunk in series.chunks():
                variable[written : written + len(chunk)] = chunk
                written += len(chunk)
                stream.check()


def is_untouched_simulation(record: Record) -> bool:
    if not isinstance(record, Record) or "simulation" not in record.source or record.steps:
        return False
    channels = {"drive", "disorder", "velocity"} if record.v else {"drive", "disorder"}
    return record.signal == "position" and [set(sweep.companions) for sweep in record.sweeps] == [channels]


def _variables(record: Record) -> dict[str, tuple[Series, dict[str, str]]]:
    (sweep,), units = record.sweeps, record.units
    zeros = ArraySeries(np.broadcast_to(0.0, len(sweep)))
    velocity_attributes = {"long_name": "velocity", "units": per(units.length, units.time)}
    if record.v:
        time = (
            Affine(zeros, offset=sweep.start, slope=record.step),
            {"long_name": "time", "units": units.time},
        )
        velocity = sweep.companions["velocity"], velocity_attributes
    else:
        placeholder = "A placeholder that counts the samples: the quasi-static drive has no time. Use w."
        time = Affine(zeros, slope=1.0), {"long_name": "sample index", "comment": placeholder}
        velocity = zeros, {**velocity_attributes, "comment": "The particle is at rest at every sample."}
    return {
        "t": time,
        "w": (sweep.companions["drive"], {"long_name": "position of the drive", "units": units.length}),
        "u": (sweep.signal, {"long_name": "position", "units": units.length}),
        "udot": velocity,
        "F": (sweep.companions["disorder"], {"long_name": "pinning force", "units": units.force}),
    }
