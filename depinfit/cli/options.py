"""Flags that several commands share, most of them made from the options of the Python functions."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, cast

import click

import depinfit as dpf
from depinfit.core.command import flag_of
from depinfit.core.numbers import listed
from depinfit.core.option_schema import MEASURE, Option, options_of


class _WordOrNumber(click.ParamType):  # type: ignore[type-arg]
    """One of a few words, each standing for a Python value, or a number, perhaps with its unit."""

    name = "number"

    def __init__(self, option: Option) -> None:
        self.words, self.measures = option.words, option.measures

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = self.words
        try:
            return words[value] if value in words else float(value)
        except ValueError:
            if self.measures and MEASURE.fullmatch(value):
                return value
            number = "a number, which may have a unit" if self.measures else "a number"
            choices = f", or write {listed(list(map(repr, words)), 'or')}" if words else ""
            self.fail(f"{value!r} cannot be read. Give {number}{choices}.", param, ctx)


def _flag(name: str, option: Option) -> click.Option:
    flag, text = flag_of(name), option.help.partition(". ")[0].removesuffix(".")
    if option.kind is bool:
        flags = f"{flag}/--no-{flag[2:]}" if option.default else flag
        return click.Option([flags], is_flag=True, default=None, help=f"{text}.")
    kind: Any = option.kind or click.Choice(list(option.words))
    if name == "companions":
        flag, kind = "--companion", (click.Choice(list(option.words)), str)
    elif option.kind and (option.words or option.measures):
        kind = _WordOrNumber(option)
    text += "; may be repeated" if option.repeats else ""
    text += f" [default: {option.default}]" if option.default not in (None, True, ()) else ""
    count = {"nargs": option.count} if option.count > 1 else {}
    return click.Option(
        [flag, name],
        type=kind,
        metavar=option.metavar,
        multiple=option.repeats,
        help=f"{text}.",
        **cast(Any, count),
    )


def flags_for(group: type) -> list[click.Option]:
    flags = []
    for name, option in options_of(group).items():
        if option.kind or option.words:
            flags.append(_flag(name, option))
        if name == "window":
            text = "As the window, take the plateau of a coil's mean signal."
            flags.append(click.Option(["--flat"], is_flag=True, default=None, help=text))
    return flags


def given(parsed: Mapping[str, Any], group: type) -> dict[str, Any]:
    """Those options of `group` that the user set."""
    known = options_of(group)
    chosen = {name: parsed[name] for name in known if parsed.get(name) not in (None, ())}
    if "companions" in chosen:
        chosen["companions"] = dict(chosen["companions"])
    if "window" in known and parsed.get("flat") and chosen.setdefault("window", "flat") != "flat":
        raise click.UsageError("--flat and --window both set the window. Give one.")
    return chosen


out_option = click.option(
    "--out", type=click.Path(), metavar="DIR", is_eager=True, help="Write the result files into this folder."
)


def _with_out(ctx: click.Context, _: click.Parameter, formats: tuple[str, ...]) -> tuple[str, ...]:
    if formats and ctx.params.get("out") is None:
        raise click.UsageError("--figures needs a folder for them. Give --out too.")
    return formats


figures_option = click.option(
    "--figures",
    type=click.Choice(["pdf", "svg", "png"]),
    multiple=True,
    callback=_with_out,
    help="Also write each figure of the report at a journal's column width; may be repeated.",
)
settings_option = click.option(
    "--settings", metavar="FILE.toml", help="Take options, and the files, from this file."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)


OWN_PROCESS = "own process"


def owns_process() -> bool:
    """Whether the command was started as a program, and not from within another."""
    return bool(click.get_current_context().find_root().obj == OWN_PROCESS)


def show(
    result: Any,
    as_json: bool,
    out: str | None = None,
    events: dpf.Avalanches | None = None,
    fronts: dpf.Fronts | None = None,
    figures: Sequence[str] = (),
) -> None:
    """Write the files of a result if asked to, then print it, or its `events`, as a table or JSON."""
    if out is not None:
        from depinfit.workflows.folder import write_folder

        settings = click.get_current_context().params.get("settings")
        write_folder(result, out, events, fronts, figures, settings=settings, may_fork=owns_process())
    if as_json:
        click.echo(json.dumps((events or result).to_dict(), allow_nan=False))
        return
    click.echo(repr(events or result))
    if out is not None:
        click.echo(f"Files are in {click.format_filename(out)}")
