"""Draw the figures of docs/ideas.md and docs/methods.md from seeded simulations."""

from __future__ import annotations

import argparse
import io
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import depinfit as dpf
from depinfit import simulate, theory
from depinfit.core.arrays import Floats
from depinfit.output.drawing import BLUE, CYCLE, GREEN, GREY, VERMILION, band, new_figure
from depinfit.results.unfolding import plot_cusp
from depinfit.results.words import METHODS, SHAPE_NAMES

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
# The sawtooth has m² = v = 1 and a cusp of unit slope, so Δ(0) and ρ are both π²/6.
TAU, DT, HEIGHT = 0.05, 0.005, np.pi**2 / 6
TRUE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.3, "zorder": 5}
LAG, VARIOGRAM = "lag $w$", "variogram $D(w)$"


def sawtooth(**changes: Any) -> dpf.Record:
    usual: dict[str, Any] = {"length": 3000, "tau": TAU, "dt": DT, "seed": 1}
    return simulate.folded_record(**usual | changes)


@cache
def usual_result() -> dpf.Analysis:
    return dpf.analyze(simulate.Instrument(noise=0.05).measure(sawtooth()))


def variogram(force: Floats, lags: Floats) -> Floats:
    """Straight from its definition, so that it shows a signal with none of our corrections."""
    return np.array([np.var(force[lag:] - force[:-lag]) / 2 for lag in np.rint(lags / DT).astype(int)])


def panels(rows: int = 1, columns: int = 2) -> tuple[Figure, list[Axes]]:
    figure = new_figure(8.6 if columns > 1 else 5.2, 3.0 * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def label(ax: Axes, x: str, y: str, legend: Any = "best", **more: Any) -> None:
    ax.set(xlabel=x, ylabel=y, **more)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc=legend)


def ideas() -> Figure:
    figure, (left, right) = panels()
    for tau, colour, name in (
        (1e-4, BLUE, "sudden slips, v → 0"),
        (0.12, VERMILION, "slips that take a time τ"),
    ):
        force = sawtooth(length=12, tau=tau, seed=3).values()
        left.plot(DT * np.arange(len(force)), force, color=colour, linewidth=1.2, label=name)
    left.margins(y=0.25)
    label(left, "drive $w$", "force $f$", "upper right", xticks=[], yticks=[])
    w, rounding = np.linspace(-1.2, 2, 321), 0.12
    right.plot(w, theory.dpm_shape(w), color=BLUE, label=r"$\Delta$, with its cusp")
    rounded = theory.fold(theory.dpm_shape, w, v=1.0, tau=rounding)
    right.plot(w, rounded, color=VERMILION, label=r"$\Delta_v$, as measured")
    right.plot([0, 1], [1, 0], label=r"slope $\Delta'(0^+)$", **TRUE)
    right.axvspan(-rounding, rounding, color="0.9", label="±τv")
    right.set_xticks([0, 1], ["0", "ρ"])
    right.set_yticks([0, 1], ["0", "Δ(0)"])
    label(right, LAG, "", xlim=(w[0], w[-1]), ylim=(0, 1.08))
    return figure


def slips() -> Figure:
    figure, (left, right) = panels()
    force = sawtooth().values()
    spectrum = np.fft.rfft(force - force.mean())
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(spectrum)))
    twin = np.fft.irfft(spectrum * phases, len(force))
    for x, level, colour, name in (
        (force, 3, BLUE, "slips"),
        (twin, -3, VERMILION, "noise, same correlator"),
    ):
        left.plot(DT * np.arange(5000), x[:5000] - x[:5000].mean() + level, color=colour, linewidth=1)
        right.hist(x[40:] - x[:-40], np.linspace(-4, 4, 81), histtype="step", color=colour, label=name)
    label(left, "drive $w$", "force, shifted apart", yticks=[])
    label(right, "change of the force over 4 τv", "count", "upper left", yscale="log", ylim=(30, 5e6))
    return figure


