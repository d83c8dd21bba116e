"""Fits of S(q) = [A (kᵖ + mᵖ)^(−(1 + 2ζ)/p) exp(−b q²) + floor] × exp(departure), in several variants.

k is q for a continuous line, and 2 sin(q/2) on a lattice. b is the variance of a blur. No real line has this
form exactly, and a long film shows it. So the departure is a smooth random function of ln q, which grows
towards the pixels' scale. Every parameter has a prior, and the variants are weighed by their evidence.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.fronts.roughness.structure import Bands

AMPLITUDE, ZETA, KNEE, SHARPNESS, BLUR, FLOOR, _DEPARTURE = range(7)
"""The parameters: ln A, ζ, ln m, p, b, the floor, and from there on the terms of the departure."""
FEWEST_BANDS = 5  # One for each of A, ζ, the knee, the blur and the floor.
_FORM = "departure from the form"
_KNEES = ((0, 2, 0), (2, 1, 0), (2, 2, 0), (2, 1.5, 0.5))
"""The prior's width in ln m, or 0 for no knee, and its p and width in p. Elasticity suggests 1 or 2."""
_BLURS = (0, 2)  # The prior's width in b. Optics are matched to the pixels within a factor of a few.
_DEPARTURES = (0.02, 0.2)  # The rms at q = π. Simulated lines depart by a fifth.
_GROWTH = 1.5  # The departure grows as this power of q. It and `_UNUSUAL` are set by `synthetic.roughness`.
_SMOOTH = 0.7  # Its correlation length in ln q: an octave.
_TERMS = 6  # The departure is large over only the last few octaves, and needs about one term for each.
_TOPS = (np.pi, 1.0)  # Ends of the range. Compression or smoothing may leave anything at the pixels' scale.
_BOTTOMS = (0, 2)  # Bands left out at the start, where a curved profile or the line's finite length shows.
_UNUSUAL = 0.07  # The prior odds of a p other than 1 or 2. Their cube is that of too large a ζ.
_OVER_LARKIN = 0.2  # Contact lines and cracks show ζ up to about 0.65.
_ITERATIONS = 60  # Ends the fit of a variant that never settles.
_SETTLED = 1e-3  # In χ².


@dataclass(frozen=True)
class Fits:
    """One row a variant. `response` is the change of each parameter with the relative power of each band.

    `doubt` is the variance that the priors and a poor fit leave in each parameter. `misfit` is χ² per band
    of the best variant, and `over_noise` the χ² that it gains on a flat S. `labels` number the variants by
    each way in which they differ.
    """

    parameters: Floats
    response: Floats
    doubt: Floats
    expected: Floats
    used: Bools
    has_knee: Bools
    weights: Floats
    labels: dict[str, Ints]
    misfit: float
    over_noise: float


@dataclass(frozen=True)
class _Variants:
    """Gaussian priors [variant, parameter], where a width of zero fixes a parameter, and what they fit."""

    centre: Floats
    width: Floats
    log_k: Floats
    precision: Floats

    def __getitem__(self, rows: Ints) -> _Variants:
        return _Variants(self.centre[rows], self.width[rows], self.log_k[rows], self.precision[rows])

    def offsets(self, parameters: Floats) -> Floats:
        return np.asarray((parameters - self.centre) / np.where(self.width > 0, self.width, np.inf))


def _smooth_variance(bands: Bands) -> Floats:
    """Weights that do not follow the noise of the errors, nor a change common to all bands, which is A's."""
    changes = bands.changes - np.average(bands.changes, axis=1, weights=bands.modes**0.5)[:, None]
    per_mode = (np.sum(changes**2, axis=0) + bands.frozen) * bands.modes
    near = np.exp(-0.5 * (np.subtract.outer(*[np.arange(len(per_mode))] * 2) / 1.5) ** 2)
    return np.asarray(np.exp(near @ np.log(per_mode + 1e-12) / near.sum(axis=1)) / bands.modes)


def _departures(q: Floats) -> Floats:
    """The leading terms [term, band] of the departure, each of unit variance."""
    size, apart = (q / np.pi) ** _GROWTH, np.subtract.outer(np.log(q), np.log(q)) / _SMOOTH
    values, vectors = np.linalg.eigh(np.outer(size, size) * np.exp(-(apart**2) / 2))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T[-_TERMS:])


