"""Options that several commands share. Each has the name of its Python argument."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import click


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
    off="none", **{word: word for word in ("auto", "none", "linear", "quadratic", "cubic")}
)

LOADING = [
    click.Option(
        ["--signal"], type=click.Choice(["force", "position", "velocity", "coil"]), help="What was measured."
    ),
    click.Option(["--column"], metavar="NAME", help="The signal's column, by name or by index from 0."),
    click.Option(["--time"], metavar="NAME", help="The time column."),
    click.Option(["--dt"], type=float, metavar="SECONDS", help="The time between samples."),
    click.Option(["--rate"], type=float, metavar="HZ", help="The sampling rate."),
    click.Option(["--drive"], metavar="NAME", help="The column of the drive position w."),
    click.Option(["--dw"], type=float, help="The advance of w per sample, in place of --dt."),
    click.Option(["--v"], type=float, help="The speed of the drive; 0 is quasi-static."),
    click.Option(["--m2"], type=float, metavar="K", help="The stiffness of the spring."),
    click.Option(["--friction"], type=float, metavar="ETA", help="The friction coefficient."),
    click.Option(["--unit"], metavar="LABEL", help="The unit of the signal."),
    click.Option(["--length-unit"], metavar="LABEL", help="The unit of w."),
    click.Option(["--time-unit"], metavar="LABEL", help="The unit of the time column, such as ms."),
    click.Option(
        ["--companion", "companions"],
        type=(click.Choice(["force", "position", "velocity", "disorder"]), str),
        multiple=True,
        callback=lambda _context, _option, pairs: dict(pairs) or None,
        metavar="KIND NAME",
        help="Another measured channel: force, position, velocity or disorder. It makes a relation testable.",
    ),
]

CONDITIONING = [
    click.Option(["--window"], type=float, nargs=2, metavar="T0 T1", help="The part of each sweep to keep."),
    click.Option(
        ["--trend"],
        type=_TRENDS,
        metavar="KIND|W",
        help="auto, none, linear, quadratic, cubic, or the spacing of a spline's knots.",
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

out_option = click.option(
    "--out", type=click.Path(), metavar="DIR", help="Write the result files into this folder."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)


def given(options: Mapping[str, Any], *groups: Sequence[click.Option]) -> dict[str, Any]:
    """Those options of `groups` that the user set."""
    names = [str(option.name) for group in groups for option in group]
    return {name: options[name] for name in names if options.get(name) is not None}


def show(result: Any, as_json: bool, out: str | None = None) -> None:
    """Write the files of a result if asked to, then print it as a table or as strict JSON."""
    if out is not None:
        from depinfit.report.folder import write_folder

        write_folder(result, out)
    if as_json:
        click.echo(json.dumps(result.to_dict(), allow_nan=False))
        return
    click.echo(repr(result))
    if out is not None:
        click.echo(f"Files are in {click.format_filename(out)}")