def noise() -> Figure:
    figure, (left, right) = panels()
    clean = sawtooth()
    noisy = simulate.Instrument(disturbances=[simulate.RedNoise(0.12, 0.02)]).measure(clean)
    w, lags = DT * np.arange(2000), DT * np.arange(1, 31)
    left.plot(w, noisy.values()[:2000], color=VERMILION, linewidth=0.6, label="as recorded")
    left.plot(w, clean.values()[:2000], color="black", linewidth=1, label="without noise")
    label(left, "drive $w$", "force $f$")
    found = dpf.analyze(noisy).unfolding
    right.plot(lags, variogram(noisy.values(), lags), color=VERMILION, label="as recorded")
    corrected = found.delta_v_rows[0, 0] - np.interp(lags, found.w, found.delta_v_rows[0])
    right.plot(lags, corrected, color=BLUE, label="less the measured noise")
    right.plot(lags, variogram(clean.values(), lags), label="without noise", **TRUE)
    label(right, LAG, VARIOGRAM, xlim=(0, lags[-1]), ylim=(0, None))
    return figure


def hum() -> Figure:
    figure, (left, right) = panels()
    clean, lags = sawtooth(length=1000), DT * np.arange(1, 41)
    shaken = simulate.Instrument(noise=0.02, disturbances=[simulate.Tone(0.1, 17.0)]).measure(clean)
    result = dpf.analyze(shaken)
    left.loglog(result.spectrum.frequency, result.spectrum.measured, color=VERMILION, linewidth=1)
    label(left, "frequency (Hz)", "power of the force")
    right.plot(lags, variogram(shaken.values(), lags), color=VERMILION, label="as recorded")
    right.plot(lags, variogram(dpf.condition(shaken).values(), lags), color=BLUE, label="less the line")
    right.plot(lags, variogram(clean.values(), lags), label="without line or noise", **TRUE)
    label(right, LAG, VARIOGRAM, xlim=(0, lags[-1]), ylim=(0, None), xticks=[0, 0.05, 0.1, 0.15, 0.2])
    return figure


def coil() -> Figure:
    figure, (left, right) = panels()
    instrument = simulate.Instrument(scale=1, noise=0.3, offset=3.0)
    record, shown = instrument.measure(sawtooth(signal="coil", length=1000)), 2000
    voltage, velocity, t = record.values(), dpf.condition(record).values(), DT * np.arange(shown)
    baseline = np.polyfit(velocity, voltage, 1)[1]
    left.plot(t, voltage[:shown], color=VERMILION, linewidth=0.6)
    left.axhline(baseline, color=BLUE, linewidth=1, label="baseline found")
    label(left, "time $t$", "voltage $V$ (tall pulses cut off)", "lower right", ylim=(0, 15))
    for speed, colour, name in (
        (velocity, BLUE, "baseline found"),
        (voltage / voltage.mean(), VERMILION, "baseline taken as zero"),
    ):
        right.plot(t, DT * np.cumsum(1 - speed[:shown]), color=colour, label=name)
    force = sawtooth(length=1000).values()[:shown]
    right.plot(t, force - force[0], label="true force", **TRUE)
    label(right, "time $t$", "force $f$")
    return figure


def correlator() -> Figure:
    figure, (left, right) = panels()
    lags, force = DT * np.unique(np.geomspace(1, 5000, 70).round()), sawtooth().values()
    left.plot(lags, variogram(force, lags), color=BLUE, label="of a force")
    walk = DT * np.cumsum(np.random.default_rng(1).normal(0, 3.5, len(force)))
    left.plot(lags, variogram(force + walk, lags), color=VERMILION, label="of an integrated, noisy velocity")
    left.axhline(force.var(), label=r"$\Delta_v(0)$", **TRUE)
    label(left, LAG, VARIOGRAM, "lower right", xlim=(0, lags[-1]), ylim=(0, None))
    found = usual_result().unfolding
    band(right, found.w, found.delta_v_rows, BLUE, r"measured, with its 1σ band")
    true = HEIGHT * theory.fold(lambda w: theory.dpm_shape(w / HEIGHT), found.w, v=1.0, tau=TAU)
    right.plot(found.w, true, label="of an endless record", **TRUE)
    label(right, LAG, r"$\Delta_v(w)$", xlim=(0, 8))
    return figure