def _model(parameters: Floats, variants: _Variants, bands: Bands, terms: Floats) -> tuple[Floats, Floats]:
    """The expected power of the bands, and the derivatives of its logarithm [variant, parameter, band]."""
    amplitude, zeta, knee, sharpness, blur, floor = parameters.T[:_DEPARTURE, :, None]
    log_k = variants.log_k
    above = log_k - knee
    ratio = np.exp(-sharpness * above) * (variants.width[:, KNEE, None] > 0)
    rounding, flat, power = np.log1p(ratio) / sharpness, ratio / (1 + ratio), 1 + 2 * zeta
    line = np.exp(amplitude - power * (log_k + rounding) - blur * bands.nodes**2)
    factors = [
        1,
        -2 * (log_k + rounding),
        -power * flat,
        power * (rounding + flat * above) / sharpness,
        -(bands.nodes**2),
    ]
    changes = [(line * factor) @ bands.window.T for factor in factors]
    form = changes[0] + floor + 1e-100
    slopes = np.stack([*changes, np.ones_like(form)], axis=1) / form[:, None]
    slopes = np.concatenate([slopes, np.broadcast_to(terms, (len(form), *terms.shape))], axis=1)
    return form * np.exp(parameters[:, _DEPARTURE:] @ terms), slopes


def _deviance(power: Floats, expected: Floats, precision: Floats) -> Floats:
    """The χ² of means of squares, which are skewed when they hold few modes."""
    ratio = power / expected
    return np.asarray(2 * np.sum(precision * (ratio - 1 - np.log(ratio)), axis=-1))


def _cost(power: Floats, parameters: Floats, expected: Floats, variants: _Variants) -> Floats:
    from_priors = np.sum(variants.offsets(parameters) ** 2, axis=1)
    return np.asarray(_deviance(power, expected, variants.precision) + from_priors)


