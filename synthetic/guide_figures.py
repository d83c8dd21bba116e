"""The figures of the four guides. Those of a knit and of Barkhausen noise show the two demos.

Run `python -m synthetic.guide_figures`. It rewrites them in docs/figures, and prints the verdicts that the
guides quote.
"""

from __future__ import annotations

import contextlib
import doctest
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import depinfit as dpf
from depinfit.output.drawing import BLUE, ORANGE, VERMILION
from depinfit.results.experiment import Experiment
from depinfit.results.unfolding import plot_unfolding
from depinfit.simulate import SimulatedExperiment
from depinfit.theory import dpm_shape
from depinfit.workflows.experiment_demo import DEMOS

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
_TRUTH = {"color": "black", "linestyle": ":"}


def _last_cycle(ax: Axes, made: SimulatedExperiment, drive: str, signal: str) -> None:
    """As it was recorded."""
    durations = np.ptp(made.span) / made.sweeps["v"].to_numpy()
    time = made.table["Time (s)"]
    starts = time.iloc[-1] - np.cumsum(durations[::-1])[[1, 0]]
    for start, colour in zip(starts, (BLUE, VERMILION), strict=True):
        sweep = made.table[time.between(start, start + durations[-1])]
        ax.plot(sweep[drive], sweep[signal], color=colour, linewidth=0.6)
    ax.set(xlabel=drive, ylabel=signal, title="One cycle, as recorded")


def _collapse(ax: Axes, study: Experiment) -> None:
    x = np.linspace(0, 5, 200)
    study.plot(ax).plot(x, dpm_shape(x), label="truth", **_TRUTH)
    ax.set_title("The shape of Δ")
    ax.legend(frameon=False)


def _knit(axes: list[Axes], study: Experiment, made: SimulatedExperiment) -> None:
    _last_cycle(axes[0], made, "Extension (mm)", "Load (N)")
    study.plot(axes[1], kind="delta0")
    for branch, label in (("loading", "truth"), ("unloading", None)):
        places = study.profile(branch).index
        axes[1].plot(places, [made.truth(place, branch).delta0 for place in places], label=label, **_TRUTH)
    axes[1].set(xlabel="Extension (mm)", title="Δ(0) along the sweep")
    axes[1].legend(frameon=False, loc="upper left")


def _barkhausen(axes: list[Axes], study: Experiment, made: SimulatedExperiment) -> None:
    _last_cycle(axes[0], made, "H (A/m)", "Coil (V)")
    study.plot(axes[1], kind="mean_curve").set(xlabel="H (A/m)", title="The envelope")


def _film() -> None:
    line = dpf.simulate.line(sites=96, m2=0.02, v=0.015, dt=10, length=2100)
    film = dpf.simulate.Camera(blur=0.7).film((line.u - line.v * line.u.t).values)
    fronts = dpf.load_fronts(film, pixel="0.25 um", dt="10 ms", v="3.75 um/s", comoving=True, direction="up")
    result = dpf.analyze(fronts)
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
    frame = result.fronts.snapshots[1]
    axes[0].imshow(frame.picture, cmap="gray", extent=(0, frame.shape[1], frame.shape[0], 0))
    axes[0].plot(frame.columns, frame.rows, color=ORANGE)
    axes[0].set(xlabel="column", ylabel="row", title="One frame, with its traced front")
    plot_unfolding(result.unfolding, axes[1], inset=False).set_title("Δ of the mean position")
    result.roughness.plot(axes[2]).set_title("The structure factor")
    figure.savefig(FIGURES / "film.png", dpi=110)
    print(result.verdict)


def _tutorial() -> None:
    """From the page's own Python. Its command that writes the folder "trial" is done here."""
    page = (FIGURES.parent / "tutorial.md").read_text(encoding="utf-8")
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for example in doctest.DocTestParser().get_examples(page):
            if "dpf.compare" in example.source:
                Path("trial").mkdir()
                dpf.analyze(names["record"]).save("trial/result.nc")
            exec(example.source, names)
    names["ax"].figure.savefig(FIGURES / "tutorial-signal.png", dpi=110)
    names["table"].figure().savefig(FIGURES / "tutorial-runs.png", dpi=110)


def main() -> None:
    _tutorial()
    _film()
    for name, draw in (("knit", _knit), ("barkhausen", _barkhausen)):
        with tempfile.TemporaryDirectory() as folder:
            study, beside_truth = DEMOS[name].run(Path(folder))
        made = DEMOS[name].simulate()
        figure, axes = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
        draw(list(axes), study, made)
        _collapse(axes[2], study)
        figure.savefig(FIGURES / f"{name}.png", dpi=110)
        print(study.verdict, beside_truth.text(), sep="\n")


if __name__ == "__main__":
    main()
