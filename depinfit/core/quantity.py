"""Numbers with errors, and formulas on them."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.conversion import require_factor
from depinfit.core.errors import InputError, require_finite, require_kind
from depinfit.core.jackknife import deviations, jackknife_error, rows_from_deviations
from depinfit.core.numbers import with_errors
from depinfit.core.summary import encodable

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A measured value, with its errors and its unit.

    Attributes
    ----------
    value : float
        The estimate.
    error : float
        The statistical error, 1σ.
    systematic : float
        The systematic error.
    unit : str
        The unit of the value and of its errors.
    replicates : numpy.ndarray
        The jackknife replicates of the value.
    origins : tuple of (str, int)
        The record of each run of replicates, with their number.
    contributions : mapping of str to float
        The parts of the systematic error, which add in quadrature.
    """

    value: float
    error: float
    systematic: float = 0.0
    unit: str = ""
    replicates: Floats = field(default_factory=lambda: np.empty(0))
    origins: tuple[tuple[str, int], ...] = ()
    contributions: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Either may be left over from a quantity of which this is an altered copy.
        if not math.isclose(math.hypot(*self.contributions.values()), self.systematic, rel_tol=1e-9):
            object.__setattr__(
                self, "contributions", {"unspecified": self.systematic} if self.systematic else {}
            )
        if sum(count for _, count in self.origins) != len(self.replicates):
            object.__setattr__(self, "origins", ())

    @classmethod
    def from_rows(
        cls,
        rows: Floats,
        unit: str = "",
        systematic: float = 0.0,
        *,
        origin: str = "",
        contributions: Mapping[str, float] | None = None,
    ) -> Quantity:
        """Make a quantity from a value and its jackknife replicates.

        Parameters
        ----------
        rows : numpy.ndarray
            The value, followed by its replicates.
        unit : str, optional
            Their unit. By default there is none.
        systematic : float, default 0
            A systematic error without a named source, in that unit.
        origin : str, optional
            The `record.origin` of their result, by which `derive` keeps them correlated with its other
            values.
        contributions : mapping of str to float, optional
            Further systematic errors by source, in that unit.
        """
        named = {"unspecified": systematic, **(contributions or {})}
        parts = {name: abs(float(size)) for name, size in named.items() if size}
        origins = ((origin, len(rows) - 1),) if origin else ()
        error = float(jackknife_error(rows))
        return cls(float(rows[0]), error, math.hypot(*parts.values()), unit, rows[1:], origins, parts)

    @cached_property
    def _name(self) -> str:
        return uuid.uuid4().hex

    @property
    def rows(self) -> Floats:
        """The value, followed by its replicates."""
        return np.concatenate([[self.value], self.replicates])

    @property
    def total_error(self) -> float:
        """The statistical and systematic errors, added in quadrature."""
        return math.hypot(self.error, self.systematic)

    def to(self, unit: Any) -> Quantity:
        """The same quantity in another unit, with its errors and replicates.

        Parameters
        ----------
        unit : str or pint.Unit
            Such as "ms" or "mN²/µm".

        Examples
        --------
        >>> import depinfit as dpf
        >>> round(dpf.Quantity(0.008, 0.001, unit="s").to("ms").value, 6)
        8.0
        """
        label = unit if isinstance(unit, str) else f"{unit:~P}"
        gain = require_factor(self.unit, label, "The quantity")
        converted = replace(
            self,
            value=self.value * gain,
            error=self.error * gain,
            systematic=self.systematic * gain,
            unit=label,
            replicates=self.replicates * gain,
            contributions={name: size * gain for name, size in self.contributions.items()},
        )
        converted.__dict__["_name"] = self._name  # It is still the same measurement.
        return converted

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "error": self.error, "systematic": self.systematic, "unit": self.unit}

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        """The value to the precision of its errors, as in "8.13 ± 0.14 (stat) ± 0.30 (syst) ms"."""
        errors = [self.error, self.systematic] if self.systematic > 0.02 * self.error else [self.error]
        return encodable(with_errors(self.value, errors, self.unit))


class CurveLink(int):
    """An attribute of a curve that leads from a point of it back to its replicates.

    xarray hands attributes on through `sel` and `interp`. As an integer, this one can be written to a file.
    """

    KEY = "has_replicates"
    point: Callable[[float], Quantity]

    @classmethod
    def attached(cls, curve: xr.DataArray, point: Callable[[float], Quantity]) -> xr.DataArray:
        link = cls(1)
        link.point = point
        return curve.assign_attrs({cls.KEY: link})

    def __deepcopy__(self, _: object) -> CurveLink:
        return self


