"""Curves as xarray data, with a unit on every variable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error

if TYPE_CHECKING:
    import xarray as xr


class WithCurves(ABC):
    """A result whose curves share one axis."""

    @abstractmethod
    def to_xarray(self) -> xr.Dataset:
        """The curves, each with its unit."""

    def to_pandas(self) -> pd.DataFrame:
        """The curves as the columns of a table."""
        return self.to_xarray().to_dataframe()


def with_error(name: str, rows: Floats, unit: str) -> dict[str, tuple[Floats, str]]:
    """A curve and its statistical error, from its jackknife rows."""
    return {name: (rows[0], unit), f"{name}_error": (jackknife_error(rows), unit)}


def curves_dataset(
    axis: str, points: Floats, unit: str, curves: Mapping[str, tuple[Floats, str]]
) -> xr.Dataset:
    """Each curve, given with its unit, along the `points` of the axis."""
    import xarray as xr

    named = {axis: (points, unit), **curves}
    return xr.Dataset({name: (axis, values, {"units": label}) for name, (values, label) in named.items()})


def columns_of(curves: xr.Dataset) -> dict[str, xr.DataArray]:
    """The axis, and then each curve along it."""
    return {str(name): curves[name] for name in (*curves.coords, *curves.data_vars)}
