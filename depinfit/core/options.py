"""Every option of loading and analysing. Each is an argument, a flag and a setting of the same name."""

# Annotations are read at run time, and `--help` must not wait for NumPy.
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from depinfit.core.option_schema import Option, words_for
from depinfit.core.response_families import response_names

Amount = float | Any
"""A bare number in the record's units, or one with its own: "5 mm/min", a pint quantity, a duration."""

_EXCLUSIVE = ({"dt", "rate", "dw"}, {"tau", "response"})
_SWITCH = {"auto": True, "off": False}


class LoadOptions(TypedDict, total=False):
    """Of `load`."""

    signal: Annotated[
        str | None,
        Option(
            "What was measured. 'force' is m² (w − u), 'position' is u, 'velocity' is u̇, and 'coil' is "
            "proportional to u̇. 'acoustic' is a microphone or an AC-coupled coil, which has avalanches but "
            "no Δ. Required, except for a simulated file.",
            words=words_for("force", "position", "velocity", "coil", "acoustic"),
        ),
    ]
    column: Annotated[
        str | int | Sequence[str | int] | None,
        Option(
            "The signal's column, by name or by index from 0. Several, as a list, 'F1,F2' or 'F*', are "
            "sweeps. Columns are found unasked where there is no doubt.",
            str,
            "NAME",
        ),
    ]
    time: Annotated[str | int | None, Option("The time column.", str, "NAME")]
    dt: Annotated[
        Amount | None,
        Option(
            "The time between samples. Give at most one of dt, rate and dw: it overrides any column.",
            float,
            "SECONDS",
            measures="time",
        ),
    ]
    rate: Annotated[Amount | None, Option("The samples per second.", float, "HZ", measures="frequency")]
    dw: Annotated[
        Amount | None,
        Option("The advance of w per sample, which makes w the axis.", float, measures="length"),
    ]
    v: Annotated[
        Amount | None,
        Option(
            "The speed of the drive, as '5 mm/min', '20 A/m/s' or in length per second; 0 is quasi-static.",
            float,
            measures="speed",
        ),
    ]
    m2: Annotated[
        Amount | None,
        Option(
            "The stiffness of the spring, as '168 N/m' or in force per length.",
            float,
            "K",
            measures="stiffness",
        ),
    ]
    friction: Annotated[Amount | None, Option("The friction coefficient.", float, "ETA", measures="friction")]
    unit: Annotated[
        str | None, Option("The unit of the signal, in place of that in the source.", str, "LABEL")
    ]
    length_unit: Annotated[
        str | None, Option("The unit of w, to which lengths in the source are converted.", str, "LABEL")
    ]
    scale: Annotated[
        Amount | None,
        Option(
            "Multiply the signal, as by '2.5 N/V' to turn volts into a force. After a bare number, unit "
            "names the unit of the product.",
            float,
            "FACTOR",
            measures="scale",
        ),
    ]
    time_unit: Annotated[
        str | None,
        Option(
            "The unit of the time column. One such as 'ms' is converted to seconds; any other is a label.",
            str,
            "LABEL",
        ),
    ]
    drive: Annotated[
        str | int | None,
        Option(
            "The column of the drive position w. It is the axis when there is no time, and then only "
            "its rises count.",
            str,
            "NAME",
        ),
    ]
    companions: Annotated[
        Mapping[str, str | int] | None,
        Option(
            "The column of another measured channel, which makes a relation testable. The keys are "
            "'force', 'position', 'velocity', 'disorder' and 'drive'.",
            str,
            "KIND NAME",
            words_for("force", "position", "velocity", "disorder"),
            repeats=True,
        ),
    ]
    resample_step: Annotated[
        Amount | None,
        Option(
            "Interpolate onto this step of t or w. By default only uneven samples are interpolated, "
            "onto their median step.",
            float,
            "STEP",
            measures="axis",
        ),
    ]
    max_gap: Annotated[
        Amount | None,
        Option(
            "A longer hole in t or w starts a new sweep. By default that is 20 steps.",
            float,
            "T",
            measures="axis",
        ),
    ]
    format: Annotated[str | None, Option("The file's format, where its first bytes mislead.", str, "NAME")]
    encoding: Annotated[str | None, Option("Text: the encoding, such as cp1250.", str, "NAME")]
    delimiter: Annotated[
        str | None, Option("Text: what separates the columns, such as ';' or tab.", str, "MARK")
    ]
    decimal: Annotated[str | None, Option("Text: the decimal mark, '.' or ','.", str, "MARK")]
    skip_rows: Annotated[int | None, Option("Text, spreadsheets: the lines to pass over.", int, "N")]
    header_rows: Annotated[int | None, Option("The lines of names and units after those.", int, "N")]
    sheet: Annotated[
        str | int | None, Option("Spreadsheets: the sheet, by name or by index from 0.", str, "NAME")
    ]
    dtype: Annotated[Any, Option("Raw binary: the NumPy type, such as int16 or '>f4'.", str, "TYPE")]
    n_channels: Annotated[int | None, Option("Raw binary: the interleaved channels.", int, "N")]
    skip_bytes: Annotated[int | None, Option("Raw binary: the bytes before the samples.", int, "N")]