def cusp() -> Figure:
    figure, (left, right) = panels()
    clean = sawtooth(length=6000)
    correlators = dpf.correlate(simulate.Instrument(noise=0.02, tail=(0.25, 0.2)).measure(clean))
    found, true_tau = dpf.unfold(correlators), TAU + 0.25 * 0.2
    plot_cusp(found, left)
    left.plot(clean.truth.w, clean.truth.delta, label=r"true $\Delta$", scaley=False, **TRUE)
    label(left, LAG, r"$\Delta$")
    for fit, colour, name in (
        (dpf.unfold(correlators, response_model="one_time"), VERMILION, "one exponential"),
        (found, BLUE, "average over responses"),
    ):
        curve, name = fit.residuals, f"{name}: τ is {fit.tau.value / true_tau:.2f} of the truth"
        right.errorbar(
            curve.x, 100 * curve.y, 100 * curve.error, fmt="o", ms=2.5, lw=0.7, c=colour, label=name
        )
    right.axhline(0, color=GREY, linewidth=0.6)
    right.margins(y=0.3)
    label(right, LAG, "misfit of the slope (%)", "upper left", xscale="log")
    return figure


def other_methods() -> Figure:
    figure, (left, right) = panels()
    w = DT * np.arange(-60, 61)
    rounded = theory.fold(lambda lag: HEIGHT * theory.dpm_shape(lag / HEIGHT), w, v=1.0, tau=TAU)
    bend = np.diff(rounded, 2) / DT**2
    for factor, colour in ((1.4, GREEN), (1.0, BLUE), (0.6, VERMILION)):
        unfolded = rounded[1:-1] - (factor * TAU) ** 2 * bend
        left.plot(w[1:-1], unfolded, color=colour, label=f"δ = {factor:g} τv")
    label(left, LAG, r"$\Delta_v - \delta^2 \Delta_v''$")
    for name, tau in usual_result().tau_by_method.items():
        right.errorbar(
            METHODS[name].replace(" ", "\n", 1), tau.value / TAU, tau.total_error / TAU, fmt="o", c=BLUE
        )
    right.axhline(1, **TRUE)
    label(right, "", "τ over the truth", xlim=(-0.5, 3.5), ylim=(0.8, 1.2))
    return figure


def errors() -> Figure:
    figure, (left, right) = panels()
    for seed in range(1, 26):
        height = dpf.unfold(dpf.correlate(sawtooth(length=1000, dt=0.01, seed=seed)), tau=TAU).delta0
        left.errorbar(seed, height.value / HEIGHT, height.error / HEIGHT, fmt="o", ms=3, lw=1, color=BLUE)
    left.axhline(1, **TRUE)
    label(left, "record", "Δ(0) over the truth")
    usual_result().budget.plot(right)
    return figure


def shape() -> Figure:
    figure, (left, right) = panels()
    x, names = np.linspace(0, 3.5, 200), ("exponential", "dpm", "one_loop", "abbm")
    for name, colour in zip(names, CYCLE[1:], strict=False):
        left.plot(x, theory.SHAPES[name](x), color=colour, label=SHAPE_NAMES[name])
        if name != "abbm":
            right.plot(x, theory.SHAPES[name](x) - np.exp(-x), color=colour)
    label(left, r"$w/\rho$", r"$\Delta(w)/\Delta(0)$", xlim=(0, 3.5), ylim=(0, 1))
    found = dpf.unfold(dpf.correlate(sawtooth(length=50_000, dt=0.0125)))
    pairs = zip(found.delta_rows, found.rho.rows, strict=True)
    rows = np.array([np.interp(x * rho, found.w, row) / row[0] for row, rho in pairs])
    band(right, x, rows - np.exp(-x), BLUE, "a DPM record of 30,000 ρ")
    label(
        right, r"$w/\rho$", "the same, less the exponential", "lower left", xlim=(0, 3.5), ylim=(-0.1, 0.01)
    )
    return figure


