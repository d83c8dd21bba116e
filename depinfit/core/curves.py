"""Curves as xarray data, with a unit on every variable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: Any
    attrs: dict[str, Any]


Variables = dict[str, Variable]
"""A dataset as plain arrays. Importing xarray and pandas takes longer than a whole analysis."""


class WithCurves(ABC):
    """A result whose curves share one axis."""

    @abstractmethod
    def to_xarray(self) -> xr.Dataset:
        """The curves, each with its unit."""

    def _variables(self) -> Variables:
        return variables_of(self.to_xarray())

    def to_pandas(self) -> pd.DataFrame:
        """The curves as the columns of a table."""
        return self.to_xarray().to_dataframe()


def with_error(name: str, rows: Floats, unit: str) -> dict[str, tuple[Floats, str]]:
    """A curve and its statistical error, from its jackknife rows."""
    return {name: (rows[0], unit), f"{name}_error": (jackknife_error(rows), unit)}


def curve_variables(
    axis: str, points: Floats, unit: str, curves: Mapping[str, tuple[Floats, str]]
) -> Variables:
    """The axis, and then each curve along it."""
    named = {axis: (points, unit), **curves}
    return {name: Variable((axis,), values, {"units": label}) for name, (values, label) in named.items()}


def as_dataset(variables: Variables) -> xr.Dataset:
    import xarray as xr

    return xr.Dataset({name: tuple(variable) for name, variable in variables.items()})


def curves_dataset(
    axis: str, points: Floats, unit: str, curves: Mapping[str, tuple[Floats, str]]
) -> xr.Dataset:
    return as_dataset(curve_variables(axis, points, unit, curves))


def variables_of(dataset: xr.Dataset) -> Variables:
    """Coordinates come first. Those that are no axis are named as netCDF has it."""
    others = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    return {
        str(name): Variable(
            tuple(map(str, own.dims)),
            own.values,
            {**own.attrs, **({"coordinates": others} if others and name in dataset.data_vars else {})},
        )
        for name, own in (*dataset.coords.items(), *dataset.data_vars.items())
    }
