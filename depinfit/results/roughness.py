"""The roughness of a front: its structure factor, and what was fitted to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset
from depinfit.core.notes import Note
from depinfit.core.numbers import with_micro
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary, value_rows
from depinfit.core.units import per, squared
from depinfit.output.drawing import BLUE, GREEN, GREY, ORANGE, VERMILION, axes_or_new, axis_label
from depinfit.results.storage.forms import NOTES, QUANTITY, TUPLE, stored_form

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes

_LABELS = {"zeta": "ζ", "correlation_length": "correlation length", "width": "rms width", "noise": "noise"}


@dataclass(frozen=True, eq=False, repr=False)
class Roughness(Summarised, WithCurves):
    r"""The structure factor of a front, and its power law.

    .. math::

        S(q) \propto q^{-(1 + 2\zeta)}, \qquad \langle u^2 \rangle = \int_{-\infty}^{\infty} \frac{dq}{2\pi}
        \, S(q)

    Attributes
    ----------
    zeta : Quantity or None
        The roughness exponent ζ.
    correlation_length : Quantity or None
        1/q where the power law meets the plateau of S: 1/m for a short-range line.
    width : Quantity or None
        The rms height in the view, without its tilt and the noise.
    noise : Quantity or None
        The rms of the white tracing noise.
    q : numpy.ndarray
        The wavenumbers, in radians per `length_unit`.
    structure_factor : numpy.ndarray
        S at those.
    structure_factor_error : numpy.ndarray
        Its statistical error.
    fitted : numpy.ndarray or None
        The fit of S.
    noise_floor : float or None
        The level of the tracing noise in S.
    fit_range : (float, float) or None
        The range of q that was fitted.
    scaling_range : (float, float) or None
        The part of it between the knee and the noise, blur or pixels.
    frames_used : int
        The frames that were averaged.
    profile_removed : bool
        Whether the shape that all frames share was taken out.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    zeta: Quantity | None
    correlation_length: Quantity | None
    width: Quantity | None
    noise: Quantity | None
    missing: Mapping[str, str]
    q: Floats
    structure_factor: Floats
    structure_factor_error: Floats
    fitted: Floats | None
    noise_floor: float | None
    fit_range: tuple[float, float] | None
    scaling_range: tuple[float, float] | None
    frames_used: int
    profile_removed: bool
    length_unit: str
    warnings: tuple[Note, ...]

    @property
    def q_unit(self) -> str:
        return per("1", self.length_unit)

    @property
    def unit(self) -> str:
        """Of the structure factor."""
        return squared(self.length_unit)[:-1] + "³"

    def quantities(self) -> dict[str, Quantity | None]:
        return {name: getattr(self, name) for name in _LABELS}

    def _curves(self) -> dict[str, Floats]:
        names = ("structure_factor", "structure_factor_error", "fitted")
        return {name: values for name in names if (values := getattr(self, name)) is not None}

    def to_xarray(self) -> xr.Dataset:
        curves = {name: (values, self.unit) for name, values in self._curves().items()}
        return curves_dataset("q", self.q, self.q_unit, curves)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        names = "missing fit_range scaling_range noise_floor frames_used profile_removed length_unit warnings"
        contents = {
            "format_version": FORMAT_VERSION,
            **self.quantities(),
            **{name: getattr(self, name) for name in names.split()},
            "curves": {"q": self.q, **self._curves()},
        }
        return dict(plain(contents))

    def summary(self) -> Summary:
        rows = value_rows(self.quantities(), _LABELS, self.missing)
        for label, span in (("fit range", self.fit_range), ("power law", self.scaling_range)):
            rows += [(label, f"q = {span[0]:.3g} to {span[1]:.3g} {with_micro(self.q_unit)}")] if span else []
        removed = ", less their mean profile" if self.profile_removed else ""
        return Summary("Roughness", [*rows, ("frames", f"{self.frames_used:,}{removed}")], self.warnings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw S(q) with its fit, the range of the power law, the knee and the noise floor.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        ax.set(xlabel=axis_label("$q$", self.q_unit), ylabel=axis_label("$S(q)$", self.unit))
        if not len(self.q):
            ax.text(0.5, 0.5, "no structure factor", ha="center", transform=ax.transAxes)
            return ax
        power = self.structure_factor
        ax.errorbar(self.q, power, self.structure_factor_error, fmt="o", ms=3, color=BLUE, label="measured")
        if self.fitted is not None and self.zeta:
            label = rf"fit, $\zeta$ = {self.zeta.value:.3f} ± {self.zeta.total_error:.3f}"
            ax.plot(self.q, self.fitted, color=VERMILION, linewidth=1, label=label)
        if self.scaling_range:
            ax.axvspan(*self.scaling_range, color=ORANGE, alpha=0.15, linewidth=0, label="power law")
        if self.correlation_length:
            ax.axvline(1 / self.correlation_length.value, color=GREY, linestyle="--", label="knee")
        if self.noise_floor and self.noise_floor > power.min() / 5:
            ax.axhline(self.noise_floor, color=GREEN, linestyle=":", label="noise")
        ax.set(xscale="log", yscale="log", ylim=(power.min() / 6, power.max() * 4))
        ax.legend(loc="lower left", framealpha=0.9, edgecolor="none", fontsize="small")
        return ax


ROUGHNESS = stored_form(
    Roughness,
    "missing q structure_factor structure_factor_error fitted noise_floor frames_used profile_removed "
    "length_unit",
    **dict.fromkeys(_LABELS, QUANTITY),
    fit_range=TUPLE,
    scaling_range=TUPLE,
    warnings=NOTES,
)
