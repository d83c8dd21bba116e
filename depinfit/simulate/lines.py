"""From parameters to the fronts of an elastic line or the record of a wall, with their ground truth."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice
from depinfit.core.progress import progress_bar
from depinfit.core.record import GroundTruth, Record
from depinfit.core.units import MODEL_UNITS
from depinfit.results.fronts import Fronts, FrontSweep
from depinfit.simulate.memory import allocate
from depinfit.simulate.parameters import (
    FRICTION,
    MAX_STEPS,
    checked_number,
    checked_seed,
    checked_step,
    count_samples,
)
from depinfit.simulate.simulation import position_record

if TYPE_CHECKING:
    from depinfit.simulate.line_model import LineModel

ELASTICITIES = ("short", "long")

_ARRAYS_OF_A_WALL = 12
"""The most numbers that a run holds at once for each site, and for each sample."""


@overload
def line(
    *,
    sites: int = ...,
    m2: float = ...,
    v: float = ...,
    length: float = ...,
    dt: float | None = ...,
    dw: float | None = ...,
    elasticity: str = ...,
    time_step: float | None = ...,
    seed: int = ...,
    dimensions: Literal[1] = ...,
    strength: float = ...,
) -> Fronts: ...
@overload
def line(
    *,
    sites: int = ...,
    m2: float = ...,
    v: float = ...,
    length: float = ...,
    dt: float | None = ...,
    dw: float | None = ...,
    elasticity: str = ...,
    time_step: float | None = ...,
    seed: int = ...,
    dimensions: Literal[2],
    strength: float = ...,
) -> Record: ...
def line(
    *,
    sites: int = 128,
    m2: float = 0.01,
    v: float = 0,
    length: float = 1e5,
    dt: float | None = None,
    dw: float | None = None,
    elasticity: str = "short",
    time_step: float | None = None,
    seed: int = 0,
    dimensions: int = 1,
    strength: float = 1,
) -> Fronts | Record:
    r"""Simulate a periodic elastic line or wall that a spring pulls through a random landscape.

    .. math::

        \dot u_i = m^2 (w - u_i) + f^\mathrm{el}_i + F_i(u_i), \qquad w = v t

    F_i has independent unit Gaussians at the integers, and is linear between them. That fixes the units of
    length and force, and the friction is 1.

    Parameters
    ----------
    sites : int, default 128
        L, the number of sites, one unit of length apart. A wall has L × L.
    m2 : float, default 0.01
        m², the stiffness of the spring on each site, in force per length.
    v : float, default 0
        The speed of the drive, in length per time. Zero is the quasi-static drive.
    length : float, default 1e5
        The travel of w, which runs from 0 to `length`. The line is in its steady state from the start.
    dt : float, optional
        The time between frames, needed for v > 0.
    dw : float, optional
        The advance of w between frames, for v = 0. By default 0.5.
    elasticity : {"short", "long"}, default "short"
        "short" is the elastic force :math:`u_{i+1} - 2u_i + u_{i-1}`, and "long" is :math:`-|q| u_q`.
    time_step : float, optional
        The longest step in time of the integration, for v > 0. By default about 0.1.
    seed : int, default 0
        It fixes the landscape, whatever the other arguments are, and that of a wall with `sites`.
    dimensions : {1, 2}, default 1
        1 is a line. 2 is a wall, whose elastic force is the sum over the four neighbours less :math:`4u_i`.
        It has no long range.
    strength : float, default 1
        A factor on F. Stronger disorder makes the smallest avalanches smaller, so that a wall of few sites
        shows a wider range of them.

    Returns
    -------
    Fronts or Record
        For a line, the heights. Their `truth` is that of the quasi-static line on the same landscape and over
        the same range of w, with Δ = L m⁴ Cov(w − ū). Its `s_m` is `|Δ′(0⁺)|/(L m⁴)`, the scale of the jumps
        of ū. For a wall, the record of its mean position ū, as `run` gives that of a particle, with
        Δ = m⁴ Cov(w − ū). `measured_as` turns it into a force or a coil's signal.

    Examples
    --------
    >>> import depinfit as dpf
    >>> fronts = dpf.simulate.line(sites=32, m2=0.1, length=100)
    >>> fronts.u.shape
    (201, 32)
    >>> wall = dpf.simulate.line(dimensions=2, sites=8, m2=0.1, v=0.01, dt=1, length=10)
    >>> wall.signal, wall.n_samples
    ('position', 1001)
    """
    from depinfit.simulate.line_model import LineModel

    require_choice("elasticity (--elasticity)", elasticity, ELASTICITIES)
    if isinstance(sites, bool) or not isinstance(sites, numbers.Integral) or sites < 2:
        raise InputError(f"sites (--sites) is {sites!r}. Give a whole number, two or more.")
    m2 = checked_number("m2", m2, "the stiffness of the spring")
    v = checked_number("v", v, "the speed of the drive, or 0 for the quasi-static drive", or_zero=True)
    strength = checked_number("strength", strength, "the factor on the pinning force")
    dimensions = _checked_dimensions(dimensions, elasticity)
    model = LineModel(int(sites), m2, elasticity, checked_seed(seed), dimensions, strength)
    step = checked_step(v, dt=dt, dw=0.5 if dw is None and not v else dw)
    length = checked_number("length", length, "the travel of the drive")
    n_frames = count_samples(v, step, length)
    time_step = _checked_time_step(model, v, step, time_step)
    settings = {"v": v, "length": length, "dt" if v else "dw": step, "friction": FRICTION}
    defaults = {field.name: field.default for field in fields(model)}
    chosen = {name: value for name, value in asdict(model).items() if value != defaults[name]}
    settings = chosen | settings | ({"time_step": time_step} if v else {})
    fix = f"Lower length (--length) or sites (--sites), or raise {'dt (--dt)' if v else 'dw (--dw)'}."
    if model.dimensions == 2:
        allocate(_ARRAYS_OF_A_WALL, model.size + n_frames, fix)
        _require_workable(model, v, length, time_step)
        samples, truth = _follow_wall(model, v, step, n_frames, length, time_step)
        return position_record(samples, settings, truth)
    heights = allocate(1, model.sites * n_frames, fix).reshape(n_frames, model.sites)
    _require_workable(model, v, length, time_step)
    if time_step:
        _collect(model.moving(v, step, n_frames, time_step), heights, n_frames)
        truth = _at_rest(model, length, 2)[1]
    else:
        truth = _at_rest(model, step, n_frames, heights)[1]
    return Fronts(
        sweeps=(FrontSweep(heights),),
        step=step,
        axis="time" if v else "drive",
        v=v,
        m2=m2,
        friction=FRICTION,
        units=MODEL_UNITS,
        whole_line=True,
        source={"simulation": settings},
        truth=truth,
    )


def _at_rest(
    model: LineModel, dw: float, n_frames: int, heights: Floats | None = None
) -> tuple[Floats, GroundTruth]:
    """ū at w = 0, dw, …, and the truth. One pass serves both: the frames are among those that it needs."""
    span = dw * (n_frames - 1)
    stride = math.ceil(dw / model.coarsest_step(span))
    n_steps = stride * (n_frames - 1)
    means = _collect(model.at_rest(span / n_steps, n_steps + 1), heights, n_steps + 1, stride)
    return np.ascontiguousarray(means[::stride]), model.truth(means, span / n_steps)


def _follow_wall(
    model: LineModel, v: float, step: float, n_frames: int, length: float, time_step: float | None
) -> tuple[dict[str, Floats], GroundTruth]:
    """The means over the wall of u, of F and, if it has one, of u̇. Its elastic forces add up to nothing."""
    drive = (v or 1.0) * step * np.arange(n_frames)
    if not time_step:
        position, truth = _at_rest(model, step, n_frames)
        return {"position": position, "disorder": model.m2 * (position - drive)}, truth
    # Each u̇ is the mean over the time that its sample stands for, so that no short avalanche slips through.
    count = 2 * n_frames - 1
    at_half_steps = _collect(model.moving(v, step / 2, count, time_step), None, count)
    position, velocity = at_half_steps[::2].copy(), np.gradient(at_half_steps, step / 2)[::2].copy()
    disorder = velocity + model.m2 * (position - drive)
    return {"position": position, "velocity": velocity, "disorder": disorder}, _at_rest(model, length, 2)[1]


def _checked_dimensions(dimensions: int, elasticity: str) -> int:
    if (
        isinstance(dimensions, bool)
        or not isinstance(dimensions, numbers.Integral)
        or dimensions not in (1, 2)
    ):
        raise InputError(f"dimensions (--dimensions) is {dimensions!r}. Give 1 for a line, or 2 for a wall.")
    if dimensions == 2 and elasticity == "long":
        raise InputError(
            "A wall in two dimensions can be simulated with short-range elasticity only. Leave out "
            "elasticity (--elasticity). A long-range wall has the avalanches of mean field, which a particle "
            'gives with disorder="abbm" (--disorder abbm).'
        )
    return int(dimensions)


def _checked_time_step(model: LineModel, v: float, dt: float, time_step: float | None) -> float | None:
    if not v:
        if time_step is not None:
            raise InputError(
                "v = 0 is the quasi-static drive, which has no time. Leave out time_step (--time-step)."
            )
        return None
    # A fast line must still feel each cell that it crosses.
    longest = min(model.time_step, 0.25 / v)
    if (
        time_step is not None
        and checked_number("time_step", time_step, "the step of the integration") > longest
    ):
        raise InputError(
            f"time_step (--time-step) is {time_step:g}, too long to follow the motion. Leave it out, or give "
            f"less than {longest:.3g}."
        )
    return float(time_step or longest)


def _require_workable(model: LineModel, v: float, length: float, time_step: float | None) -> None:
    sweeps = 100 * (length + 7 * model.strength / model.m2)
    if time_step:
        sweeps += (length + model.warm_up(v)) / v / time_step
    work = sweeps * model.size * (1 + model.sites / 30 * (model.elasticity == "long"))
    if work > 10 * MAX_STEPS:
        raise InputError(
            "The run would take days or more. Lower length (--length) or sites (--sites), or raise m2 (--m2)"
            + (", v (--v) or time_step (--time-step). For the slowest drive, give v = 0." if v else ".")
        )


def _collect(batches: Iterator[Floats], heights: Floats | None, count: int, stride: int = 1) -> Floats:
    """The mean height of each of `count` frames. Every `stride`-th frame is also written to `heights`."""
    means: Floats = allocate(1, count, "Lower length (--length).")[0]
    taken = 0
    with progress_bar(count, "Simulating") as bar:
        for batch in batches:
            means[taken : taken + len(batch)] = batch.mean(axis=1)
            if heights is not None:
                frames, first = batch[-taken % stride :: stride], -(-taken // stride)
                heights[first : first + len(frames)] = frames
            taken += len(batch)
            bar.update(len(batch))
    return means
