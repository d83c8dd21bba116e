"""The figures of the guides to a knit and to Barkhausen noise, from the experiments of the two demos.

Run `python -m synthetic.guide_figures`. It rewrites them in docs/figures, and prints the verdicts that the
guides quote.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from depinfit.output.drawing import BLUE, VERMILION
from depinfit.results.experiment import Experiment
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
    axes[1].legend(frameon=False)


def _barkhausen(axes: list[Axes], study: Experiment, made: SimulatedExperiment) -> None:
    _last_cycle(axes[0], made, "H (A/m)", "Coil (V)")
    study.plot(axes[1], kind="mean_curve").set(xlabel="H (A/m)", title="The envelope")


def main() -> None:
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