class SourcesOptions(LoadOptions, total=False):
    """Of `load`, with what concerns several sources."""

    skip_bad: Annotated[
        bool,
        Option(
            "Leave out files that cannot be read, and name them. Otherwise they are refused.",
            bool,
            default=False,
        ),
    ]


class FrontOptions(TypedDict, total=False):
    """Of `load_fronts`."""

    pixel: Annotated[
        Amount | None,
        Option(
            "The size of a pixel, as '0.25 um'. By default it is what the file states, or else lengths are "
            "in pixels. Heights are multiplied by it.",
            float,
            "SIZE",
            measures="length",
        ),
    ]
    dx: Annotated[
        Amount | None,
        Option("The distance between columns of heights, if it is not one pixel.", float, measures="length"),
    ]
    dt: Annotated[
        Amount | None,
        Option(
            "The time between frames. By default it is what the file states.",
            float,
            "SECONDS",
            measures="time",
        ),
    ]
    rate: Annotated[Amount | None, Option("The frames per second.", float, "HZ", measures="frequency")]
    dw: Annotated[
        Amount | None, Option("The advance of w per frame, which makes w the axis.", float, measures="length")
    ]
    v: Annotated[
        Amount | None,
        Option(
            "The speed of the drive; 0 is quasi-static. By default it is fitted to the front's advance.",
            float,
            measures="speed",
        ),
    ]
    m2: Annotated[
        Amount | None,
        Option(
            "The stiffness of the spring per length of front, as '3 N/m^2'.", float, "K", measures="stiffness"
        ),
    ]
    comoving: Annotated[
        bool,
        Option("The camera follows the drive, and so sees u − w. It needs v or dw.", bool, default=False),
    ]
    whole_line: Annotated[
        bool | None,
        Option(
            "Whether the view holds all of the line, so that Δ needs no correction. By default that is "
            "assumed only of a line whose ends join.",
            words={"yes": True, "no": False},
        ),
    ]
    direction: Annotated[
        str | None,
        Option(
            "Where the front moves in the picture. By default it is found.",
            words=words_for("up", "down", "left", "right"),
        ),
    ]
    crop: Annotated[
        tuple[int, int, int, int] | None,
        Option(
            "The part of each frame to trace, in pixels from its top left corner. It is rows TOP to BOTTOM "
            "and columns LEFT to RIGHT, without the last of each.",
            int,
            "TOP BOTTOM LEFT RIGHT",
            count=4,
        ),
    ]
    dataset: Annotated[str | None, Option("The array to read, in a file that holds several.", str, "NAME")]


