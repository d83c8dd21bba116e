"""The correlators at finite speed: their relations, their rounding, and its undoing."""

from __future__ import annotations

import numpy as np

import depinfit as dpf
from depinfit.output.drawing import BLUE, GREEN, GREY, ORANGE, VERMILION
from synthetic.campaign import jobs
from synthetic.campaign.bench import PIN, Arrays, Bench, Row, mean_of

# The paper's τ by the boundary layer, the differential equation and the ratio, for each (m², v).
_PAPER_TAUS = {
    (1e-2, 0.1): (14.10, 14.08, 14.87),
    (1e-2, 0.3): (14.08, 14.08, 13.90),
    (1e-4, 0.5): (587.0, 587.0, 664.0),
}
# Around the full-level values of the three methods.
_PINNED_TAUS = {(1e-2, 0.1): (14.5, 15.5), (1e-2, 0.3): (15.0, 17.5), (1e-4, 0.5): (650.0, 770.0)}
# A separate solver gives 1.011 and 1.028, and the full level 1.009 and 1.033.
_PINNED_OVERSHOOTS = {0.1: (1.008, 1.011), 0.3: (1.028, 1.04)}
_DRIFT = "Δ itself drifts at first order in v"


def _response_on_grid(bench: Bench, m2: float) -> Arrays:
    """On the grid of the correlators, which raises τ."""
    if m2 == 1e-2:
        return bench.seeds(jobs.kicked, 4e6, m2=m2, kick=0.1, dt=0.1, duration=200.0, du=0.01)
    return bench.seeds(jobs.kicked, 3.2e7, m2=m2, kick=1.0, dt=2.0, duration=9000.0, du=0.01)


def _unfolded(bench: Bench, m2: float, v: float) -> Arrays:
    travel, dt = (4e6, 0.5) if m2 == 1e-2 else (2.4e7, 20.0)
    # Unfolding needs some hundred correlation lengths in each run, at any effort. The rows at m² = 0.01 need
    # thousands: with 600, the unfolded over the true Δ(0) is 0.6% too high, or ten times its error.
    least = 1e6 if m2 == 1e-2 else 4e6
    return bench.seeds(jobs.unfolded, max(travel, least / bench.effort), 4, m2=m2, v=v, dt=dt)


def relations(bench: Bench) -> list[Row]:
    (run,) = bench.each(
        jobs.three_channels, [{"m2": 0.01, "v": 0.5, "dt": 0.25, "length": max(5e5 * bench.effort, 4e4)}]
    )
    figure, (curves, *residuals) = bench.figure(3)
    w = run["w"]
    for name, label, colour in (
        ("delta_f", r"$\Delta_F$", ORANGE),
        ("delta_udot", r"$\Delta_{\dot u}$", GREEN),
        ("delta_v", r"$\Delta_v$", BLUE),
    ):
        curves.plot(w, run[name], color=colour, label=label)
    curves.plot(
        w,
        dpf.theory.relations.delta_udot_from_delta_v(w, run["delta_v"], v=0.5, m2=0.01),
        color="black",
        linestyle=":",
        label=r"$-(v/m^2)^2 \Delta_v''$",
    )
    curves.set(xlim=(0, 60), xlabel="$w$", ylabel="correlators at $m^2$ = 0.01, $v$ = 0.5")
    rows = []
    for ax, name, label in zip(
        residuals, ("force_sum", "velocity_curvature"), ("Δ_F − Δ_v − Δ_u̇", "m⁴Δ_u̇ + v²Δ_v″"), strict=True
    ):
        lags, residual, error, _ = run[name] / np.array(
            [[1], *[[run["delta_udot"][0] * (1 if name == "force_sum" else 1e-4)]] * 3]
        )
        ax.errorbar(lags, residual, error, fmt="o", markersize=3, color=BLUE)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(xscale="log", xlabel="$w$", ylabel=f"{label}, relative")
        worst = np.argmax(np.abs(residual))
        rows.append(
            Row(
                f"Largest {label}, relative to its Δ_u̇ term at 0",
                0.0,
                dpf.Quantity(residual[worst], error[worst]),
                tolerance=0.003,  # The largest of many residuals is often over 2σ.
                basis=PIN,
            )
        )
    bench.save(figure, "relations")
    return rows


