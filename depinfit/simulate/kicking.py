"""The response to kicks of the drive, from rest or on top of a constant speed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.progress import progress_bar
from depinfit.core.summary import Summarised, Summary
from depinfit.core.units import MODEL_UNITS
from depinfit.estimators.response import response_from_blocks
from depinfit.results.response import Response
from depinfit.simulate.memory import allocate
from depinfit.simulate.parameters import Model, checked_model, checked_number

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes

# Of the jackknife, which then knows its own error to an eighth.
_BLOCKS = 32
# A kernel returns to Python after so many, so that progress shows and Ctrl-C is heard.
_KICKS_PER_CALL = 1 << 14

_Kicker = Callable[[Floats, Floats], None]
"""Fills its first argument with sizes and durations, and adds the advance to the bins of the second."""


@dataclass(frozen=True, eq=False, repr=False)
class Kicks(Summarised):
    """The response to kicks, and the avalanches that they set off.

    Attributes
    ----------
    response : Response
        R(t) at this size of kick, with τ and τ̃.
    sizes : numpy.ndarray
        The particle's advance after each kick from rest. It is empty for v > 0.
    durations : numpy.ndarray
        The time that each advance took.
    """

    response: Response
    sizes: Floats
    durations: Floats

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the response.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        return self.response.plot(ax)

    def summary(self) -> Summary:
        rows = list(self.response.summary().rows)
        if self.sizes.any():
            rows.append(("⟨S²⟩/(2⟨S⟩)", f"{np.mean(self.sizes**2) / (2 * np.mean(self.sizes)):.4g}"))
        return Summary("Kicks", rows, self.response.warnings)


def _kicker(model: Model, kick: float, dt: float) -> _Kicker:
    from depinfit.simulate import ins, relaxation

    rng, spring = np.random.default_rng(model.seed), 0.0

    def without_landscape(events: Floats, advance: Floats) -> None:
        nonlocal spring
        spring = ins.kick_from_rest(rng, spring, events, advance, model.m2, kick, model.restoring, step, dt)

    if model.solver == "ins":
        step = dt / ins.steps_within(dt, model)
        return without_landscape

    stretches = model.stretches(0)
    force, cell = next(stretches).force, 0
    state = (0.0, -float(force[0]), -1.0, 0.0)
    constants = (model.m2, kick, model.grid, dt, model.time_step or 0.0)

    def on_landscape(events: Floats, advance: Floats) -> None:
        nonlocal force, cell, state
        filled = 0
        while filled < events.shape[1]:
            if cell == len(force) - 1:
                force, cell = next(stretches).force, 0
            cell, filled, state = relaxation.relax(
                force, cell, events, filled, advance, model.profile, state, constants
            )

    return on_landscape


def _from_rest(model: Model, kick: float, count: int, dt: float, n_bins: int) -> tuple[Floats, Floats]:
    """The advance in each block and time bin, and the sizes and durations."""
    events = allocate(2, count, "Lower count, and combine several seeds.")
    advance = allocate(_BLOCKS + 1, n_bins + 1, "Lower duration, or raise dt.")
    advance[:] = 0
    kicker, warm_up = _kicker(model, kick, dt), math.ceil(model.warm_up / kick)
    edges = [-warm_up, *(block * count // _BLOCKS for block in range(_BLOCKS + 1))]
    with progress_bar(warm_up + count, "Kicking") as bar:
        for block, row in enumerate(advance):
            for first in range(edges[block], edges[block + 1], _KICKS_PER_CALL):
                batch = np.empty((2, min(_KICKS_PER_CALL, edges[block + 1] - first)))
                kicker(batch, row)
                if first >= 0:
                    events[:, first : first + batch.shape[1]] = batch
                bar.update(batch.shape[1])
    return advance[1:], events


def _while_driven(model: Model, kick: float, count: int, dt: float, n_bins: int) -> Floats:
    """The advance in each block and time bin that is owed to the kicks.

    A kicked particle catches up with the unkicked one as that is δw/v later, on the same landscape.
    Their difference dies out, and so does its noise.
    """
    from depinfit.simulate.stepwise import Episodes, StepwiseSolver

    length = n_bins + 1
    behind = np.zeros((_BLOCKS, length))
    solvers = {
        sign: StepwiseSolver(model, dt, count * length, episodes)
        for sign, episodes in ((1, Episodes(length, skip=kick / model.v)), (-1, Episodes(length, kick=kick)))
    }

    def batches() -> Iterator[tuple[int, Floats]]:
        for stretch in model.stretches(model.first_node):
            for sign, solver in solvers.items():
                yield from ((sign, batch[0]) for batch in solver.cross(stretch))
            if all(solver.finished for solver in solvers.values()):
                return

    with progress_bar(2 * count * length, "Kicking") as bar:
        for sign, positions in batches():
            episode, index = np.divmod(
                np.arange(solvers[sign].taken - len(positions), solvers[sign].taken), length
            )
            # Taking out the drive, which is the same for both, keeps the sums small.
            lead = positions - (episode * length + index) * model.v * dt - episode * kick
            np.add.at(behind, (episode * _BLOCKS // count, index), sign * lead)
            bar.update(len(positions))
    return np.asarray(-np.diff(behind, append=0.0))


def kicks(
    *,
    disorder: str = "ou",
    m2: float,
    kick: float,
    count: int,
    dt: float,
    duration: float,
    v: float = 0.0,
    du: float | None = None,
    solver: str = "exact",
    time_step: float | None = None,
    seed: int = 0,
) -> Kicks:
    r"""Advance the drive by δw again and again, and measure the particle's response.

    .. math::

        R(t \mid \delta w) = \frac{\langle \dot u(t) \rangle - v}{\delta w}

    The model and its units are those of `run`. On a grid the last cell is approached exponentially, and
    counts with its time constant.

    Parameters
    ----------
    disorder : {"ou", "abbm", "dpm", "dpm-needles"}, default "ou"
        The kind of F, as in `run`.
    m2 : float
        m², the stiffness of the spring, in force per length.
    kick : float
        δw, the sudden advance of the drive, a length.
    count : int
        The number of kicks, 32 or more.
    dt : float
        The width in time of the bins of R.
    duration : float
        The time up to which R is recorded. It should be ten times τ, and must be 8 `dt` or more.
    v : float, default 0
        The speed of the drive between kicks. At 0 each kick comes when the particle has stopped, and
        otherwise one comes every `duration`.
    du : float, optional
        The step of the grid on which F is drawn, a length. By default 0.01.
    solver : {"exact", "dns", "ins"}, default "exact"
        As in `run`. "ins" needs v = 0.
    time_step : float, optional
        The step in time of "dns" and "ins", with the defaults of `run`.
    seed : int, default 0
        With `du`, it fixes the landscape.

    Returns
    -------
    Kicks
        The response and, from rest, the size and duration of each avalanche.

    Examples
    --------
    The mean size of an avalanche is the kick:

    >>> import depinfit as dpf
    >>> kicked = dpf.simulate.kicks(m2=0.1, kick=0.5, count=4000, dt=0.5, duration=50)
    >>> round(float(kicked.sizes.mean()), 1)
    0.5
    """
    model = checked_model(disorder=disorder, solver=solver, m2=m2, v=v, du=du, time_step=time_step, seed=seed)
    kick = checked_number("kick", kick, "the jump of the drive")
    dt = checked_number("dt", dt, "the width of a time bin")
    n_bins = round(checked_number("duration", duration, "how long the response is followed") / dt)
    if n_bins < 8 or not _BLOCKS <= count < 1e12 or count != int(count):
        raise InputError(
            f"Kicks need a whole count of at least {_BLOCKS}, and a duration of at least 8 dt. Raise them."
        )
    if model.v and solver == "ins":
        raise InputError(
            "Kicks at v > 0 compare two particles on one landscape, and the ins solver has none. Use "
            "solver='exact'."
        )
    model.require_workable(count * (kick + model.v * duration), "count")
    events: Floats
    if model.v:
        advance, events = _while_driven(model, kick, int(count), dt, n_bins), np.empty((2, 0))
    else:
        advance, events = _from_rest(model, kick, int(count), dt, n_bins)
    if not advance.sum() > 0:
        raise InputError(
            "The particle never moved. Raise count or kick, so that the drive travels over many avalanches."
        )
    later = float(advance[:, -1].sum())
    return Kicks(
        response_from_blocks(advance[:, :-1], dt, int(count), MODEL_UNITS.time, later=later), *events
    )