def too_fast() -> Figure:
    figure, (left, right) = panels()
    speeds, found = np.array([0.03, 0.08, 0.15, 0.25, 0.4, 0.6, 1.0]), []
    for tau in speeds * HEIGHT:
        record = dpf.condition(sawtooth(length=6000, tau=tau, dt=tau / 10), slip_test=False)
        fit = dpf.unfold(dpf.correlate(record))
        found.append(
            [fit.delta0.value / HEIGHT, -fit.slope.value, fit.tau.value / tau, fit.tau.value / fit.rho.value]
        )
    *ratios, fitted = np.transpose(found)
    for ratio, colour, name in zip(ratios, CYCLE, ("Δ(0)", "slope", "τ"), strict=False):
        left.plot(speeds, ratio, "o-", color=colour, markersize=4, label=name)
    left.axhline(1, **TRUE)
    right.plot(speeds, fitted, "o-", color=BLUE, markersize=4)
    right.plot([0, 1], [0, 1], **TRUE)
    for ax, name in ((left, "over the truth"), (right, "fitted τv/ρ")):
        label(ax, "true τv/ρ", name, "lower left", xlim=(0, 1.03), ylim=(0, None))
    return figure


def stiffness() -> Figure:
    figure, (ax,) = panels(columns=1)
    box, found = 40, usual_result().m2_from_stick
    means = simulate.Instrument(noise=0.05).measure(sawtooth()).values().reshape(-1, box).mean(axis=1)
    ax.hist(np.diff(means) / (box * DT), np.linspace(-3, 2, 126), color=BLUE)
    ax.axvline(found.value, color=VERMILION, linewidth=1, label="$m^2$ found")
    label(ax, "slope of the force, over the true $m^2$", "count", "upper left", xlim=(-3, 2))
    return figure


def experiment() -> Figure:
    figure, (loops, profile, speeds, collapse) = panels(rows=2)
    made = simulate.knit(cycles=(14, 12), speeds=(0.2, 0.4))
    study = dpf.experiment(
        made.table, signal="force", column="Load", drive="Extension", lowpass=10, lowpass_order=2
    )
    cycle = made.table.iloc[-10_000:]
    loops.plot(cycle["Extension (mm)"], cycle["Load (N)"], color=GREY, linewidth=0.7, label="one cycle")
    study.plot(ax=loops, kind="mean_curve")
    label(loops, "drive (mm)", "force (N)", xlim=(14, 26), ylim=(0.5, 3.8))
    study.plot(ax=profile, kind="delta0")
    for branch in ("loading", "unloading"):
        places = study.profile(branch).index
        heights = [made.truth(place, branch).delta0 for place in places]
        profile.plot(places, heights, label="truth" * (branch == "loading"), **TRUE)
    profile.legend(frameon=False, fontsize="small", loc="upper left")
    study.plot(ax=speeds, kind="speeds")
    speeds.legend(frameon=False, fontsize="x-small", ncols=2, loc="lower left")
    study.plot(ax=collapse, kind="collapse")
    return figure


FIGURES: dict[str, Callable[[], Figure]] = {
    "ideas": ideas,
    **{
        f"methods-{draw.__name__.replace('_', '-')}": draw
        for draw in (
            slips,
            noise,
            hum,
            coil,
            correlator,
            cusp,
            other_methods,
            errors,
            shape,
            too_fast,
            stiffness,
            experiment,
        )
    },
}


def save(figure: Figure, path: Path) -> None:
    """With a palette, which takes a third of the bytes."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110)
    Image.open(png).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=FIGURES, default=list(FIGURES), help="the figures to draw"
    )
    parser.add_argument("--out", type=Path, default=FOLDER, help="the folder, by default docs/figures")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", dpf.DepinfitWarning)  # The faults are there on purpose.
    for name in arguments.only:
        save(FIGURES[name](), arguments.out / f"{name}.png")
        print(arguments.out / f"{name}.png")


if __name__ == "__main__":
    main()