def folding(bench: Bench) -> list[Row]:
    figure, (folded, amplitude) = bench.figure(2)
    runs, kicks = _unfolded(bench, 1e-4, 0.5), _response_on_grid(bench, 1e-4)
    w, response = runs["w"][0], (kicks["t"][0], kicks["response"].mean(axis=0))
    predicted = np.array(
        [
            dpf.theory.fold(lambda lag, delta=delta: np.interp(lag, w, delta), w[:60], 0.5, response=response)
            for delta in runs["delta"]
        ]
    )
    folded.plot(w[:60], runs["delta"].mean(axis=0)[:60], color="black", label=r"$\Delta$, $m^2 = 10^{-4}$")
    folded.plot(w[:60], predicted.mean(axis=0), color=GREEN, label="folded with the measured $R$")
    folded.plot(
        w[:60],
        runs["delta_v"].mean(axis=0)[:60],
        color=VERMILION,
        linestyle="--",
        label=r"$\Delta_v$, $v$ = 0.5",
    )
    folded.set(xlabel="$w$", ylabel=r"$\Delta$")
    rows = [
        Row(
            "Δ_v(0) over the folded Δ, at m² = 1e-4, v = 0.5",
            1.0,
            mean_of(runs["delta_v"][:, 0] / predicted[:, 0]),
            reason=_DRIFT,
            expected=(1.045, 1.055),
            basis=PIN,
        )
    ]

    speeds = (0.1, 0.3, 0.5, 1.0, 2.0, 3.5, 4.0)
    series = [bench.seeds(jobs.rounded, 1e6, 4, m2=0.01, v=v, dt=2.0) for v in speeds]
    losses = [
        mean_of((run["delta"][:, 0] - run["delta_v"][:, 0]) / v)
        for run, v in zip(series, speeds, strict=True)
    ]
    expected = -series[0]["slope"].mean() * _response_on_grid(bench, 1e-2)["tau_tilde"].mean()
    amplitude.errorbar(
        speeds,
        [q.value for q in losses],
        [q.error for q in losses],
        fmt="o",
        color=VERMILION,
        label="measured, $m^2$ = 0.01",
    )
    amplitude.axhline(expected, color=BLUE, linestyle="--", label=r"$\tilde\tau\,|\Delta'(0^+)|$")
    amplitude.set(ylim=(0, 0.06), xlabel="$v$", ylabel=r"$[\Delta(0) - \Delta_v(0)]/v$")
    bench.save(figure, "folding")
    near = series[1]["w"][0] <= 200
    growth = (series[1]["delta_v"][:, near].sum(axis=1) / series[1]["delta"][:, near].sum(axis=1) - 1) / 0.3
    # A separate solver gives 0.032 and 0.125, and the full level 0.0315 and 0.137.
    return [
        *rows,
        Row(
            "[Δ(0) − Δ_v(0)]/v at m² = 0.01, v = 0.1, against −τ̃ Δ′(0⁺)",
            expected,
            losses[0],
            reason=_DRIFT,
            expected=(0.03, 0.033),
            basis=PIN,
        ),
        Row(
            "Growth of ∫Δ_v per unit v, at m² = 0.01",
            0.0,
            mean_of(growth),
            reason=_DRIFT,
            expected=(0.12, 0.15),
            basis=PIN,
        ),
    ]


def _mean_tau(runs: Arrays, method: str) -> dpf.Quantity:
    tau, error, systematic = runs[f"tau_{method}"].mean(axis=0)
    return dpf.Quantity(tau, error / len(runs["w"]) ** 0.5, systematic)


def unfolding(bench: Bench) -> list[Row]:
    figure, axes = bench.figure(2)
    rows = []
    for (m2, v), paper in _PAPER_TAUS.items():
        runs = _unfolded(bench, m2, v)
        # The paper has no forward fit, so that is held to the τ of its differential equation.
        rows.append(Row(f"τ by forward at m² = {m2:g}, v = {v:g}", paper[1], _mean_tau(runs, "forward")))
        for method, value in zip(("boundary_layer", "ode", "ratio"), paper, strict=True):
            rows.append(
                Row(
                    f"τ by {method} at m² = {m2:g}, v = {v:g}",
                    value,
                    _mean_tau(runs, method),
                    reason="R is not exponential, and the grid raises τ",
                    expected=_PINNED_TAUS[m2, v],
                    basis=PIN,
                )
            )
        if v == 0.1:
            ranges = {0.3: (12.8, 13.3), 1.5: (13.2, 13.7)}
            for (reach, expected), taus in zip(ranges.items(), runs["tau_by_range"].T, strict=True):
                name = f"τ by forward at m² = 0.01, v = 0.1, fitted out to {reach} ρ"
                rows.append(
                    Row(
                        name,
                        14.08,
                        mean_of(taus),
                        reason="R is not exponential",
                        expected=expected,
                        basis=PIN,
                    )
                )
        if m2 == 1e-2:
            rows.append(
                Row(
                    f"Unfolded over true Δ(0), at m² = 0.01, v = {v:g}",
                    1.0,
                    mean_of(runs["forward"][:, 0] / runs["delta"][:, 0]),
                    reason=_DRIFT,
                    expected=_PINNED_OVERSHOOTS[v],
                    basis=PIN,
                )
            )
            for ax, method in zip(axes, ("boundary_layer", "ode"), strict=True):
                w, colour = runs["w"][0][:41], VERMILION if v == 0.1 else GREEN
                if v == 0.1:
                    ax.plot(w, runs["delta"].mean(axis=0)[:41], color=BLUE, label="$v$ = 0")
                ax.plot(
                    w, runs["delta_v"].mean(axis=0)[:41], color=colour, linewidth=0.8, label=f"$v$ = {v:g}"
                )
                ax.plot(
                    w,
                    runs[method].mean(axis=0)[:41],
                    color=colour,
                    linestyle="--",
                    label=f"$v$ = {v:g}, unfolded",
                )
                ax.set(xlabel="$w$", ylabel=r"$\Delta$", title=method)
    bench.save(figure, "unfolding")
    ratio = mean_of(bench.seeds(jobs.plain_boundary_layer, 1.6e5)["ratio"])
    return [
        *rows,
        Row(
            "Uncalibrated boundary-layer τ over the true one, exact folding",
            1.0,
            ratio,
            reason="the ansatz is approximate",
            expected=(1.05, 1.3),  # The bias depends on the fit, and a separate script finds 5 to 30%.
            basis="separate fits",
        ),
    ]
