"""Options that several commands share. Each has the name of its Python argument."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import click

import depinfit as dpf


class _WordOrNumber(click.ParamType):  # type: ignore[type-arg]
    """One of a few words, each standing for a Python value, or a number."""

    name = "word or number"

    def __init__(self, **words: bool | str) -> None:
        self.words = words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.words[value] if value in self.words else float(value)
        except ValueError:
            self.fail(f"{value!r} is neither a number nor one of {', '.join(self.words)}.", param, ctx)


_SWITCH = _WordOrNumber(auto=True, off=False)
_TRENDS = _WordOrNumber(
    off="none", **{word: word for word in ("auto", "none", "mean", "linear", "quadratic", "cubic")}
)

CONDITIONING = [
    click.Option(
        ["--cycles"],
        type=_WordOrNumber(drive="drive"),
        metavar="drive|PERIOD",
        help="Split the record into cycles.",
    ),
    click.Option(
        ["--branch"],
        type=click.Choice(["loading", "unloading", "both", "whole"]),
        help="What to keep of each cycle.",
    ),
    click.Option(["--cycle-start"], type=float, metavar="T", help="Where a period starts."),
    click.Option(
        ["--sweeps"], type=int, nargs=2, metavar="FIRST LAST", help="The sweeps to keep, counted from 0."
    ),
    click.Option(
        ["--exclude"],
        type=int,
        multiple=True,
        metavar="N",
        callback=lambda _context, _option, numbers: numbers or None,
        help="A sweep to leave out; may be repeated.",
    ),
    click.Option(
        ["--flat"],
        is_flag=True,
        default=None,
        help="As the window, take the plateau of a coil's mean signal.",
    ),
    click.Option(["--window"], type=float, nargs=2, metavar="T0 T1", help="The part of each sweep to keep."),
    click.Option(
        ["--trend"],
        type=_TRENDS,
        metavar="KIND|W",
        help="auto, none, linear, quadratic, cubic, mean (over sweeps), or the spacing of a spline's knots.",
    ),
    click.Option(["--hum"], type=_SWITCH, metavar="auto|off|HZ", help="Subtract mains hum."),
    click.Option(["--spikes"], type=_SWITCH, metavar="auto|off|STEPS", help="Replace spikes."),
    click.Option(["--clipping/--no-clipping"], default=None, help="Look for clipped samples."),
    click.Option(["--baseline"], type=float, help="A coil's signal at rest."),
    click.Option(["--gain"], type=float, help="A coil's signal per unit of velocity."),
    click.Option(
        ["--lowpass"], type=float, metavar="HZ", help="The instrument's cut-off, to be divided out."
    ),
    click.Option(["--lowpass-order"], type=int, metavar="N", help="The order of that filter [default: 1]."),
]

UNFOLDING = [
    click.Option(
        ["--method"],
        type=click.Choice(["forward", "ode", "boundary-layer", "ratio"]),
        help="The unfolder [default: forward].",
    ),
    click.Option(["--tau"], type=float, metavar="T", help="The response time, where it is known."),
    click.Option(["--fit-range"], type=float, nargs=2, metavar="W0 W1", help="The lags to fit."),
    click.Option(["--max-w"], type=float, metavar="W", help="The longest lag to report."),
    click.Option(
        ["--noise"],
        type=float,
        metavar="SIGMA",
        help="The white noise on the force; 0 for none [default: fitted].",
    ),
]

DETECTION = [
    click.Option(
        ["--threshold"],
        type=float,
        metavar="SPEED",
        help="The velocity that an event must reach [default: from the noise].",
    ),
    click.Option(
        ["--smoothing"], type=int, metavar="N", help="The samples to average over [default: from the noise]."
    ),
]

out_option = click.option(
    "--out", type=click.Path(), metavar="DIR", help="Write the result files into this folder."
)
skip_option = click.option(
    "--skip-bad", is_flag=True, default=None, help="Leave out files that cannot be read, and name them."
)
settings_option = click.option(
    "--settings", metavar="FILE.toml", help="Take options, and the files, from this file."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)


def given(options: Mapping[str, Any], *groups: Sequence[click.Option]) -> dict[str, Any]:
    """Those options of `groups` that the user set."""
    names = [str(option.name) for group in groups for option in group]
    found = {name: options[name] for name in names if options.get(name) is not None}
    if found.pop("flat", False) and found.setdefault("window", "flat") != "flat":
        raise click.UsageError("--flat and --window both set the window. Give one.")
    return found


def show(result: Any, as_json: bool, out: str | None = None, events: dpf.Avalanches | None = None) -> None:
    """Write the files of a result if asked to, then print it, or its `events`, as a table or JSON."""
    if out is not None:
        from depinfit.report.folder import write_folder

        write_folder(result, out, events)
    if as_json:
        click.echo(json.dumps((events or result).to_dict(), allow_nan=False))
        return
    click.echo(repr(events or result))
    if out is not None:
        click.echo(f"Files are in {click.format_filename(out)}")
