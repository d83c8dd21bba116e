"""From parameters to a record: one pass over the landscape feeds the solver and the ground truth."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.record import GroundTruth, Record, Sweep
from depinfit.core.series import Affine, ArraySeries, Series
from depinfit.core.units import MODEL_UNITS
from depinfit.simulate.memory import allocate
from depinfit.simulate.parameters import FRICTION, Parameters, checked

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
    du: float = 0.01,
    solver: str = "exact",
    seed: int = 0,
) -> Record:
    """Simulate a particle that a spring pulls through a random landscape.

        u̇ = m² (w − u) + F(u),   w = v t

    Parameters
    ----------
    disorder
        The kind of F. "ou" is the Ornstein-Uhlenbeck process, ⟨F F′⟩ = exp(−|u − u′|).
    m2
        m², the stiffness of the spring.
    v
        The speed of the drive. Zero is the quasi-static drive.
    length
        The travel of w, which runs from 0 to `length`. A warm-up at w < 0 is discarded.
    dt
        The time between samples, for v > 0. It has no effect on the trajectory.
    dw
        The advance of w between samples, for v = 0.
    du
        The step of the grid on which F is drawn. F is linear in between.
    solver
        "exact" solves each cell of the grid in closed form.
    seed
        With `du`, it fixes the landscape, whatever the other arguments are.

    Returns
    -------
    Record
        The position u, with the companions "drive" (w), "disorder" (F) and, for v > 0, "velocity" (u̇).
        Its `truth` comes from the quasi-static drive over the same landscape and the same range of w.
    """
    parameters = checked(
        disorder=disorder, solver=solver, m2=m2, v=v, dt=dt, dw=dw, du=du, seed=seed, length=length
    )
    samples, truth = _simulate(parameters)
    channels: dict[str, Series] = {name: ArraySeries(values) for name, values in samples.items()}
    position = channels.pop("position")
    # The drive is a ramp, which needs no memory.
    drive = Affine(ArraySeries(np.broadcast_to(0.0, len(position))), slope=parameters.drive_step)
    return Record(
        signal="position",
        sweeps=(Sweep(position, companions={"drive": drive, **channels}),),
        step=parameters.step,
        axis="time" if parameters.v else "drive",
        v=parameters.v,
        m2=parameters.m2,
        friction=FRICTION,
        units=MODEL_UNITS,
        source={"simulation": parameters.to_dict()},
        truth=truth,
    )


def _simulate(parameters: Parameters) -> tuple[dict[str, Floats], GroundTruth]:
    from tqdm.auto import tqdm

    from depinfit.simulate.landscape import OrnsteinUhlenbeck
    from depinfit.simulate.truth import TruthMeter

    solver = _solver(parameters)
    step = "dt (--dt)" if parameters.v else "dw (--dw)"
    samples = allocate(len(solver.channels), solver.n_samples, f"Lower length (--length), or raise {step}.")
    meter = TruthMeter(m2=parameters.m2, du=parameters.du, length=parameters.length)
    landscape = OrnsteinUhlenbeck(parameters.du, parameters.seed)
    first = -math.ceil(parameters.warm_up / parameters.du)
    cells = math.ceil(parameters.length / parameters.du) - first

    # disable=None shows the bar in a terminal or a notebook, and keeps it out of logs.
    with tqdm(
        total=cells, desc="Simulating", unit=" cells", unit_scale=True, delay=2, leave=False, disable=None
    ) as bar:
        for stretch in landscape.stretches(first):
            for batch in solver.cross(stretch):
                samples[:, solver.taken - batch.shape[1] : solver.taken] = batch
            meter.cross(stretch)
            if solver.finished and meter.finished:
                break
            bar.update(stretch.n_cells)
    return dict(zip(solver.channels, samples, strict=True)), meter.result()


def _solver(parameters: Parameters) -> Solver:
    from depinfit.simulate.exact import ExactSolver
    from depinfit.simulate.quasistatic import QuasiStaticSolver

    m2, du, n_samples = parameters.m2, parameters.du, parameters.n_samples
    if parameters.v == 0:
        return QuasiStaticSolver(m2=m2, dw=parameters.step, du=du, n_samples=n_samples)
    return ExactSolver(m2=m2, v=parameters.v, dt=parameters.step, du=du, n_samples=n_samples)