class ConditionOptions(TypedDict, total=False):
    """Of `condition`."""

    cycles: Annotated[
        Amount | None,
        Option(
            "Split the record into cycles. 'drive' splits where the drive turns, and a number is the "
            "period of a whole cycle, and not a count.",
            float,
            "drive|PERIOD",
            words_for("drive"),
            measures="axis",
        ),
    ]
    branch: Annotated[
        str | None,
        Option(
            "What to keep of each cycle. 'loading', 'unloading', 'both', or with a period 'whole'. By "
            "default both for an experiment or a coil, and otherwise the loading one, which is the first "
            "half of a period.",
            words=words_for("loading", "unloading", "both", "whole"),
        ),
    ]
    cycle_start: Annotated[
        Amount | None,
        Option(
            "Where on the axis a period starts. By default at the first sample.", float, "T", measures="axis"
        ),
    ]
    sweeps: Annotated[
        tuple[int | None, int | None] | None,
        Option(
            "The first and last sweep to keep, counted from 0 after splitting, with -1 for the last of all. "
            "None leaves an end open.",
            int,
            "FIRST LAST",
            count=2,
        ),
    ]
    exclude: Annotated[
        Sequence[int], Option("Sweeps to leave out, by number.", int, "N", repeats=True, default=())
    ]
    window: Annotated[
        tuple[Amount, Amount] | str | None,
        Option(
            "The part of each sweep to keep. It is given on the record's axis, or from a branch's "
            "start. Two lengths, as ('16 mm', '24 mm'), are places on the drive's channel. 'flat' finds the "
            "plateau of a coil's mean signal.",
            float,
            "T0 T1",
            count=2,
            measures="axis",
        ),
    ]
    trim: Annotated[
        bool,
        Option(
            "Leave out idle time, the first loading, pauses, a stop and jumps of the zero. A window "
            "overrules this.",
            bool,
            default=True,
        ),
    ]
    clipping: Annotated[
        bool, Option("Look for samples at the end of the instrument's range.", bool, default=True)
    ]
    spikes: Annotated[
        bool | float,
        Option(
            "Replace spikes. A number sets how far they stand out, in typical steps (8).",
            float,
            "auto|off|STEPS",
            _SWITCH,
            default=True,
        ),
    ]
    hum: Annotated[
        bool | Amount,
        Option(
            "Subtract mains hum. A number sets its frequency, in place of 50 or 60 Hz.",
            float,
            "auto|off|HZ",
            _SWITCH,
            default=True,
            measures="frequency",
        ),
    ]
    vibration: Annotated[
        bool, Option("Remove lines and narrow bands other than the mains.", bool, default=True)
    ]
    highpass: Annotated[
        Amount | None,
        Option(
            "The −3 dB frequency of a coil's RC high-pass, which is then divided out.",
            float,
            "HZ",
            measures="frequency",
        ),
    ]
    baseline: Annotated[
        Amount | None,
        Option(
            "A coil's signal at rest. By default it is read between the pulses, or where a cycled magnet "
            "saturates.",
            float,
            measures="coil",
        ),
    ]
    gain: Annotated[
        Amount | None,
        Option(
            "A coil's signal per unit of velocity. By default it makes the mean velocity v, in an experiment "
            "where that peaks.",
            float,
            measures="gain",
        ),
    ]
    lowpass: Annotated[
        Amount | None,
        Option(
            "The −3 dB frequency of the instrument, which is then divided out.",
            float,
            "HZ",
            measures="frequency",
        ),
    ]
    lowpass_order: Annotated[
        int,
        Option(
            "The order of that Butterworth filter; the default, 1, is an RC circuit.", int, "N", default=1
        ),
    ]
    slip_test: Annotated[
        bool,
        Option(
            "Give no slope, τ or shapes for a signal without slips. Turn it off if you know that it has "
            "some.",
            bool,
            default=True,
        ),
    ]
    ringing: Annotated[bool, Option("Look for a sensor's ringing, and divide it out.", bool, default=True)]
    correlated_noise: Annotated[
        bool, Option("Measure noise with memory, and take it out.", bool, default=True)
    ]
    background: Annotated[
        Any,
        Option(
            "A record with the drive off, on which to measure the noise. It is a Record, or a source that "
            "is loaded as the signal was.",
            str,
            "FILE",
        ),
    ]
    trend: Annotated[
        Amount,
        Option(
            "auto, none, linear, quadratic, cubic, mean (over sweeps), or the spacing in w of a "
            "spline's knots.",
            float,
            "KIND|W",
            {"off": "none", **words_for("auto", "none", "mean", "linear", "quadratic", "cubic")},
            default="auto",
            measures="length",
        ),
    ]


class CorrelateOptions(TypedDict, total=False):
    """Of `correlate`."""

    max_w: Annotated[
        Amount | None,
        Option(
            "The longest lag to report. By default eight correlation lengths.", float, "W", measures="length"
        ),
    ]


class UnfoldOptions(TypedDict, total=False):
    """Of `unfold`."""

    method: Annotated[
        str,
        Option(
            "The unfolder. 'forward', 'ode', 'boundary_layer' or 'ratio'.",
            words=words_for("forward", "ode", "boundary_layer", "ratio"),
            default="forward",
        ),
    ]
    tau: Annotated[
        Amount | None,
        Option(
            "The time of an exponential response, where it is known. By default it is estimated.",
            float,
            "T",
            measures="time",
        ),
    ]
    response: Annotated[
        Any,
        Option(
            "Any other response, in a file with the columns t and R. In Python it may also be samples "
            "(t, R), or a measured Response. It needs the forward fit.",
            str,
            "FILE",
        ),
    ]
    response_model: Annotated[
        str,
        Option(
            f"The family of the response. It is one of {', '.join(map(repr, response_names()))}. "
            "By default the data choose.",
            words=words_for("auto", *response_names()),
            default="auto",
        ),
    ]
    fit_range: Annotated[
        tuple[Amount, Amount] | None,
        Option(
            "The first and last w to fit. By default they follow from the data.",
            float,
            "W0 W1",
            count=2,
            measures="length",
        ),
    ]
    noise: Annotated[
        Amount | None,
        Option(
            "The standard deviation of the white noise on the force, or 0 for none. By default it is fitted.",
            float,
            "SIGMA",
            measures="force",
        ),
    ]


class DetectOptions(TypedDict, total=False):
    """Of `avalanches`."""

    threshold: Annotated[
        Amount | None,
        Option(
            "The velocity that an event must reach, or the power of a sound. By default five times the "
            "noise.",
            float,
            "SPEED",
            measures="speed",
        ),
    ]
    smoothing: Annotated[
        int | None,
        Option(
            "The samples over which the velocity is averaged. By default as few as the noise allows.",
            int,
            "N",
        ),
    ]


class AnalyzeOptions(ConditionOptions, CorrelateOptions, UnfoldOptions, DetectOptions, total=False):
    """All that follows loading."""


class AllOptions(SourcesOptions, AnalyzeOptions, total=False):
    """From a source to its analysis."""


def overridden(stored: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """A new option replaces the stored one, and those that exclude it."""
    dropped = {name for group in _EXCLUSIVE if group & new.keys() for name in group}
    return {**{name: value for name, value in stored.items() if name not in dropped}, **new}
