"""What every result with a Δ(w) offers for a user's own statistics."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from depinfit.core.curves import WithCurves
from depinfit.core.errors import InputError
from depinfit.core.jackknife import jackknife_covariance
from depinfit.core.quantity import CurveLink, Quantity
from depinfit.core.units import squared
from depinfit.results.fitting.curve import DeltaCurve

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.results.fitting.model_fit import ModelFit


class WithDelta(WithCurves):
    """A result that has a Δ(w)."""

    @abstractmethod
    def _curve(self) -> DeltaCurve | None:
        """None when the cusp was not unfolded."""

    def _unfolded_curve(self) -> DeltaCurve:
        if (curve := self._curve()) is None:
            raise InputError("This result has no unfolded Δ, since no cusp was found. See its warnings.")
        return curve

    @property
    def delta(self) -> xr.DataArray:
        delta = self.to_xarray()["delta"]
        return CurveLink.attached(delta, curve.point) if (curve := self._curve()) else delta

    def delta_at(self, w: float | str) -> Quantity:
        """Δ at one lag, with its errors and with the replicates that `derive` needs.

        Parameters
        ----------
        w : float or str
            The lag, as "0.5 mm" or as a number in the unit of `delta`'s axis.
        """
        return self._unfolded_curve().point(w)

    def covariance(self, w: Any) -> xr.DataArray:
        """The statistical covariance of Δ between some lags.

        Its rank is under the number of blocks of the jackknife, and its inverse is noisy well before that.
        To fit a model, use `fit`, which allows for both.

        Parameters
        ----------
        w : array_like
            The lags, as "0.5 mm" or as numbers in the unit of `delta`'s axis.

        Returns
        -------
        xarray.DataArray
            Over `w` and `w2`, which both hold those lags. `attrs["blocks"]` is the number of blocks.
        """
        import xarray as xr

        curve = self._unfolded_curve()
        lags = curve.lags("w", w)
        return xr.DataArray(
            jackknife_covariance(curve.at(lags)),
            {name: (name, lags, {"units": curve.w_unit}) for name in ("w", "w2")},
            ("w", "w2"),
            "covariance",
            {"units": squared(curve.unit), "blocks": len(curve.rows) - 1},
        )

    def fit(self, model: Any, params: Any = None, fit_range: Any = None) -> ModelFit:
        """Fit a model of your own to Δ, with errors that allow for the correlation between lags.

        Parameters
        ----------
        model : callable or lmfit.Model
            Your Δ(w), as ``f(w, ...)`` with each parameter by name, in the units of `delta`.
        params : lmfit.Parameters or dict, optional
            Starting values, as ``{"length": 2.0}`` or ``{"length": {"value": 2.0, "min": 0}}``. Any that is
            not given is sought among the scales of the curve.
        fit_range : (float or str, float or str), optional
            The first and last w. By default, or for None, they are the end of the cusp's rounding and four
            correlation lengths.

        Returns
        -------
        ModelFit
            An lmfit result, with the model's `pvalue`. Its `plot` draws it on Δ.

        Examples
        --------
        >>> import numpy as np
        >>> import depinfit as dpf
        >>> record = dpf.simulate.folded_record(length=3000, dt=0.02, rho=2.0, shape="exponential")
        >>> fit = dpf.unfold(dpf.correlate(record)).fit(lambda w, a, length: a * np.exp(-w / length))
        >>> length = fit.params["length"]
        >>> abs(length.value - 2.0) < 3 * length.stderr, fit.pvalue > 0.01
        (True, True)
        """
        from depinfit.results.fitting.model_fit import ModelFit

        return ModelFit(self._unfolded_curve(), model, params, fit_range)
