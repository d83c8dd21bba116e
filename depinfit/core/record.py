"""A measurement: one or more sweeps of an evenly sampled signal, and what is known about the experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, get_args

from depinfit.core.arrays import Floats
from depinfit.core.envelope import envelope, zigzag
from depinfit.core.errors import InputError, require_choice, require_positive
from depinfit.core.facts import Facts
from depinfit.core.inputs import Input
from depinfit.core.labels import axis_label, signal_label
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import amount
from depinfit.core.series import Series
from depinfit.core.summary import Summarised, Summary, step_rows
from depinfit.core.units import Units, per

SignalKind = Literal["force", "position", "velocity", "coil", "acoustic"]
SIGNAL_KINDS: tuple[str, ...] = get_args(SignalKind)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One run of the experiment. No pair of samples is ever formed across two sweeps.

    `companions` holds other channels on the same samples, each measured on its own, under the keys
    "drive" (w), "force" (the external force), "position" (u), "velocity" (u̇) and "disorder" (F). A part
    of a front has "halves": half the difference between the mean positions of its two halves.
    `start` is the first sample's place on the record's axis. `number` is the one by which `sweeps` and
    `exclude` choose it, and which its pieces keep. A sweep is `mirrored` if it was a falling branch, whose
    companions have changed their sign.
    """

    signal: Series
    start: float = 0.0
    companions: Mapping[str, Series] = field(default_factory=dict)
    name: str = ""
    number: int | None = None
    mirrored: bool = False

    def __len__(self) -> int:
        return len(self.signal)

    def part(self, first: int, stop: int, step: float) -> Sweep:
        """Samples `first` to `stop` of every channel, where `step` is the record's."""
        companions = {key: series.part(first, stop) for key, series in self.companions.items()}
        return replace(
            self, signal=self.signal.part(first, stop), start=self.start + first * step, companions=companions
        )


