"""Trajectories, the critical force, the velocity distribution, and the shape of Δ."""

from __future__ import annotations

import numpy as np

import depinfit as dpf
from depinfit.output.drawing import BLUE, CYCLE, GREEN, GREY, SKY, VERMILION
from depinfit.theory import abbm, dpm
from synthetic.campaign import jobs
from synthetic.campaign.bench import PIN, Arrays, Bench, Row, mean_of

_TRAVELS = {1e-1: 1e6, 1e-2: 8e6, 1e-3: 2e7, 1e-4: 8e7}
# The standard deviation of rounding to two decimals.
_TWO_DECIMALS = 0.01 / 12**0.5


def _quasi_static(bench: Bench, m2: float) -> Arrays:
    return bench.seeds(jobs.quasi_static, _TRAVELS[m2], m2=m2, du=0.01)


def trajectories(bench: Bench) -> list[Row]:
    record = dpf.simulate.run(m2=0.1, v=0.1, length=60, dt=0.05, solver="ins", time_step=1e-3)
    w, speed, force = (record.sweeps[0].companions[key].values() for key in ("drive", "velocity", "disorder"))
    figure, axes = bench.figure(3)
    for ax, curve, label in zip(
        axes, (record.values() - w, speed - 0.1, force), ("$u - w$", r"$\dot u - v$", "$F$"), strict=True
    ):
        ax.plot(w, curve, color=BLUE, linewidth=0.7)
        ax.set(xlabel="$w$", ylabel=label)
    bench.save(figure, "trajectories")
    options = {"m2": 0.01, "v": 0.3, "dt": 2.0}
    coarse, fine = (bench.seeds(jobs.velocities, 1.6e6, du=du, **options)["f_c"] for du in (1e-2, 1e-3))
    forces = {
        "exact, δu → 0": fine + (fine - coarse) / (10**0.5 - 1),
        "INS, δt = 0.01": bench.seeds(jobs.velocities, 1.6e6, solver="ins", **options)["f_c"],
        "INS, δt = 0.004": bench.seeds(jobs.velocities, 1e6, solver="ins", time_step=0.004, **options)["f_c"],
    }

    known = {"INS, δt = 0.01": ("the default step leaves an error of first order", (2.595, 2.61))}
    rows = []
    for name, values in forces.items():
        reason, expected = known.get(name, ("", None))
        rows.append(
            Row(
                f"f_c at m² = 0.01, v = 0.3, {name} (against a separate solver)",
                2.59,
                mean_of(values),
                paper_error=_TWO_DECIMALS,
                reason=reason,
                expected=expected,
                basis=PIN if expected else "",
            )
        )
    return rows


def critical_force(bench: Bench) -> list[Row]:
    masses = np.geomspace(3e-5, 0.3, 100)
    shifts = {m2: dpm.critical_force(m2) - _quasi_static(bench, m2)["f_c"] for m2 in _TRAVELS}
    # Extrapolating in √δu, from one grid to another a hundred times finer, removes the grid.
    fine = dpm.critical_force(0.01) - bench.seeds(jobs.quasi_static, 8e5, m2=0.01, du=1e-4)["f_c"]
    figure, ax = bench.figure()
    ax.plot(masses, dpm.critical_force(masses), color="black", label="DPM, integral")
    for order, colour in zip((0, 1, 3), CYCLE[3:], strict=True):
        ax.plot(
            masses[masses < 0.1],
            dpm.critical_force_series(masses[masses < 0.1], order),
            color=colour,
            linestyle=":",
            label=f"series to order {order}",
        )
    ax.plot(masses, dpm.critical_force(masses) - 0.35, color=GREY, linestyle="--", label="integral − 0.35")
    ax.plot(
        list(shifts),
        [dpm.critical_force(m2) - shift.mean() for m2, shift in shifts.items()],
        "o",
        color=BLUE,
        label="OU, δu = 0.01",
    )
    ax.set(xscale="log", xlabel="$m^2$", ylabel="$f_c$")
    bench.save(figure, "critical_force")
    # A separate solver gives 0.4323 at m² = 0.01.
    ranges = {1e-2: (0.43, 0.435), 1e-3: (0.35, 0.356), 1e-4: (0.305, 0.32)}
    return [
        Row(
            "Shift of f_c at m² = 0.01, δu → 0",
            0.35,
            mean_of((10 * fine - shifts[0.01]) / 9),
            paper_error=_TWO_DECIMALS,
        ),
        *(
            Row(
                f"Shift of f_c at m² = {m2:g}, δu = 0.01",
                0.35,
                mean_of(shifts[m2]),
                paper_error=_TWO_DECIMALS,
                reason="the shift falls with m², and the grid adds 0.08",
                expected=expected,
                basis="a separate solver" if m2 == 1e-2 else PIN,
            )
            for m2, expected in ranges.items()
        ),
    ]


