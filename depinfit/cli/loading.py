"""The options of `load`, for every command that reads a measurement."""

from __future__ import annotations

import click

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
    click.Option(
        ["--resample-step"], type=float, metavar="STEP", help="Interpolate onto this step of t or w."
    ),
    click.Option(["--max-gap"], type=float, metavar="T", help="A longer hole in t or w starts a new sweep."),
    click.Option(["--format"], metavar="NAME", help="The file's format, where its first bytes mislead."),
    click.Option(["--encoding"], metavar="NAME", help="Text: the encoding, such as cp1250."),
    click.Option(
        ["--delimiter"], metavar="MARK", help="Text: what separates the columns, such as ';' or tab."
    ),
    click.Option(["--decimal"], metavar="MARK", help="Text: the decimal mark, '.' or ','."),
    click.Option(["--skip-rows"], type=int, metavar="N", help="Text, spreadsheets: the lines to pass over."),
    click.Option(["--header-rows"], type=int, metavar="N", help="The lines of names and units after those."),
    click.Option(["--sheet"], metavar="NAME", help="Spreadsheets: the sheet, by name or by index from 0."),
    click.Option(["--dtype"], metavar="TYPE", help="Raw binary: the NumPy type, such as int16 or '>f4'."),
    click.Option(["--n-channels"], type=int, metavar="N", help="Raw binary: the interleaved channels."),
    click.Option(["--skip-bytes"], type=int, metavar="N", help="Raw binary: the bytes before the samples."),
]