@dataclass(frozen=True, eq=False)
class GroundTruth:
    """The right answer for a synthetic record: the quasi-static values of its own landscape.

    `delta` is Δ at the lags `w`, `slope` is Δ′(0⁺), and `s_m` is ⟨S²⟩/(2⟨S⟩). What the model leaves open
    is None: Δ(0) where Δ never levels off, τ where the response is not known in closed form.
    """

    w: Floats = field(repr=False)
    delta: Floats = field(repr=False)
    delta0: float | None
    slope: float
    s_m: float
    tau: float | None = None
    f_c: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Record(Summarised):
    """Sweeps of one signal, with the constants of η u̇ = m² (w − u) + F(u) that are known.

    Attributes
    ----------
    signal : {"force", "position", "velocity", "coil", "acoustic"}
        What was measured.
    sweeps : tuple of Sweep
        The runs of the experiment, each with its `signal` and its `companions`.
    step : float
        The distance between samples on `axis`.
    axis : {"time", "drive"}
        Time, or the drive position w.
    v : float or None
        The speed of the drive, if known. Zero is the quasi-static drive, whose axis is w.
    m2 : float or None
        The stiffness of the spring, if known.
    friction : float or None
        η, if known.
    units : Units
        Those of `force`, `length` and `time`, in which all numbers are.
    steps : tuple of Step
        What was done to the samples.
    notes : tuple of Note
        What was wrong with them.
    source : mapping
        How they were loaded, in JSON values.
    settings : mapping
        How they were conditioned, in JSON values.
    truth : GroundTruth or None
        The right answer, for a simulated record.
    facts : Facts
        What later stages need to know of the conditioning.
    inputs : tuple
        The files that it came from, which its results refuse to overwrite.
    """

    signal: SignalKind
    sweeps: tuple[Sweep, ...]
    step: float
    axis: Literal["time", "drive"] = "time"
    v: float | None = None
    m2: float | None = None
    friction: float | None = None
    units: Units = field(default_factory=Units)
    steps: tuple[Step, ...] = ()
    notes: tuple[Note, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)
    truth: GroundTruth | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    facts: Facts = field(default_factory=Facts)
    inputs: tuple[Input, ...] = ()

    def __post_init__(self) -> None:
        require_choice("signal", self.signal, SIGNAL_KINDS)
        require_positive("dt" if self.axis == "time" else "dw", self.step)
        if self.v is not None:
            require_positive("v", self.v, or_zero=True, fix="Give the speed of the drive without its sign.")
        if self.m2 is not None:
            require_positive("m2", self.m2, fix="Give the stiffness of the spring, or leave m2 out.")
        if self.friction is not None:
            require_positive("friction", self.friction, or_zero=True)
        if self.v == 0 and self.axis == "time":
            raise InputError(
                "v = 0 is the quasi-static drive, which has no time axis. "
                "Give the advance of the drive per sample as dw (--dw) in place of dt."
            )
        if not self.sweeps:
            raise InputError("The record has no sweep. Give at least one file or array.")

    @property
    def n_samples(self) -> int:
        """Samples in all sweeps, gaps included."""
        return sum(len(sweep) for sweep in self.sweeps)

    @property
    def n_sweeps(self) -> int:
        return len(self.sweeps)

    @property
    def dt(self) -> float | None:
        """The time between samples, or None when only the drive position is known."""
        if self.axis == "time":
            return self.step
        return self.step / self.v if self.v else None

    @property
    def dw(self) -> float:
        """The advance of the drive between samples. With v unknown, w is time."""
        return self.step if self.axis == "drive" else (self.v or 1.0) * self.step

    @property
    def stiffness(self) -> float | None:
        """m², where it can be used: with v unknown, w is time and not the length that m² refers to."""
        return self.m2 if self.v is not None or self.axis == "drive" else None

    def summary(self) -> Summary:
        line = describe(self.signal, self.n_samples, self.n_sweeps, self.dt, self.dw, self.v, self.units)
        return Summary("Record", [("signal", line), *step_rows(self.steps)], self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the signal, with its sweeps end to end.

        It takes the same short time at any length. Beyond ten million samples it shows evenly spread
        stretches, and so may miss a lone spike.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        import xarray as xr

        places, values = zigzag(envelope([sweep.signal for sweep in self.sweeps], 1200, 1 << 13))
        start = self.sweeps[0].start if self.n_sweeps == 1 else 0.0
        line = xr.DataArray(values, {"place": start + places * self.step})
        where: dict[str, Any] = {"figsize": (8.0, 3.2)} if ax is None else {"ax": ax}
        ax = line.plot.line(linewidth=0.6, **where)[0].axes
        if "figsize" in where:
            ax.figure.set_layout_engine("constrained")
        units = self.units
        across = axis_label("time", units.time) if self.axis == "time" else axis_label("$w$", units.length)
        ax.set_xlabel(across + ", sweeps end to end" * (self.n_sweeps > 1))
        ax.set_ylabel(signal_label(self.signal, units))
        ax.margins(x=0)
        return ax

    def values(self, sweep: int = 0) -> Floats:
        """The samples of one sweep, in memory.

        Parameters
        ----------
        sweep : int, default 0
            Its number, counted from 0.
        """
        return self.sweeps[sweep].signal.values()

    def find_step(self, name: str) -> Step | None:
        """The latest logged step of a name, or None.

        Parameters
        ----------
        name : str
            The step, such as "spikes".
        """
        return next((step for step in reversed(self.steps) if step.name == name), None)

    def detail(self, name: str, key: str, default: Any = None) -> Any:
        """One detail of the latest logged step of a name.

        Parameters
        ----------
        name : str
            The step.
        key : str
            The key among its `details`.
        default : object, optional
            What to return where there is no such step or key. By default None.
        """
        step = self.find_step(name)
        return step.details.get(key, default) if step else default

    def logged(self, step: Step, *notes: Note, **changes: Any) -> Record:
        """A copy with changed fields, and the change in its log.

        :meta private:

        Parameters
        ----------
        step : Step
            Added to `steps`.
        *notes : Note
            Added to `notes`.
        **changes
            The new values of fields, by name.
        """
        numbers = sweep_numbers(changes.get("sweeps", self.sweeps))
        if numbers != sweep_numbers(self.sweeps) and numbers != list(range(len(numbers))):
            step = replace(step, details={**step.details, "sweep_numbers": numbers})
        return replace(self, steps=(*self.steps, step), notes=(*self.notes, *notes), **changes)

    def knowing(self, **facts: Any) -> Record:
        """A copy that knows more of its conditioning.

        :meta private:

        Parameters
        ----------
        **facts
            The new values of fields of `facts`, by name.
        """
        return replace(self, facts=replace(self.facts, **facts))


def sweep_numbers(sweeps: Sequence[Sweep]) -> list[int]:
    """The number of each, which is its place until sweeps are chosen or cut."""
    return [place if sweep.number is None else sweep.number for place, sweep in enumerate(sweeps)]


class HasSignal(Protocol):
    """A record, or what a result remembers of one."""

    @property
    def signal(self) -> str: ...


def is_integrated(record: HasSignal) -> bool:
    """Whether the force is the running sum of the signal."""
    return record.signal in ("velocity", "coil")


def describe(
    signal: str, n_samples: int, n_sweeps: int, dt: float | None, dw: float, v: float | None, units: Units
) -> str:
    """One line on what was measured."""
    sweeps = f" in {n_sweeps} sweeps" if n_sweeps > 1 else ""
    step = f"dt = {amount(dt, units.time, 6)}" if dt else f"dw = {amount(dw, units.length, 6)}"
    speed = "v not given" if v is None else f"v = {amount(v, per(units.length, units.time), 6)}"
    return f"{signal}, {n_samples:,} samples{sweeps}, {step}, {speed}"