def velocity(bench: Bench) -> list[Row]:
    m2, v, edges = 1e-3, 0.1, jobs.VELOCITY_EDGES
    density = bench.seeds(jobs.velocities, 1.2e6, m2=m2, v=v, dt=2.0, solver="ins", time_step=0.02)["density"]
    middle = np.sqrt(edges[1:] * edges[:-1])
    figure, ax = bench.figure()
    ax.plot(middle, density.mean(axis=0), "o", markersize=3, color=VERMILION, label="OU, INS")
    ax.plot(middle, dpm.velocity_pdf(middle, v, m2), color=BLUE, linestyle="--", label="DPM")
    ax.plot(
        middle,
        dpm.velocity_pdf(middle, v, m2 / 0.39),
        color=GREY,
        linestyle=":",
        label=r"DPM, $m^{-2} \to 0.39\,m^{-2}$",
    )
    ax.plot(middle, abbm.velocity_pdf(middle, v, m2), color=SKY, linestyle="-.", label="ABBM")
    ax.set(xscale="log", yscale="log", ylim=(1e-6, 1), xlabel=r"$\dot u$", ylabel=r"$P(\dot u)$")
    bench.save(figure, "velocity")
    # Weighted by u̇, the distribution is that over space, whose mean is ⟨u̇²⟩/v.
    weights = middle**2 * np.diff(edges) / v
    theory = float(dpm.velocity_pdf(middle, v, m2 / 0.39) @ weights)
    return [
        Row(
            "⟨u̇²⟩/v at m² = 1e-3, v = 0.1, against the paper's fitted curve",
            theory,
            mean_of(density @ weights),
        )
    ]


def shape(bench: Bench) -> list[Row]:
    figure, (main, residuals) = bench.figure(2)
    x = np.linspace(0, 3.5, 141)
    rows = []
    for m2, colour in zip((1e-2, 1e-3, 1e-4), (GREY, SKY, VERMILION), strict=True):
        runs = _quasi_static(bench, m2)
        # Pooled with one seed left out at a time, since the ratio is biased in a short run.
        deltas, slopes = ((runs[name].sum(axis=0) - runs[name]) / 7 for name in ("delta", "slope"))
        curves = np.array(
            [np.interp(x * d[0] / -s, runs["w"][0], d / d[0]) for d, s in zip(deltas, slopes, strict=True)]
        )
        mean, error = curves.mean(axis=0), curves.std(axis=0) * np.sqrt(7)
        main.plot(x, mean, color=colour, label=f"OU, $m^2$ = {m2:g}")
        residuals.plot(x, mean - dpf.theory.dpm_shape(x), color=colour)
        residuals.fill_between(
            x,
            *(mean - dpf.theory.dpm_shape(x) + sign * error for sign in (-1, 1)),
            color=colour,
            alpha=0.2,
            linewidth=0,
        )
        rows.append(
            Row(
                f"Δ(ρ)/Δ(0) at m² = {m2:g}, against the DPM shape",
                float(dpf.theory.dpm_shape(1.0)),
                dpf.Quantity(mean[40], error[40]),
                reason="the DPM shape is the limit m² → 0" if m2 > 1e-4 else "",
                expected=(0.32, 0.33) if m2 > 1e-4 else None,
                basis=PIN if m2 > 1e-4 else "",
            )
        )
    for name, colour in (("exponential", GREEN), ("dpm", "black"), ("one_loop", BLUE)):
        main.plot(
            x,
            dpf.theory.SHAPES[name](x),
            color=colour,
            linestyle=":",
            label=name.replace("one_loop", "1-loop"),
        )
        residuals.plot(x, dpf.theory.SHAPES[name](x) - dpf.theory.dpm_shape(x), color=colour, linestyle=":")
    main.set(xlabel=r"$w/\rho$", ylabel=r"$\Delta(w)/\Delta(0)$")
    residuals.set(xlabel=r"$w/\rho$", ylabel="less the DPM shape")
    bench.save(figure, "shape")
    return rows
