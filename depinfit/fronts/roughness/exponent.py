"""The roughness exponent, correlation length and width of a front, from its structure factor."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from depinfit.core.arguments import number_in
from depinfit.core.arrays import Bools, Floats, fingerprint
from depinfit.core.errors import InputError, require_range
from depinfit.core.jackknife import deviations, ratio_rows, rows_from_deviations
from depinfit.core.notes import Note, emit
from depinfit.core.quantity import Quantity
from depinfit.core.units import per
from depinfit.core.warning_table import Warn
from depinfit.fronts.roughness import scaling
from depinfit.fronts.roughness.blocks import frame_blocks, squared_widths, without_profile
from depinfit.fronts.roughness.scaling import FEWEST_BANDS, Fits, fit_scaling, systematic_parts
from depinfit.fronts.roughness.structure import SHORTEST_RUN, Bands, bridged_slopes, structure_bands
from depinfit.results.fronts import Fronts
from depinfit.results.roughness import Roughness

_FEWEST_SCALES = 5.0  # Over a smaller ratio of q, a knee that runs into blur or noise passes for any power.
_FINEST = np.pi / 2  # Waves under four columns long show the lattice or the pixels, and not the class.
_LARGEST_ERROR = 0.3  # Of ζ. The classes lie about this far apart.
_OVER_NOISE = 30.0  # In χ². White noise gains under 20 from the five parameters of a line.
_KNEE_WEIGHT = 0.99  # Of the variants with a knee. A pure power law gives them up to 0.9 by chance.
_PLATEAU = 1.4  # The fit reaches so far below a knee. At its very edge a mere change of slope looks alike.
_CLEAR_FLOOR = 3.0  # In errors. The lattice of a line without noise can pass for a floor of over two.
_RENEWED = 20.0  # Widths of travel. A front forgets its shape within about two.
_POOR_FIT = 4.0  # χ² per point of S(q).
_ROUNDING = 1e-12  # Of the heights: a smaller roughness is that of their digits.
_MOST_FAILED = 0.5  # Of the traced heights. A front must cross half of the picture to be found at all.
_MOST_ISLANDS = 0.02  # Of the traced heights. Noise and steep parts give under a tenth of that.
_NAMES = ("zeta", "correlation_length", "width", "noise")


def roughness(fronts: Fronts, *, fit_range: tuple[Any, Any] | None = None) -> Roughness:
    r"""The structure factor of a front, with its roughness exponent ζ and its correlation length.

    .. math::

        S(q) \propto q^{-(1 + 2\zeta)}

    This holds above a knee. The knee, blur and white tracing noise are fitted with it. The view may be tilted
    and have gaps, and the front need not move.

    Parameters
    ----------
    fronts : Fronts
        From `load_fronts` or `simulate.line`.
    fit_range : (float or str, float or str), optional
        The lowest and highest wavenumber q = 2π/wavelength to fit, per unit of length or as text such as "0.5
        /um". By default several ranges are weighed, and their scatter is part of the systematic error.

    Returns
    -------
    Roughness
        A value that the film cannot give is None, and `missing` has the reason.

    Examples
    --------
    A random walk has ζ = ½:

    >>> import numpy as np
    >>> import depinfit as dpf
    >>> walks = np.random.default_rng(0).normal(size=(100, 512)).cumsum(axis=1)
    >>> round(dpf.roughness(dpf.load_fronts(walks)).zeta.value, 1)
    0.5
    """
    result = measure_roughness(fronts, fit_range=fit_range)
    emit(result.warnings)
    return result


def measure_roughness(fronts: Fronts, *, fit_range: tuple[Any, Any] | None = None) -> Roughness:
    """As `roughness`, without raising its warnings."""
    if not isinstance(fronts, Fronts):
        raise InputError(
            f"roughness needs fronts, and got {type(fronts).__name__}. Make them with load_fronts."
        )
    span = None
    if fit_range is not None:
        span = require_range("fit_range", number_in("fit_range", fit_range, per("1", fronts.units.length)))
    blocks, travel = frame_blocks([sweep.heights for sweep in fronts.sweeps])
    several, notes = fronts.overhang_share, list[Note]()
    if several is not None and blocks:
        lost = sum(np.isnan(block).sum() for block in blocks) / sum(block.size for block in blocks)
        seen = f"{several:.0%} of the traced heights come from columns that cross an edge several times"
        if (1 - lost) * (1 - several) < 1 - _MOST_FAILED:
            note = Warn.FAILED_TRACE.note(
                f"The trace mostly failed: {lost:.0%} of the heights are missing, and {seen}. There is no "
                "roughness, and the mean position cannot be trusted. A holder or a rim may be in view: give "
                "crop (--crop), to keep only the part that the front crosses."
            )
            return replace(_without(_empty(fronts, 0), "the trace mostly failed"), warnings=(note,))
        if several > _MOST_ISLANDS:
            message = (
                f"{seen}. Overhangs and islands do that, and so does dust that lands during the film. Their "
                "area counts as height, which puts steps into the front and biases ζ. Look at the traced "
                "frames, and leave out any dust with crop (--crop)."
            )
            notes.append(Warn.ISLANDS.note(message))
    result = _of_blocks(blocks, travel, fronts, span)
    return replace(result, warnings=(*result.warnings, *notes))


def _of_blocks(
    blocks: list[Floats], travel: float, fronts: Fronts, span: tuple[float, float] | None
) -> Roughness:
    if len(blocks) > 1:
        # A shape that outlasts much travel belongs to the sample's edges or the optics, not to the disorder.
        moving = without_profile(blocks)
        squares, counts = squared_widths(moving)
        if travel + _travel_of_camera(fronts) > _RENEWED * math.sqrt(squares.sum() / counts.sum()):
            result = _measure(moving, fronts, span)
            if result.zeta:
                return replace(result, profile_removed=True)
        del moving
    return _measure(blocks, fronts, span)


def _travel_of_camera(fronts: Fronts) -> float:
    if not fronts.comoving:
        return 0.0
    return fronts.n_frames * fronts.step * (1.0 if fronts.axis == "drive" else abs(fronts.v or 0.0))


def _measure(blocks: list[Floats], fronts: Fronts, span: tuple[float, float] | None) -> Roughness:
    wide = bool(blocks) and blocks[0].shape[1] > SHORTEST_RUN
    bands = structure_bands([bridged_slopes(block) for block in blocks]) if wide else None
    result = _empty(fronts, sum(map(len, blocks)))
    if bands is None:
        return _without(result, f"no frame has a front over {SHORTEST_RUN + 1} columns in a row")
    if math.sqrt(bands.power.min()) <= _ROUNDING * max(np.nanmax(np.abs(block)) for block in blocks):
        return _without(result, "the front is straight or smooth")
    result = replace(
        result,
        q=bands.q / fronts.dx,
        structure_factor=bands.power * fronts.dx,
        structure_factor_error=bands.power * fronts.dx * np.sqrt(bands.variance),
    )
    chosen = _chosen(result, span)
    if len(bands.q) < FEWEST_BANDS:
        result = replace(result, width=_width(blocks, bands, 0.0, result.length_unit))
        return _without(result, "the view is too narrow for a power law", Warn.FEW_SCALES)
    level = float(np.exp(np.log(bands.power).mean()))
    fits = fit_scaling(replace(bands, power=bands.power / level), chosen)
    if fits.over_noise < _OVER_NOISE:
        return _without(
            result, "S(q) is flat, so the front shows no roughness above the noise", Warn.ROUGHNESS_IN_NOISE
        )
    floor = _average(fits, bands, scaling.FLOOR, fits.weights)
    used = fits.weights @ fits.used >= 0.5
    result = replace(
        result,
        width=_width(blocks, bands, level * floor.value, result.length_unit),
        fit_range=(float(result.q[used][0]), float(result.q[used][-1])),
    )
    if floor.value > _CLEAR_FLOOR * floor.total_error:
        noise = _rescaled(floor, math.sqrt(level * floor.value), 0.5 / floor.value, result.length_unit)
        result = replace(result, noise=noise, noise_floor=level * floor.value * fronts.dx)
    else:
        result = replace(result, missing={"noise": "no floor stands out in S(q)"})
    fitted = np.where(used, fits.weights @ fits.expected * level * fronts.dx, np.nan)
    return _with_exponent(replace(result, fitted=fitted), bands, fits, used, fronts.dx)


def _empty(fronts: Fronts, frames: int) -> Roughness:
    return Roughness(
        **dict.fromkeys((*_NAMES, "fitted", "noise_floor", "fit_range", "scaling_range")),
        missing={},
        q=np.empty(0),
        structure_factor=np.empty(0),
        structure_factor_error=np.empty(0),
        frames_used=frames,
        profile_removed=False,
        length_unit=fronts.units.length,
        warnings=(),
    )


def _without(result: Roughness, reason: str, warn: Warn | None = None) -> Roughness:
    """The result with `reason` for all that it lacks."""
    missing = {name: result.missing.get(name, reason) for name in _NAMES if getattr(result, name) is None}
    advice = "Film a wider view, at a finer resolution, or over more travel."
    notes = (warn.note(f"There is no roughness exponent: {reason}. {advice}"),) if warn else ()
    return replace(result, missing=missing, warnings=notes)


def _chosen(result: Roughness, span: tuple[float, float] | None) -> Bools | None:
    if span is None:
        return None
    chosen = (result.q >= span[0]) & (result.q <= span[1])
    if chosen.sum() < FEWEST_BANDS:
        raise InputError(
            f"fit_range = ({span[0]:.3g}, {span[1]:.3g}) holds {chosen.sum()} points of S(q), of the "
            f"{FEWEST_BANDS} that a fit needs. Here q = 2π/wavelength runs from {result.q[0]:.3g} to "
            f"{result.q[-1]:.3g} {result.q_unit}. Widen it, or leave it out."
        )
    return chosen


def _quantity(value: float, in_blocks: Floats, response: Floats, bands: Bands, **parts: float) -> Quantity:
    """Its replicates are the blocks, and then each band moved up and down by what the blocks share."""
    shared = response * np.sqrt(bands.frozen / 2)
    rows = rows_from_deviations(np.array([value]), np.concatenate([in_blocks, shared, -shared]))
    return Quantity.from_rows(rows, origin=fingerprint(bands.q, bands.frozen), contributions=parts)


def _average(fits: Fits, bands: Bands, parameter: int, weights: Floats) -> Quantity:
    values, response = fits.parameters[:, parameter], weights @ fits.response[:, parameter]
    parts = systematic_parts(fits, parameter, weights)
    return _quantity(float(weights @ values), bands.changes @ response, response, bands, **parts)


def _rescaled(source: Quantity, value: float, relative_change: float, unit: str) -> Quantity:
    """A function of `source`, to first order: it changes by the share `relative_change` for a unit of it."""
    gain = value * relative_change
    parts = {name: gain * size for name, size in source.contributions.items()}
    rows = value + gain * (source.rows - source.value)
    return Quantity.from_rows(rows, unit, origin=source.origins[0][0], contributions=parts)


def _width(blocks: list[Floats], bands: Bands, floor: float, unit: str) -> Quantity:
    rows = ratio_rows(*squared_widths(blocks))
    shares = bands.power * bands.modes / (bands.power @ bands.modes)
    square = _quantity(float(rows[0]), deviations(rows[1:]), rows[0] * shares, bands)
    # A floor can be fitted above the variance only within its error.
    clean = max(square.value - floor, square.error)
    return _rescaled(square, math.sqrt(clean), 0.5 / clean, unit)


def _scaling_range(bands: Bands, fits: Fits, used: Bools) -> tuple[float, float]:
    """From the knee up to where noise matches the line, or blur has taken the larger part of it."""
    mean = fits.weights @ fits.parameters
    knees = np.where(fits.has_knee, np.exp(fits.parameters[:, scaling.KNEE]), 0)
    low = max(float(fits.weights @ knees), float(bands.q[used][0]))
    lost = np.maximum(
        2 * mean[scaling.FLOOR] / (fits.weights @ fits.expected), mean[scaling.BLUR] * bands.q**2
    )
    return low, min(float(np.interp(1, np.maximum.accumulate(lost[used]), bands.q[used])), _FINEST)


def _with_exponent(result: Roughness, bands: Bands, fits: Fits, used: Bools, dx: float) -> Roughness:
    zeta = _average(fits, bands, scaling.ZETA, fits.weights)
    low, high = _scaling_range(bands, fits, used)
    if high < _FEWEST_SCALES * low:
        reason = (
            f"the scales between the knee or the view and the noise, blur or pixels span a factor of "
            f"{max(high / low, 1):.1f}, and a power law needs {_FEWEST_SCALES:g}"
        )
        return _without(result, reason, Warn.FEW_SCALES)
    if not zeta.total_error < _LARGEST_ERROR:
        return _without(result, f"S(q) fixes ζ only to ±{zeta.total_error:.1f}", Warn.FEW_SCALES)
    if not 0 < zeta.value < 2:
        return _without(result, f"S(q) falls as q^{-1 - 2 * zeta.value:.1f}, which no rough line does")
    result = replace(result, zeta=zeta, scaling_range=(low / dx, high / dx), warnings=_notes(fits))
    weights = fits.weights * fits.has_knee
    if weights.sum() > _KNEE_WEIGHT:
        knee = _average(fits, bands, scaling.KNEE, weights / weights.sum())
        if knee.value - math.log(bands.q[used][0]) > max(knee.total_error, math.log(_PLATEAU)):
            length = _rescaled(knee, dx * math.exp(-knee.value), -1.0, result.length_unit)
            return replace(result, correlation_length=length)
    reason = "S(q) has no clear knee within the fitted scales"
    return replace(result, missing={**result.missing, "correlation_length": reason})


def _notes(fits: Fits) -> tuple[Note, ...]:
    if fits.misfit < _POOR_FIT:
        return ()
    message = (
        f"S(q) departs from a power law with a knee, blur and noise: χ² is {fits.misfit:.0f} per point. "
        "ζ may depend on the scale. Look at the plot of S(q), and compare values of fit_range."
    )
    return (Warn.ESTIMATES_DISAGREE.note(message),)
