"""The figures of avalanches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.labels import literal
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.output.drawing import BLUE, CYCLE, GREY, ORANGE, VERMILION, axis_label, label_short_log_axis
from depinfit.theory import abbm

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes

_LABELS = {
    "size": ("{size}", "$P({S})$"),
    "size_cumulative": ("{size}", "share above ${S}$"),
    "duration": ("duration $T$", "$P(T)$"),
    "duration_cumulative": ("duration $T$", "share above $T$"),
    "waiting_cumulative": ("waiting time", "share of longer waits"),
    "mean_size": ("duration $T$", r"$\langle {S}\rangle$"),
    "velocity": ("{speed} ${u}$", "$P({u})$"),
    "spectrum": ("frequency", "power of {signal}"),
    "pulse": ("$t/T$", r"$\langle {u}\, T/{S}\rangle$"),
    "pulses": ("time $t$", r"$\langle {u}\rangle$"),
    "collapse": ("$t/T$", r"$\langle {u}\rangle\, T/\langle {S}\rangle$"),
    "skewness": ("duration $T$", "skewness of the pulse"),
}
KINDS = (*_LABELS, "scan")
_MOTION = {"size": "size $S$", "S": "S", "speed": "velocity", "u": r"\dot u", "signal": r"$\dot u$"}
_DROPS = _MOTION | {"size": "force drop $S$", "speed": "rate of fall", "u": r"-\dot f", "signal": r"$\dot f$"}
_SOUND = {"size": "energy $E$", "S": "E", "speed": "power", "u": "p", "signal": "the signal"}
_MODELS = {"ABBM": (ORANGE, "--"), "DPM": (VERMILION, "-.")}
# A model applies if half of the well-measured points lie within this share of it. It has no free parameter.
_CLOSE = 0.2
_MOST_PULSES = 6


class Avalanches(Protocol):
    """What the figures need of the result."""

    @property
    def record(self) -> RecordInfo: ...
    @property
    def count(self) -> int: ...
    @property
    def s_m(self) -> Quantity | None: ...
    @property
    def mean_size(self) -> Quantity | None: ...
    @property
    def tau(self) -> Quantity | None: ...
    @property
    def threshold(self) -> float: ...
    @property
    def scan_columns(self) -> Mapping[str, Floats]: ...
    @property
    def sizes_are_drops(self) -> bool: ...
    @property
    def pulses(self) -> xr.DataArray: ...
    def units(self) -> tuple[str, str, str]: ...
    def to_xarray(self, kind: str) -> xr.Dataset: ...


def kinds_with_points(avalanches: Avalanches) -> list[str]:
    counts = {"scan": avalanches.count, **dict.fromkeys(("pulses", "collapse"), avalanches.pulses.size)}
    return [kind for kind in KINDS if (counts[kind] if kind in counts else len(_points(avalanches, kind)[0]))]


def _points(avalanches: Avalanches, kind: str) -> list[Floats]:
    curves = avalanches.to_xarray(kind)
    return [each.values for each in (*curves.coords.values(), *curves.values())]


def model_curves(avalanches: Avalanches, kind: str, x: Floats) -> dict[str, Floats]:
    """The two models at the record's own S_m and τ, with its number of events per travel.

    Nothing is fitted.
    """
    if kind in ("pulse", "collapse"):
        return {"ABBM": 6 * x * (1 - x), "DPM": np.ones(len(x))}
    if avalanches.s_m is None or avalanches.mean_size is None:
        return {}
    s_m = avalanches.s_m.value
    share = avalanches.mean_size.value / s_m
    if kind == "size":
        return {
            "ABBM": share / s_m * np.exp(-x / (4 * s_m)) / (2 * np.sqrt(np.pi) * (x / s_m) ** 1.5),
            "DPM": share / s_m * np.exp(-x / s_m),
        }
    if avalanches.tau is None or avalanches.tau.value <= 0:
        return {}
    tau, v = avalanches.tau.value, avalanches.record.v or 1.0
    if kind == "velocity":
        return {"ABBM": abbm.velocity_pdf(x * tau / s_m, v * tau / s_m, 1.0) * tau / s_m}
    if kind == "spectrum":
        return dict.fromkeys(_MODELS, 4 * v * s_m / (1 + (2 * np.pi * x * tau) ** 2))
    t = x / tau
    if kind == "duration":
        return {"ABBM": share / tau * np.exp(-t) / np.expm1(-t) ** 2, "DPM": share / tau * np.exp(-t)}
    return {"ABBM": s_m * (2 * t / np.tanh(t / 2) - 4), "DPM": s_m * t} if kind == "mean_size" else {}


def _follows(avalanches: Avalanches, model: str, kind: str) -> bool:
    x, y, error = _points(avalanches, kind)
    curve, good = model_curves(avalanches, kind, x).get(model), error < y * _CLOSE
    if curve is None or good.sum() < 3:
        return False
    return bool(np.median(np.abs(np.log(np.maximum(curve[good], 1e-300) / y[good]))) < _CLOSE)


def applying_models(avalanches: Avalanches, kind: str) -> list[str]:
    """Sizes depend on the landscape alone. All other curves need the model's dynamics too."""
    tests = {"size"} if kind == "size" else {"size", "mean_size", *{kind} & {"duration", "spectrum"}}
    return [model for model in _MODELS if all(_follows(avalanches, model, test) for test in tests)]


