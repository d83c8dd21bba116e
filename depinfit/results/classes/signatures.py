"""What a result says of each signature of a class, as the range of values that it leaves open."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.numbers import amount, with_errors
from depinfit.core.quantity import Quantity, derive
from depinfit.core.warning_table import Entry, Warn, concerns_of
from depinfit.results.avalanches import Avalanches
from depinfit.results.roughness import Roughness
from depinfit.results.shape import LEVEL, ShapeTest
from depinfit.results.unfolding import Unfolding
from depinfit.results.verdict.exponents import exponent_standings
from depinfit.results.verdict.standing import Standing, standing_of
from depinfit.results.words import EXPONENTS
from depinfit.theory.classes import CROSSOVER, REGIONS_PER_RATIO

REACH = float(special.ndtri(1 - LEVEL))
"""In total errors. A member on the very edge of its class falls outside with the chance `LEVEL`."""
# A warning casts a doubt that no error bar shows, so such a value counts with this many times its error.
_DOUBTED = 2.0
# Every known Δ has fallen by this share of its tangent's fall at about ρ. What follows may be wander.
_STRAIGHT = 0.6
# In the longest ρ that the record allows. A random walk seems to have a ρ of about a quarter of its free
# stretch, and at times half of that.
_SURE_STRETCH = 12
# The classes have plain friction. Eddy currents and the like change the exponents.
_RETARDED = (Warn.SLOW_TAIL, Warn.ENDLESS_TAIL)

_LONGER = "a longer record"
_LONGER_SWEEPS = "longer sweeps, to see whether Δ levels off"
_WITH_M2 = "m² (--m2), to count the independent regions"
_WIDER_RANGE = "avalanche exponents over a wider range, from a slower drive, less noise or a softer spring"


@dataclass(frozen=True)
class Signature:
    """What was `measured`, in words, and the `span` of true values that it allows.

    Without a span it excludes nothing, and `measured` says why. `wanted` is what would sharpen it.
    """

    measured: str
    wanted: str
    span: tuple[float, float] | None = None
    quantity: Quantity | None = None


@dataclass(frozen=True)
class Scales:
    """Δ(0), Δ′(0⁺) and m² in one state of the sample. For a curve that is Δ/m⁴, `m2` is 1."""

    height: Quantity | None
    slope: Quantity | None
    m2: Quantity | None
    is_m2_from_stick: bool = False


def scales_of(unfolding: Unfolding, m2_from_stick: Quantity | None, notes: Sequence[Note]) -> Scales:
    """A given m² that the stick phases contradict is set aside. With theirs, no unit or speed matters."""
    record = unfolding.correlators.record
    given = record.stiffness if record.in_force_units else 1.0
    if given and Warn.STIFFNESS_DISAGREES not in map(Warn.of, notes):
        return Scales(unfolding.delta0, unfolding.slope, Quantity(given, 0.0))
    return Scales(unfolding.delta0, unfolding.slope, m2_from_stick, is_m2_from_stick=True)


def _shown(quantity: Quantity) -> str:
    return with_errors(quantity.value, [quantity.total_error], "")


def _margin(quantity: Quantity, is_doubted: bool) -> float:
    return REACH * quantity.total_error * (_DOUBTED if is_doubted else 1)


def _judged(quantity: Quantity, standing: Standing, wanted: str) -> Signature:
    if standing.status == "unusable":
        return Signature(f"not used, as {standing.causes[0]}", wanted)
    margin = _margin(quantity, bool(standing.faults))
    return Signature(_shown(quantity), wanted, (quantity.value - margin, quantity.value + margin), quantity)


def _spoiler(name: str, concerns: Sequence[Entry]) -> str:
    return next((concern.reason for concern in concerns if name in concern.spoils), "")


def _free_stretch(record: RecordInfo) -> float:
    """The travel for each parameter of the mean or trend that was subtracted."""
    trend = next((step.details for step in record.steps if step.name == "trend"), {})
    sweep = record.n_samples / record.n_sweeps
    return float(record.dw * (trend.get("spacing") or sweep / (trend.get("degree", 0) + 1)))


def _levels_off(unfolding: Unfolding, concerns: Sequence[Entry]) -> Signature:
    """A Δ that still falls excludes nothing, since it may level off beyond the sweep."""
    if unfolding.rho is None:
        return Signature("not within a sweep", _LONGER_SWEEPS)
    correlators = unfolding.correlators
    longest = _free_stretch(correlators.record) / _SURE_STRETCH
    if correlators.profile.may_be_a_walk or longest < unfolding.rho.value:
        return Signature("not known, as a random walk seems to do so over so short a sweep", _LONGER_SWEEPS)
    if longest < unfolding.rho.value + _margin(unfolding.rho, False):
        return Signature("not known, as ρ is too uncertain", "more data, to see whether Δ levels off")
    if cause := _spoiler("delta0", concerns):
        return Signature(f"not known, as {cause}", "a record on which Δ(0) holds")
    return Signature("yes", _LONGER_SWEEPS, (1, 1))


def _least_height(unfolding: Unfolding, slope: Quantity) -> Quantity:
    """Δ(0) is at least the fall of Δ to any lag. This is the fall on its straight part that proves most."""
    falls = (unfolding.delta_rows[:, :1] - unfolding.delta_rows)[:, 1:]
    tangents = -slope.rows[:, None] * unfolding.w[1:]
    # A drift makes Δ fall faster than its tangent.
    falls = np.where(falls[0] > tangents[0], tangents, falls)
    shares, counts = falls / tangents, falls / slope.rows[:, None] ** 2
    # Noise blurs the first lags, so a bend counts only once the fall has begun.
    is_straight = shares[0] + jackknife_error(shares) >= _STRAIGHT
    has_bent = np.logical_or.accumulate(np.logical_or.accumulate(is_straight) & ~is_straight)
    sizes = np.maximum(counts[0], np.finfo(float).tiny)
    proven = np.log(sizes) - _DOUBTED * REACH * np.minimum(jackknife_error(counts), 10 * sizes) / sizes
    return unfolding.correlators.record.quantity(falls[:, np.argmax(np.where(has_bent, -np.inf, proven))], "")


def _regions(unfolding: Unfolding, scales: Scales, level: Signature, concerns: Sequence[Entry]) -> Signature:
    """(6/π²) ρ/S_m, or the least that it can be."""
    record, has_level = unfolding.correlators.record, level.span is not None
    if cause := _spoiler("s_m", concerns):
        return Signature(f"not known, as {cause}", "a record on which S_m holds")
    if scales.m2 is None or scales.slope is None or unfolding.slope is None:
        # The force alone fixes ρ, but not how far the sample moves in a slip.
        lacking = ["m² (--m2)"] * (record.m2 is None) + ["v (--v)"] * (record.v is None)
        needed = " and ".join(lacking) or "m²"
        return Signature(
            f"not known, as a force needs {needed} for it", f"{needed}, to count the independent regions"
        )
    height, slope = scales.height, scales.slope
    if height is None or not has_level:
        height, slope = _least_height(unfolding, unfolding.slope), unfolding.slope
    factor = REGIONS_PER_RATIO * record.extent
    count = derive(lambda height, slope, m2: factor * height * (m2 / slope) ** 2, height, slope, scales.m2)
    if not count.total_error < count.value:
        return Signature("not known, as its error is too large", _LONGER)
    is_doubted = any({"delta0", "s_m"} & {*concern.qualifies} for concern in concerns)
    # It is a product of powers, so its error is a factor.
    spread = math.exp(_margin(count, is_doubted) / count.value)
    low, high = count.value / spread, count.value * spread
    at_least = f"at least {amount(low, digits=2)}"
    if not has_level:
        return Signature(at_least, level.wanted, (low, math.inf), count)
    if scales.is_m2_from_stick and count.value > CROSSOVER[0]:
        # Among many regions some small slip is always under way, which lowers the slope between the others.
        wanted = _WITH_M2 if record.m2 is None else "the position, to count the independent regions"
        return Signature(at_least, wanted, (low, math.inf), count)
    wanted = f"a more precise count of the regions, which {standing_of('regions', count, ()).limit} limits"
    if low >= CROSSOVER[0] or high <= CROSSOVER[1]:
        wanted = "a larger sample, which for an interface has more independent regions"
    if CROSSOVER[0] <= count.value <= CROSSOVER[1]:
        low, high = min(low, CROSSOVER[0]), max(high, CROSSOVER[1])
    return Signature(_shown(count), wanted, (low, high), count)


def _shape(shape: ShapeTest, has_level: bool, concerns: Sequence[Entry]) -> Signature:
    if not has_level or shape.reason or shape.ratio is None:
        why = (shape.reason or "Δ does not fall steadily") if has_level else "Δ is not known to level off"
        return Signature(f"not used, as {why}", _LONGER)
    return _judged(shape.ratio, standing_of("shape_ratio", shape.ratio, concerns), _LONGER)


def of_delta(shape: ShapeTest, scales: Scales, notes: Sequence[Note]) -> dict[str, Signature]:
    """Whether Δ levels off, the count of regions, and the shape. There are none without a cusp."""
    unfolding = shape.unfolding
    if unfolding.slope is None:
        return {}
    # No signature has a unit, and `scales` have dealt with a doubtful m².
    harmless = (Warn.ASSUMED_UNIT, Warn.ASSUMED_SECONDS, Warn.STIFFNESS_DISAGREES)
    concerns = concerns_of(note for note in notes if Warn.of(note) not in harmless)
    level = _levels_off(unfolding, concerns)
    return {
        "levels_off": level,
        "regions": _regions(unfolding, scales, level, concerns),
        "shape_ratio": _shape(shape, level.span is not None, concerns),
    }


def of_events(avalanches: Avalanches | None, notes: Sequence[Note]) -> Iterator[tuple[str, Signature]]:
    """`notes` are those of the whole result."""
    if avalanches is None:
        absent = Signature("not measured", "the exponents of the avalanches (avalanches=True, or --out)")
        yield from dict.fromkeys(EXPONENTS, absent).items()
        return
    standings = exponent_standings(avalanches, notes)
    retarded = next((warn.value.reason for warn in map(Warn.of, notes) if warn in _RETARDED), "")
    for name in EXPONENTS:
        if name not in standings:
            yield name, Signature(f"none: {avalanches.missing.get(name, 'it was not fitted')}", _WIDER_RANGE)
        elif retarded:
            yield name, Signature(f"not used, as {retarded}", "the exponents of a sample without that tail")
        else:
            wanted = _WIDER_RANGE if avalanches.has_scaling_test else "a new analysis of the avalanches"
            yield name, _judged(getattr(avalanches, name), standings[name], wanted)


def of_front(roughness: Roughness | None) -> Signature:
    if roughness is None:
        return Signature("not measured", "the roughness ζ, from a film of the front")
    wanted = "ζ over a wider range of scales"
    if roughness.zeta is None:
        return Signature(f"none: {roughness.missing['zeta']}", wanted)
    concerns = concerns_of(roughness.warnings, is_film=True)
    return _judged(roughness.zeta, standing_of("zeta", roughness.zeta, concerns), wanted)


def as_filmed(signatures: Mapping[str, Signature]) -> dict[str, Signature]:
    """A short stretch of a line moves as one, so in a film few regions do not exclude an interface."""
    regions = signatures.get("regions")
    if regions is None or regions.span is None:
        return dict(signatures)
    low, high = regions.span
    return {**signatures, "regions": replace(regions, span=(low, max(high, CROSSOVER[1])))}