def _curvature(slopes: Floats, width: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Of half the cost, in widths of the priors, and the pull of each band."""
    scaled = slopes * width[:, :, None]
    pulls = scaled * precision[:, None]
    return pulls @ scaled.transpose(0, 2, 1) + np.eye(width.shape[1]), pulls


def _limits(bands: Bands, terms: int) -> Floats:
    """The lowest and highest value of each parameter, and its longest step."""
    # White noise is in every band, also in those that a variant leaves out.
    loudest = np.min(bands.power * np.exp(3 * np.sqrt(bands.variance) + _DEPARTURES[-1]))
    knee = (math.log(bands.q[0] / 10), math.log(np.pi), 1)
    form = [(-200, 200, np.inf), (-0.4, 3, 0.5), knee, (0.8, 4, 1), (0, 100, np.inf), (0, loudest, np.inf)]
    return np.array([*form, *[(-10, 10, 1)] * terms]).T


def _descend(bands: Bands, variants: _Variants) -> tuple[Floats, Floats, Floats, Bools]:
    """Damped Fisher scoring, of all variants at once: one by one they take a hundred times as long.

    Gives the parameters, the expected power, its slopes, and which parameters are above their lowest values.
    """
    terms = _departures(bands.q)
    low, high, longest = _limits(bands, len(terms))
    parameters = np.clip(variants.centre, low, high)
    expected, slopes = _model(parameters, variants, bands, terms)
    cost = _cost(bands.power, parameters, expected, variants)
    damping, on = np.full(len(cost), 1e-2), np.arange(len(cost))
    for _ in range(_ITERATIONS):
        now, these = parameters[on], variants[on]
        curvature, pulls = _curvature(slopes[on], these.width, these.precision)
        push = (pulls @ (bands.power / expected[on] - 1)[:, :, None])[:, :, 0] - these.offsets(now)
        moving = ~((now <= low) & (push < 0)) & ~((now >= high) & (push > 0))
        diagonal = np.eye(len(low), dtype=bool)
        curvature *= np.where(diagonal, 1 + damping[on, None, None], moving[:, None] & moving[:, :, None])
        step = these.width * np.linalg.solve(curvature, (push * moving)[:, :, None])[:, :, 0]
        step /= np.maximum(1, np.max(np.abs(step) / longest, axis=1, keepdims=True))
        trial = np.clip(now + step, low, high)
        new_expected, new_slopes = _model(trial, these, bands, terms)
        gain = cost[on] - _cost(bands.power, trial, new_expected, these)
        better = gain > 0
        parameters[on[better]], cost[on[better]] = trial[better], (cost[on] - gain)[better]
        expected[on[better]], slopes[on[better]] = new_expected[better], new_slopes[better]
        settled = (np.abs(gain) < _SETTLED) & (damping[on] < 1e-3) | (damping[on] > 1e4)
        damping[on] = np.maximum(damping[on] * np.where(better, 0.15, 8), 1e-9)
        if not len(on := on[~settled]):
            break
    return parameters, expected, slopes, parameters > low


def _start(bands: Bands) -> Floats:
    """The steepest stretch of S gives ζ and A, and the knee is where that power law reaches the top."""
    log_q, log_s = np.log(bands.q), np.log(bands.power)
    span = max(2, len(log_q) // 3)
    falls = (log_s[:-span] - log_s[span:]) / (log_q[span:] - log_q[:-span])
    first = int(np.argmax(falls))
    power = float(np.clip(falls[first], 1, 4))
    amplitude = np.mean((log_s + power * log_q)[first : first + span + 1])
    knee = max((amplitude - log_s[:3].mean()) / power, log_q[0])
    return np.array([amplitude, (power - 1) / 2, knee, 2, 0, bands.power.min() / 2])


def _ranges(q: Floats) -> Bools:
    index = np.arange(len(q))
    ranges = np.unique([(index >= first) & (q <= top) for first in _BOTTOMS for top in _TOPS], axis=0)
    return np.asarray(ranges[ranges.all(axis=1) | (ranges.sum(axis=1) > FEWEST_BANDS + 2)])


def _variants(bands: Bands, ranges: Bools, variance: Floats) -> tuple[_Variants, dict[str, Ints]]:
    """Every form on every range. ζ, A and the floor have priors far wider than any useful result."""
    choices = (ranges, _KNEES, (False, True), _BLURS, _DEPARTURES)
    numbers = np.array(list(itertools.product(*(range(len(choice)) for choice in choices)))).T
    used, knees, lattice, blur, departure = (np.array(c)[n] for c, n in zip(choices, numbers, strict=True))
    centre, width = np.zeros((2, len(used), _DEPARTURE + min(_TERMS, len(bands.q))))
    centre[:, :_DEPARTURE] = _start(bands)
    width[:, [AMPLITUDE, ZETA, FLOOR]] = 30, 3, 10 * bands.power.min()
    width[:, KNEE], centre[:, SHARPNESS], width[:, SHARPNESS] = knees.T
    width[:, BLUR], width[:, _DEPARTURE:] = blur, departure[:, None]
    log_k = np.log(np.where(lattice[:, None], 2 * np.sin(bands.nodes / 2), bands.nodes))
    labels = {
        "fit range": numbers[0],
        "form of the knee": numbers[1],
        "blur and lattice": 2 * numbers[2] + numbers[3],
        _FORM: numbers[4],
    }
    return _Variants(centre, width, log_k, used / variance), labels


def _odds(parameters: Floats, width: Floats) -> Floats:
    """Against a knee that elasticity does not give.

    A kernel |q|ᵖ has p = 1 or 2, and makes no line rougher than Larkin's ζ = p − 1/2. A soft knee with too
    large a ζ imitates a sharp one over a decade of q, so the data alone decide between them only slowly.
    """
    has_knee, odd = width[:, KNEE] > 0, width[:, SHARPNESS] > 0
    too_rough = has_knee & (parameters[:, ZETA] > parameters[:, SHARPNESS] - 0.5 + _OVER_LARKIN)
    return np.asarray(_UNUSUAL ** np.where(too_rough, 3, odd))


def fit_scaling(bands: Bands, chosen: Bools | None = None) -> Fits:
    """Fit every form to every range, or to the `chosen` bands alone. The power should be of order one."""
    variance = _smooth_variance(bands)
    variants, labels = _variants(bands, _ranges(bands.q) if chosen is None else chosen[None], variance)
    precision, width, used = variants.precision, variants.width, variants.precision > 0
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # A wild step is refused.
        parameters, expected, slopes, inside = _descend(bands, variants)
    cost = _cost(bands.power, parameters, expected, variants)
    # Laplace's estimate of the evidence. A band that is left out counts as known to a factor of e.
    price = np.linalg.slogdet(_curvature(slopes, width, precision)[0])[1]
    price += ~used @ (1 + np.log1p(1 / variance)) - 2 * np.log(_odds(parameters, width))
    best = int(np.argmin(cost + price))
    misfit = float(cost[best] / used[best].sum())
    # Where no form fits within the errors, the data cannot choose between them as sharply.
    score = cost / max(misfit, 1) + price
    weights = np.exp((score.min() - score) / 2)
    curvature, pulls = _curvature(slopes, width * inside, precision)
    from_priors = (width * inside)[:, :, None] * np.linalg.inv(curvature)
    response, doubt = from_priors @ pulls, np.sum(from_priors**2, axis=2)
    doubt += max(misfit - 1, 0) * (doubt + response**2 @ variance)
    level = np.asarray(np.average(bands.power, weights=precision[best]))
    flat = _deviance(bands.power, level, precision[best])
    return Fits(
        parameters,
        response,
        doubt,
        expected,
        used,
        width[:, KNEE] > 0,
        weights / weights.sum(),
        labels,
        misfit,
        float(flat - cost[best]) / max(misfit, 1),
    )


def systematic_parts(fits: Fits, parameter: int, weights: Floats) -> dict[str, float]:
    """The weighted scatter of the variants and the doubt within them, in parts that add in quadrature."""
    values = fits.parameters[:, parameter]
    group, before = np.zeros(len(values), int), np.full(len(values), weights @ values)
    parts = {}
    for cause, label in fits.labels.items():
        group = group * (int(label.max()) + 1) + label
        total = np.maximum(np.bincount(group, weights), np.finfo(float).tiny)
        means = (np.bincount(group, weights * values) / total)[group]
        parts[cause], before = math.sqrt(weights @ (means - before) ** 2), means
    parts[_FORM] = math.sqrt(parts[_FORM] ** 2 + weights @ fits.doubt[:, parameter])
    return parts
