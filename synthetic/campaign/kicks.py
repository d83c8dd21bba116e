"""Avalanches and the response."""

from __future__ import annotations

import numpy as np

from depinfit.output.drawing import BLUE, CYCLE, GREY, SKY, VERMILION
from depinfit.theory import abbm, dpm
from synthetic.campaign import jobs
from synthetic.campaign.bench import PIN, Arrays, Bench, Row, mean_of

# For each m²: the kick, the travel, and the solver's time step.
_FROM_REST = {
    1e-2: (0.1, 8e6, 0.005),
    1e-3: (1.0, 2e7, 0.01),
    1e-4: (1.0, 1e8, 0.01),
    1e-5: (10.0, 1.6e8, 0.02),
}


def from_rest(bench: Bench, m2: float) -> Arrays:
    kick, travel, step = _FROM_REST[m2]
    duration = round(16 * float(dpm.tau(m2)))
    return bench.seeds(
        jobs.kicked,
        travel,
        m2=m2,
        kick=kick,
        dt=0.1 if m2 > 1e-5 else 10.0,
        duration=duration,
        solver="ins",
        time_step=step,
    )


def _binned(values: np.ndarray, count: int) -> np.ndarray:
    size = max(1, len(values) // count)
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def avalanches(bench: Bench) -> list[Row]:
    figure, axes = bench.figure(2)
    panels = (
        (1e-4, "sizes", jobs.SIZE_EDGES, abbm.size_pdf, dpm.size_pdf, "S"),
        (1e-3, "durations", jobs.DURATION_EDGES, abbm.duration_pdf, dpm.duration_pdf, "T"),
    )
    for ax, (m2, name, edges, small, large, symbol) in zip(axes, panels, strict=True):
        middle, density = np.sqrt(edges[1:] * edges[:-1]), from_rest(bench, m2)[name].mean(axis=0)
        ax.plot(
            middle[density > 0],
            density[density > 0],
            "o",
            markersize=3,
            color=VERMILION,
            label=f"OU, $m^2$ = {m2:g}, δw = 1",
        )
        ax.plot(middle, small(middle, 1.0, m2), color=SKY, linestyle=":", label="ABBM")
        ax.plot(middle, large(middle, 1.0, m2), color=BLUE, linestyle="--", label="DPM")
        ax.set(
            xscale="log",
            yscale="log",
            ylim=(density[density > 0].min() / 3, 3 * density.max()),
            xlabel=f"${symbol}$",
            ylabel=f"$P({symbol})$",
        )
    bench.save(figure, "avalanches")
    runs, edges = from_rest(bench, 1e-4), jobs.SIZE_EDGES
    small = slice(4, 12)
    share = runs["sizes"][:, small] / abbm.size_pdf(np.sqrt(edges[1:] * edges[:-1])[small], 1.0, 1e-4)
    return [
        Row("S_m at m² = 1e-4", 2408.89, mean_of(runs["s_m"])),
        Row(
            "P(S) over that of ABBM, for S = 0.003 to 0.03",
            1.0,
            mean_of(share.mean(axis=1)),
            reason="ABBM is only the limit S → 0",
            expected=(0.94, 0.96),
            basis=PIN,
        ),
    ]


def response(bench: Bench) -> list[Row]:
    figure, (needles, smooth, layer) = bench.figure(3)
    runs = bench.seeds(jobs.kicked, 8e6, disorder="dpm-needles", m2=0.01, kick=0.1, dt=0.25, duration=200.0)
    needles.plot(runs["t"][0], runs["response"].mean(axis=0), color=BLUE, label="DPM, needles, $m^2$ = 0.01")
    needles.plot(
        runs["t"][0],
        dpm.response(runs["t"][0], 0.01),
        color=VERMILION,
        linestyle="--",
        label=r"$e^{-t/\tau_m}/\tau_m$",
    )
    needles.set(xlim=(0, 70), xlabel="$t$", ylabel="$R$")
    reason = "τ_m takes the speed as f_c⁰ = 3.03, and the simulated f_c is 2.12"
    rows = [
        Row(
            "τ of the DPM at m² = 0.01, against τ_m",
            float(dpm.tau(0.01)),
            mean_of(runs["tau"]),
            reason=reason,
            expected=(15.5, 15.8),  # From τ_m × 3.03/2.12 to just above the full-level value.
            basis=PIN,
        )
    ]
    for m2, colour in zip(_FROM_REST, CYCLE, strict=False):
        runs, scale = from_rest(bench, m2), float(dpm.tau(m2))
        t, curve, tau = runs["t"][0], runs["response"].mean(axis=0), mean_of(runs["tau"])
        smooth.plot(
            _binned(t, 600) / scale,
            _binned(curve, 600) * scale,
            color=colour,
            label=f"OU, $m^2$ = {m2:g}: τ = {tau.value / scale:.2f} $τ_m$",
        )
        if m2 > 1e-5:
            layer.plot(
                t[:60],
                (tau.value * np.gradient(curve, t) + curve)[:60],
                color=colour,
                label=f"$m^2$ = {m2:g}",
            )
        if paper := {1e-2: 14.08, 1e-4: 596.0}.get(m2):
            # The paper's 14.08 has no error, and a separate solver on a fine grid gives 14.0 ± 0.1.
            tolerance, basis = (0.01, "a separate solver") if m2 == 1e-2 else (0.0, "")
            rows.append(Row(f"τ from kicks at m² = {m2:g}", paper, tau, tolerance=tolerance, basis=basis))
    smooth.plot(x := np.linspace(0, 5), np.exp(-x), color="black", linestyle="--", label=r"$e^{-t/\tau_m}$")
    smooth.set(xlim=(0, 5), xlabel=r"$t/\tau_m$", ylabel=r"$\tau_m R$")
    layer.set(xlabel="$t$", ylabel=r"$\delta_{BL} = (\tau\partial_t + 1) R$")
    bench.save(figure, "response")
    return rows


def driven_response(bench: Bench) -> list[Row]:
    figure, (rates, collapse) = bench.figure(2)
    rows = []
    # For each m²: the kick, the grid, the travel and the speeds.
    series = {
        1e-2: (2.0, 0.01, 2.4e6, (0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)),
        1e-4: (200.0, 0.1, 4e7, (1.0, 2.0, 3.0, 6.0)),
    }
    # From ρ_m/(f_c − v) with the simulated f_c, which is 18.7 and 750, to just above the full-level values.
    slow = {(1e-2, 1.0): (18.7, 20.0), (1e-4, 1.0): (750.0, 840.0)}
    for (m2, (kick, du, travel, speeds)), marker, colour in zip(
        series.items(), "os", (BLUE, VERMILION), strict=True
    ):
        line = np.linspace(0, 8, 200)
        rates.plot(
            line,
            dpm.tau(m2) / dpm.response_time(line, m2),
            color=colour,
            linewidth=0.8,
            label=f"theory, $m^2$ = {m2:g}",
        )
        for index, v in enumerate(speeds):
            expected = float(dpm.response_time(v, m2))
            duration = round(min(20 * expected, 8 / m2))
            runs = bench.seeds(
                jobs.kicked, travel, 4, m2=m2, v=v, kick=kick, du=du, dt=duration / 400, duration=duration
            )
            tau = mean_of(runs["tau"])
            rate = float(dpm.tau(m2)) / tau.value
            rates.errorbar(v, rate, rate * tau.error / tau.value, fmt=marker, markersize=4, color=colour)
            if m2 == 1e-2 and v <= 2:
                collapse.plot(
                    _binned(runs["t"][0], 130) / tau.value,
                    _binned(runs["response"].mean(axis=0), 130) * tau.value,
                    color=CYCLE[index],
                    label=f"$v$ = {v:g}",
                )
            name = f"⟨t⟩_v at m² = {m2:g}, v = {v:g}, against the formula"
            if (m2, v) in slow:
                reason = "the formula uses f_c⁰, which is above the true f_c"
                rows.append(Row(name, expected, tau, reason=reason, expected=slow[m2, v], basis=PIN))
            elif v == 8:
                # The formula gives the free time 1/m² here, which is the limit v → ∞.
                rows.append(Row(name, expected, tau, tolerance=0.03, basis=PIN))
    collapse.plot(x := np.linspace(0, 5), np.exp(-x), color=GREY, linestyle="--")
    rates.set(xlabel="$v$", ylabel=r"$\tau_m/\langle t\rangle_v$")
    collapse.set(
        xlim=(0, 5), xlabel=r"$t/\langle t\rangle_v$", ylabel=r"$\langle t\rangle_v R_v$, at $m^2$ = 0.01"
    )
    bench.save(figure, "driven_response")
    return rows
