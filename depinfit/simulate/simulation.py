"""From parameters to a record: one pass over the landscape feeds the solver and the ground truth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.progress import progress_bar
from depinfit.core.record import GroundTruth, Record, Sweep
from depinfit.core.series import Affine, ArraySeries, Series
from depinfit.core.units import MODEL_UNITS
from depinfit.simulate.memory import allocate
from depinfit.simulate.parameters import FRICTION, Parameters, checked_model, checked_parameters

if TYPE_CHECKING:
    from depinfit.simulate.solver import Solver


def run(
    *,
    disorder: str = "ou",
    m2: float,
    v: float,
    length: float,
    dt: float | None = None,
    dw: float | None = None,
    du: float | None = None,
    solver: str = "exact",
    time_step: float | None = None,
    seed: int = 0,
) -> Record:
    r"""Simulate a particle that a spring pulls through a random landscape.

    .. math::

        \dot u = m^2 (w - u) + F(u), \qquad w = v t

    All numbers are in the model's units, in which the friction and the strength of the disorder are 1.

    Parameters
    ----------
    disorder : {"ou", "abbm", "dpm", "dpm-needles"}, default "ou"
        The kind of F: "ou" has `⟨F F′⟩ = exp(−|u − u′|)`, and "abbm" is a random walk. The discretized
        particle model is "dpm", constant between the integers, or "dpm-needles", zero between them.
    m2 : float
        m², the stiffness of the spring, in force per length.
    v : float
        The speed of the drive, in length per time. Zero is the quasi-static drive.
    length : float
        The travel of w, which runs from 0 to `length`. A warm-up at w < 0 is discarded.
    dt : float, optional
        The time between samples, needed for v > 0. It has no effect on the trajectory.
    dw : float, optional
        The advance of w between samples, needed for v = 0.
    du : float, optional
        The step of the grid on which F is drawn, a length. F is linear in between. By default 0.01. The
        discretized particle model has a grid of 1.
    solver : {"exact", "dns", "ins"}, default "exact"
        "exact" solves each cell of the grid in closed form. "dns" is Euler's method on the same landscape.
        "ins" draws F along the way, and so has neither a grid nor a ground truth.
    time_step : float, optional
        The step in time of "dns" and "ins". By default 1e-4 and 0.01, or less where stability needs it.
    seed : int, default 0
        With `du`, it fixes the landscape, whatever the other arguments are.

    Returns
    -------
    Record
        The position u, with the companions "drive" (w), "disorder" (F) and, for v > 0, "velocity" (u̇). Its
        `truth` comes from the quasi-static drive over the same landscape and the same range of w.

    Examples
    --------
    >>> import depinfit as dpf
    >>> record = dpf.simulate.run(m2=0.01, v=0, length=1e4, dw=1)
    >>> record.n_samples, round(record.truth.f_c)
    (10001, 3)
    """
    model = checked_model(disorder=disorder, solver=solver, m2=m2, v=v, du=du, time_step=time_step, seed=seed)
    parameters = checked_parameters(model, dt=dt, dw=dw, length=length)
    samples, truth = (_without_landscape if solver == "ins" else _on_landscape)(parameters)
    return position_record(samples, parameters.to_dict(), truth)


def position_record(
    samples: Mapping[str, Floats], settings: Mapping[str, Any], truth: GroundTruth | None
) -> Record:
    """The record of a position and its companions. `settings` hold v, m2, and dt or dw."""
    v = settings["v"]
    step = settings["dt" if v else "dw"]
    channels: dict[str, Series] = {name: ArraySeries(values) for name, values in samples.items()}
    position = channels.pop("position")
    # The drive is a ramp, which needs no memory.
    drive = Affine(ArraySeries(np.broadcast_to(0.0, len(position))), slope=(v or 1.0) * step)
    return Record(
        signal="position",
        sweeps=(Sweep(position, companions={"drive": drive, **channels}),),
        step=step,
        axis="time" if v else "drive",
        v=v,
        m2=settings["m2"],
        friction=FRICTION,
        units=MODEL_UNITS,
        source={"simulation": settings},
        truth=truth,
    )


def _allocate(parameters: Parameters, n_channels: int) -> Floats:
    step = "dt (--dt)" if parameters.v else "dw (--dw)"
    return allocate(n_channels, parameters.n_samples, f"Lower length (--length), or raise {step}.")


def _without_landscape(parameters: Parameters) -> tuple[dict[str, Floats], None]:
    from depinfit.simulate import ins

    samples, taken = _allocate(parameters, 3), 0
    with progress_bar(parameters.n_samples, "Simulating") as bar:
        for batch in ins.drive(parameters):
            samples[:, taken : taken + batch.shape[1]] = batch
            taken += batch.shape[1]
            bar.update(batch.shape[1])
    return dict(zip(("position", "velocity", "disorder"), samples, strict=True)), None


def _on_landscape(parameters: Parameters) -> tuple[dict[str, Floats], GroundTruth]:
    from depinfit.simulate.truth import TruthMeter

    solver = _solver(parameters)
    samples = _allocate(parameters, len(solver.channels))
    meter = TruthMeter(parameters)
    n_cells = math.ceil(parameters.length / parameters.grid) - parameters.first_node
    with progress_bar(n_cells, "Simulating") as bar:
        for stretch in parameters.stretches(parameters.first_node):
            for batch in solver.cross(stretch):
                samples[:, solver.taken - batch.shape[1] : solver.taken] = batch
            meter.cross(stretch)
            if solver.finished and meter.finished:
                break
            bar.update(stretch.n_cells)
    truth = meter.result()
    if parameters.disorder == "abbm":
        # A random walk has no mean and no variance. What is left of Δ is Δ(w) − Δ(0), a straight line.
        truth = replace(truth, delta=truth.slope * truth.w, delta0=None, f_c=None, tau=1 / parameters.m2)
    return dict(zip(solver.channels, samples, strict=True)), truth


def _solver(parameters: Parameters) -> Solver:
    from depinfit.simulate.exact import ExactSolver
    from depinfit.simulate.landscape import LINEAR
    from depinfit.simulate.quasistatic import QuasiStaticSolver
    from depinfit.simulate.stepwise import StepwiseSolver

    m2, v, du, profile = parameters.m2, parameters.v, parameters.grid, parameters.profile
    step, n_samples = parameters.step, parameters.n_samples
    if v == 0:
        return QuasiStaticSolver(m2=m2, dw=step, du=du, n_samples=n_samples, profile=profile)
    if parameters.solver == "exact" and profile == LINEAR:
        return ExactSolver(m2=m2, v=v, dt=step, du=du, n_samples=n_samples)
    return StepwiseSolver(parameters, step, n_samples)