def _as_quantity(given: Any) -> Quantity:
    if isinstance(given, Quantity):
        return given
    if isinstance(given, Real):
        return Quantity(require_finite("A number given to derive", given), 0.0)
    if not hasattr(given, "attrs"):
        what = "None, a value that the result lacks" if given is None else f"a {type(given).__name__}"
        raise InputError(f"derive takes quantities, points of Δ and plain numbers, not {what}.")
    link = given.attrs.get(CurveLink.KEY)
    if isinstance(link, CurveLink) and given.size == 1 and "w" in given.coords:
        point = link.point(given["w"].item())
        # Attributes also outlast arithmetic, after which the replicates are no longer those of the value.
        if math.isclose(given.item(), point.value, rel_tol=1e-9, abs_tol=1e-9 * point.error):
            return point
    raise InputError(
        "derive takes one point of a result's delta as it stands, such as result.delta.interp(w=1.0) or "
        "result.delta_at(1.0). Give each point apart, and do all arithmetic in the formula."
    )


def _origins(quantity: Quantity, inputs: Sequence[Quantity]) -> tuple[tuple[str, int], ...]:
    """Replicates without a name go with the one record that has as many."""
    count = len(quantity.replicates)
    if quantity.origins or not count:
        return quantity.origins
    alike = {other.origins for other in inputs if other.origins and len(other.replicates) == count}
    if len(alike) > 1:
        raise InputError(
            "A quantity has replicates that name no record, and several of the others have as many. Make it "
            "with Quantity.from_rows(rows, origin=result.record.origin)."
        )
    return alike.pop() if alike else (("", count),)


def _deviations(quantity: Quantity, origins: Sequence[tuple[str, int]]) -> Iterator[tuple[str, Floats]]:
    if not origins and quantity.error:
        # A plain value ± error is a measurement of its own.
        yield quantity._name, quantity.error * math.sqrt(0.5) * np.array([1.0, -1.0])
    start = 0
    for name, count in origins:
        yield name or f"{count} unnamed", deviations(quantity.replicates)[start : start + count]
        start += count


def _in_fewer_blocks(changes: Floats, count: int) -> Floats:
    """Neighbouring blocks joined, as when a record is cut more coarsely. The error stays what it was."""
    joined = np.add.reduceat(changes, np.arange(count) * len(changes) // count)
    return np.asarray(joined * (np.linalg.norm(changes) / (np.linalg.norm(joined) or 1.0)))


def _aligned(inputs: Sequence[Quantity]) -> tuple[list[Floats], tuple[tuple[str, int], ...]]:
    """Rows of each input over the blocks of all their records, and the origins of those rows."""
    origins = [_origins(quantity, inputs) for quantity in inputs]
    if origins[0] and len(set(origins)) == 1:
        return [quantity.rows for quantity in inputs], origins[0] if origins[0][0][0] else ()
    runs = [list(_deviations(*pair)) for pair in zip(inputs, origins, strict=True)]
    counts: dict[str, int] = {}
    for name, changes in (run for input_runs in runs for run in input_runs):
        counts[name] = min(len(changes), counts.get(name, len(changes)))
    counts = counts or {"exact": 2}
    all_rows = []
    for quantity, input_runs in zip(inputs, runs, strict=True):
        parts = {name: np.zeros(count) for name, count in counts.items()}
        for name, changes in input_runs:
            parts[name] += _in_fewer_blocks(changes, counts[name])
        all_rows.append(
            rows_from_deviations(np.array([quantity.value]), np.concatenate(list(parts.values())))
        )
    return all_rows, tuple(counts.items())


def derive(
    function: Callable[..., Floats], *inputs: Quantity | xr.DataArray | float, unit: str = ""
) -> Quantity:
    """Apply a formula to quantities. Those of one record stay correlated, and others are independent.

    The statistical error comes from the formula's values on the jackknife replicates. Systematic errors are
    carried to first order and added in quadrature.

    Parameters
    ----------
    function : callable
        The formula. It gets one array for each input, in that input's unit, and acts element by element.
    *inputs : Quantity, xarray.DataArray or float
        Its arguments, from any results. A point of Δ is ``result.delta_at(1.0)``, or one that `sel` or
        `interp` took from ``result.delta``. A plain number is exact.
    unit : str, optional
        The label of the outcome's unit. Nothing is converted. By default there is none.

    Returns
    -------
    Quantity
        The outcome, with both its errors.

    Examples
    --------
    >>> import depinfit as dpf
    >>> result = dpf.unfold(dpf.correlate(dpf.simulate.folded_record(length=500, tau=0.05)))
    >>> rate = dpf.derive(lambda tau: 1 / tau, result.tau, unit="Hz")
    >>> abs(rate.value - 20) < 3 * rate.total_error
    True
    """
    require_kind("derive", function, Callable, "a function first, and then the quantities that it takes")
    quantities = [_as_quantity(given) for given in inputs]
    all_rows, origins = _aligned(quantities)
    rows = function(*all_rows)
    shifted = [
        quantity.value + quantity.systematic * unit_vector
        for quantity, unit_vector in zip(quantities, np.eye(len(quantities)) * 1e-4, strict=True)
    ]
    contributions: dict[str, float] = {}
    for quantity, effect in zip(quantities, (function(*shifted) - rows[0]) * 1e4, strict=True):
        for name, size in quantity.contributions.items():
            contributions[name] = math.hypot(
                contributions.get(name, 0.0), effect * size / quantity.systematic
            )
    return replace(Quantity.from_rows(rows, unit, contributions=contributions), origins=origins)
