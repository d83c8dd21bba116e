"""A user's own model of Δ(w), fitted with true errors. Importing this imports lmfit."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import lmfit
import numpy as np
from scipy import special

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.jackknife import jackknife_covariance
from depinfit.core.notes import Note, emit
from depinfit.core.numbers import amount, listed
from depinfit.core.quantity import Quantity, derive
from depinfit.core.warning_table import Warn
from depinfit.output.drawing import BLUE, GREY, VERMILION, axes_or_new, axis_label, band, literal
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.problem import Solution, lags_in, solve
from depinfit.results.fitting.search import as_model, free_names, parameters_of, set_values

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes

_REJECTED = 0.01
# With fewer, the error is itself so uncertain that over 3% of fits are three errors off.
_FEWEST_BLOCKS = 6


class ModelFit(lmfit.model.ModelResult):  # type: ignore[misc]
    """An lmfit result for a model of Δ(w), whose errors allow for the correlation between lags.

    Attributes
    ----------
    params : lmfit.Parameters
        Each has its `value` and its `stderr`, which is statistical, 1σ.
    pvalue : float
        The chance of a misfit at least as large, if the model is true.
    quantities : dict of str to Quantity
        The fitted parameters for `derive`, with their systematic errors too.
    fit_range : (float, float)
        The first and last w that were fitted.
    warnings : tuple of Note
        Why the errors may not hold.
    """

    pvalue: float
    quantities: dict[str, Quantity]
    fit_range: tuple[float, float]
    warnings: tuple[Note, ...]

    def __init__(self, curve: DeltaCurve, model: Any, params: Any, fit_range: Any) -> None:
        model = as_model(model)
        self._curve, self._span = curve, lags_in(curve, fit_range)
        self._lag = model.independent_vars[0]
        start, unset = parameters_of(model, params)
        self._solution = self._solved(model, start, unset)
        nodes, best = self._solution.nodes, self._solution.params
        super().__init__(model, best, method="least_squares", scale_covar=False)
        super().fit(data=curve.rows[0, nodes], **{self._lag: curve.w[nodes]})
        for name in self._solution.offsets:
            self.params[name].stderr = None
        self.components = model.components
        self.fit_range = (float(curve.w[nodes[0]]), float(curve.w[nodes[-1]]))
        self.warnings = tuple(map(Warn.DOUBTFUL_FIT.note, self._doubts()))
        emit(self.warnings)

    def _solved(self, model: lmfit.Model, start: lmfit.Parameters, unset: Sequence[str]) -> Solution:
        def evaluate(params: lmfit.Parameters, w: Floats) -> Floats:
            try:
                values = np.asarray(model.eval(params, **{self._lag: w.copy()}))
            except ArithmeticError:
                return np.full(len(w), np.nan)
            if values.shape not in ((), w.shape):
                raise InputError("The model must return one value for each lag in the array w.")
            return np.where(np.isreal(values), values.real, np.nan) + np.zeros(len(w))

        with np.errstate(all="ignore"):  # The search tries values for which the model was not meant.
            return solve(self._curve, self._span, evaluate, start, unset)

    def _constrained(self, name: str) -> Quantity:
        """A parameter that is a formula of the free ones."""
        params = self._solution.params.copy()

        def formula(*columns: Floats) -> Floats:
            return np.array([set_values(params, row)[name].value for row in np.column_stack(columns)])

        return derive(formula, *self._solution.quantities.values())

    def minimize(self, *args: Any, **kwargs: Any) -> lmfit.minimizer.MinimizerResult:
        """The solution, in the form from which lmfit completes its result.

        Parameters
        ----------
        *args
            Ignored.
        **kwargs
            Ignored.
        """
        found = self._solution
        params, names = found.params.copy(), free_names(found.params)
        tied = {name: self._constrained(name) for name, one in params.items() if one.expr and names}
        known = {name: one for name, one in (found.quantities | tied).items() if name not in found.offsets}
        rows = [one.rows for one in found.quantities.values()]
        covar = jackknife_covariance(np.column_stack(rows)) if rows else np.empty((0, 0))
        correlations = covar / np.sqrt(np.outer(np.diag(covar), np.diag(covar)))
        for name, one in params.items():
            one.stderr, one.correl = known[name].error if name in known else 0.0, None
        for name, row in zip(names, correlations, strict=True):
            params[name].correl = {
                other: float(x) for other, x in zip(names, row, strict=True) if other != name
            }
        freedom = len(found.residuals) - len(names)
        return lmfit.minimizer.MinimizerResult(
            params=params,
            var_names=names,
            covar=covar,
            uvars=params.create_uvars(covar=covar),
            residual=found.residuals,
            chisqr=found.square,
            redchi=found.square / max(freedom, 1),
            aic=found.square + 2 * len(names),
            bic=found.square + math.log(len(found.residuals)) * len(names),
            ndata=len(found.residuals),
            nvarys=len(names),
            nfree=freedom,
            nfev=found.n_evaluations,
            method=self.method,
            success=True,
            errorbars=True,
            message="Fit succeeded.",
            pvalue=found.pvalue,
            quantities=known,
        )

    def _doubts(self) -> Iterator[str]:
        found = self._solution
        if self.pvalue < _REJECTED:
            yield (
                f"The model is rejected, with p = {self.pvalue:.2g}. The errors of its parameters assume "
                "that it is true. Look at the plot of the fit, and change the model or narrow fit_range."
            )
        if found.at_bounds:
            yield (
                f"The fit ends on a bound of {listed(found.at_bounds)}, and its errors ignore that bound. "
                "Move the bound, or hold the parameter fixed."
            )
        if self._span[0] < self._curve.rounded:
            yield (
                f"Below w = {amount(self._curve.rounded, self._curve.w_unit)}, Δ depends on our model of the "
                "cusp, so the errors and the p-value are too small. Start fit_range there, or leave it out."
            )
        if found.n_blocks < _FEWEST_BLOCKS:
            yield (
                f"The errors of the fit come from only {found.n_blocks:.0f} blocks, so they are rough, and "
                "few models can be rejected. Record more sweeps."
            )
        entries = [Warn.of(note).value for note in self._curve.warnings]
        needed = "shape_ratio" if self._curve.levels_off else "slope"
        if reasons := [one.reason for one in entries if needed in one.spoils + one.qualifies]:
            yield (
                f"The fitted curve may be distorted: {listed(list(dict.fromkeys(reasons)))}. The errors and "
                "the p-value do not allow for that. See the warnings of the result."
            )

    def fit(self, *args: Any, **kwargs: Any) -> None:
        """Not available, since lmfit would take the lags as independent. Call the result's `fit` again.

        Parameters
        ----------
        *args
            Ignored.
        **kwargs
            Ignored.
        """
        raise InputError("lmfit would take the lags as independent. Call the result's fit again.")

    def conf_interval(self, *args: Any, **kwargs: Any) -> None:
        """Not available, since lmfit would take the lags as independent. Use `stderr`.

        Parameters
        ----------
        *args
            Ignored.
        **kwargs
            Ignored.
        """
        raise InputError("lmfit's intervals would take the lags as independent. Use each parameter's stderr.")

    def eval_uncertainty(self, params: Any = None, sigma: float = 1, **kwargs: Any) -> Floats:
        """The statistical error of the fitted model.

        Parameters
        ----------
        params : lmfit.Parameters, optional
            By default the fitted ones.
        sigma : float, default 1
            How many errors, or a probability if it is under 1.
        **kwargs
            The lags, under the name that the model gives them. By default those that were fitted.
        """
        params = (self.params if params is None else params).copy()
        for name in self._solution.offsets:
            params[name].stderr = self._solution.quantities[name].error
        # lmfit applies Student's t for the number of points, but that for the blocks is in the errors.
        chance = special.ndtr(sigma) if sigma >= 1 else (1 + sigma) / 2
        factor = special.ndtri(chance) / special.stdtrit(self.nfree, chance)
        self.dely = factor * super().eval_uncertainty(params, sigma, **kwargs)
        return np.asarray(self.dely)

    def _test_in_words(self) -> str:
        first, last = (amount(w, self._curve.w_unit) for w in self.fit_range)
        return f"p = {self.pvalue:.2g}, over w = {first} to {last}"

    def fit_report(self, *args: Any, **kwargs: Any) -> str:
        """lmfit's report, with the p-value and the warnings.

        Parameters
        ----------
        *args
            Those of lmfit's `fit_report`.
        **kwargs
            Likewise.
        """
        lines = [self._test_in_words(), *(note.message for note in self.warnings)]
        return "\n    ".join([f"{super().fit_report(*args, **kwargs)}\n[[Test of the model]]", *lines])

    def _repr_html_(self, *args: Any, **kwargs: Any) -> str:
        lines = [self._test_in_words(), *(note.message for note in self.warnings)]
        return str(super()._repr_html_(*args, **kwargs)) + "".join(f"<p>{html.escape(x)}</p>" for x in lines)

    def __repr__(self) -> str:
        values = [f"{name} = {quantity}" for name, quantity in self.quantities.items()]
        return "\n".join([*values, self._test_in_words()])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the model on Δ. It is dotted outside the range that was fitted.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax, curve, (first, last) = axes_or_new(ax), self._curve, self.fit_range
        shown = curve.w <= 1.25 * last
        w, rows = curve.w[shown], curve.rows[:, shown]
        with np.errstate(all="ignore"):
            model = np.real(self.eval(**{self._lag: w})) + np.zeros(len(w))
        if not curve.levels_off:
            # Only the falls are known, so both are drawn from their value at the first fitted lag.
            start = self._solution.nodes[0]
            rows, model = rows - rows[:, [start]], model - model[start]
        band(ax, w, rows, BLUE, r"measured, $\pm 1\sigma$")
        ax.axhline(0, color=GREY, linewidth=0.6)
        inside = (w >= first) & (w <= last)
        ax.plot(w[inside], model[inside], color=VERMILION, label=f"model, $p$ = {self.pvalue:.2g}")
        ax.plot(w, model, color=VERMILION, linestyle=":", scaley=False)
        symbol = curve.symbol if curve.levels_off else f"change of {curve.symbol}"
        ax.set(xlim=(0, w[-1]), xlabel="$w$/ρ" if curve.w_unit == "ρ" else axis_label("$w$", curve.w_unit))
        ax.set_ylabel("Δ/Δ(0)" if curve.unit == "Δ(0)" else axis_label(literal(symbol), curve.unit))
        ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
        ax.legend(frameon=False)
        return ax
