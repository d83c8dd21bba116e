"""The demonstrations of whole experiments: simulated, written as a lab would, and analysed from that file."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from depinfit.core.command import command_words
from depinfit.core.paths import called_from
from depinfit.core.summary import Row, Summary
from depinfit.loaders import load
from depinfit.results.experiment import Experiment
from depinfit.simulate import SimulatedExperiment, barkhausen, knit
from depinfit.workflows.demo import beside_truth
from depinfit.workflows.experiment import experiment


def write_knit(table: pd.DataFrame, path: Path) -> None:
    """Text, with the digits of a tensile machine."""
    table.round({"Time (s)": 3, "Extension (mm)": 4, "Load (N)": 3}).to_csv(path, index=False)


def write_coil(tables: Iterable[pd.DataFrame], path: Path) -> None:
    """HDF5 in single precision, as from a digitiser. The tables follow one another."""
    with h5py.File(path, "w") as file:
        for table in tables:
            file.attrs["sample_rate"] = round(1 / table["Time (s)"].iloc[1], 6)
            for name, unit in (("Coil", "V"), ("H", "A/m")):
                if name not in file:
                    file.create_dataset(name, (0,), np.float32, maxshape=(None,), chunks=(100_000,))
                    file[name].attrs["units"] = unit
                file[name].resize((len(file[name]) + len(table),))
                file[name][-len(table) :] = table[f"{name} ({unit})"].to_numpy()


@dataclass(frozen=True)
class Demo:
    """`channels` are the options that read the file, and `filters` those of the instrument."""

    file_name: str
    simulate: Callable[[], SimulatedExperiment]
    write: Callable[[pd.DataFrame, Path], None]
    channels: dict[str, Any]
    filters: dict[str, Any]
    places: tuple[tuple[float, str], ...]
    unit: str

    @property
    def command(self) -> str:
        """The one that repeats the analysis."""
        return shlex.join(
            [*command_words("experiment", [self.file_name], self.channels | self.filters), "--avalanches"]
        )

    def run(self, folder: Path) -> tuple[Experiment, Summary]:
        """Write the measurement into `folder`, and return its analysis and a comparison with the truth."""
        made = self.simulate()
        self.write(made.table, folder / self.file_name)
        with called_from(folder):
            record = load(self.file_name, **self.channels)
        study = experiment(record, avalanches=True, **self.filters)
        title = "Recovered values beside the truth of this synthetic experiment"
        return study, Summary(title, list(self._rows(study, made)))

    def _rows(self, study: Experiment, made: SimulatedExperiment) -> Iterator[Row]:
        for place, branch in self.places:
            where = f"{place:g} {self.unit}"
            for label, text in beside_truth(study.at(where, branch=branch), made.truth(place, branch)):
                yield f"{label} at {where}, {branch}", text


DEMOS = {
    "knit": Demo(
        "knit.csv",
        partial(knit, cycles=(24, 16), speeds=(0.1, 0.2)),
        write_knit,
        {"signal": "force", "column": "Load", "drive": "Extension"},
        {"lowpass": 10, "lowpass_order": 2},
        ((10, "loading"), (30, "loading"), (20, "unloading")),
        "mm",
    ),
    "barkhausen": Demo(
        "barkhausen.h5",
        partial(barkhausen, cycles=30, envelope="bell"),
        lambda table, path: write_coil([table], path),
        {"signal": "coil", "column": "Coil", "drive": "H"},
        {"lowpass": 1500, "lowpass_order": 2},
        ((-10, "loading"), (30, "loading")),
        "A/m",
    ),
}