def _draw_models(avalanches: Avalanches, ax: Axes, kind: str, x: Floats) -> None:
    curves = model_curves(avalanches, kind, x)
    for model in applying_models(avalanches, kind):
        if model in curves:
            ax.plot(x, curves[model], color=_MODELS[model][0], linestyle=_MODELS[model][1], label=model)


def _draw_curve(avalanches: Avalanches, ax: Axes, kind: str) -> None:
    x, y, error = _points(avalanches, kind)
    if kind.endswith("cumulative"):
        ax.step(x, y, color=BLUE)
    else:
        ax.errorbar(x, y, error, fmt="o", markersize=3.5, color=BLUE, elinewidth=0.8, label="measured")
    _draw_models(
        avalanches, ax, kind, np.linspace(0, 1, 100) if kind == "pulse" else np.geomspace(x[0], x[-1], 100)
    )
    if kind == "skewness":
        ax.set(xscale="log")
        ax.axhline(0, color=GREY, linewidth=0.6)
    elif kind != "pulse" and y.max() > 0:
        ax.set(xscale="log", yscale="log", ylim=(y[y > 0].min() / 5, y.max() * 5))
    if fit := getattr(avalanches, f"{kind}_fit", None):
        label = f"exponent {fit.exponent.value:.2f} ± {fit.exponent.total_error:.2f}"
        ax.axvspan(fit.lower, fit.upper, color=GREY, alpha=0.1, linewidth=0, label=label)


def _draw_pulses(avalanches: Avalanches, ax: Axes, kind: str) -> None:
    pulses, unit = avalanches.pulses, avalanches.units()[0]
    chosen = np.unique(np.linspace(0, len(pulses) - 1, _MOST_PULSES).round().astype(int))
    for pulse, colour, marker in zip(pulses[chosen], CYCLE, "osD^v<", strict=False):
        duration = float(pulse.duration)
        label = literal(amount(duration, unit, 2))
        x, y = (pulse.phase, pulse / pulse.mean()) if kind == "collapse" else (pulse.phase * duration, pulse)
        ax.plot(x, y, color=colour, marker=marker, markersize=2.5, linewidth=0.8, label=label)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])  # Room for the legend.
    if kind == "collapse":
        _draw_models(avalanches, ax, kind, np.linspace(0, 1, 100))


def _plot_scan(avalanches: Avalanches, ax: Axes) -> None:
    columns = avalanches.scan_columns
    chosen = int(np.argmin(np.abs(columns["threshold"] - avalanches.threshold)))
    labels = {
        "count": "count",
        "mean_size": "mean size",
        **({"drop_scale": "scale of the drops"} if avalanches.sizes_are_drops else {"s_m": "$S_m$"}),
        "size_exponent": "size exponent",
        "duration_exponent": "duration exponent",
    }
    for (name, label), colour, marker in zip(labels.items(), CYCLE, "osD^v", strict=False):
        # An exponent near 0, as the DPM has, has no meaningful ratio.
        if columns[name][chosen] > (0.5 if "exponent" in name else 0):
            ax.plot(
                columns["threshold"],
                columns[name] / columns[name][chosen],
                marker=marker,
                markersize=4,
                color=colour,
                label=label,
            )
    ax.axvline(avalanches.threshold, color=GREY, linestyle=":")
    ax.set(
        xscale="log",
        xlabel=axis_label("threshold", avalanches.units()[2]),
        ylabel="relative to the chosen threshold",
    )


def draw(avalanches: Avalanches, ax: Axes, kind: str) -> Axes:
    if kind == "scan":
        _plot_scan(avalanches, ax)
    else:
        words = (
            _SOUND
            if avalanches.record.signal == "acoustic"
            else _DROPS
            if avalanches.sizes_are_drops
            else _MOTION
        )
        is_family = kind in ("pulses", "collapse")
        if is_family:
            units, size = avalanches.units()[::2] if kind == "pulses" else ("", ""), avalanches.pulses.size
        else:
            across, up, _ = avalanches.to_xarray(kind).variables.values()
            units, size = (across.attrs["units"], up.attrs["units"]), across.size
        x_label, y_label = (
            axis_label(text.format(**words), unit) for text, unit in zip(_LABELS[kind], units, strict=True)
        )
        ax.set(xlabel=x_label, ylabel=y_label)
        if not size:
            ax.text(0.5, 0.5, "too few resolved events", transform=ax.transAxes, ha="center")
            return ax
        (_draw_pulses if is_family else _draw_curve)(avalanches, ax, kind)
    label_short_log_axis(ax)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(
            frameon=False,
            fontsize="small",
            ncols=3 if kind in ("pulses", "collapse") else 1,
            columnspacing=0.8,
        )
    return ax
