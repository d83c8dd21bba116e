"""`depinfit fronts`."""

from __future__ import annotations

from typing import Any

import click

from depinfit.cli.cluster import CLUSTER, KEEP
from depinfit.cli.help import GroupedCommand
from depinfit.cli.options import figures_option, flags_for, json_option, out_option, settings_option, show
from depinfit.cli.running import run_fronts
from depinfit.core.options import AnalyzeOptions, FrontOptions

# A film has no coil, and no background without its front.
_NOT_FOR_FILMS = ("highpass", "baseline", "gain", "flat", "background")
_FLAGS = [
    *flags_for(FrontOptions),
    *(flag for flag in flags_for(AnalyzeOptions) if flag.name not in _NOT_FOR_FILMS),
]


@click.command(cls=GroupedCommand, params=[*_FLAGS, *CLUSTER, KEEP])
@click.argument("files", metavar="FILE...", nargs=-1)
@settings_option
@out_option
@figures_option
@json_option
def fronts(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """From a film of a front to its roughness, correlator and response time.

    A FILE is a TIFF stack, a video, a folder of images, or an array of frames or of heights. Several are
    sweeps of one experiment. --out receives the traced fronts in fronts.nc, beside the files of `analyze`.
    """
    result, traced = run_fronts(files, options)
    show(result, as_json, options["out"], fronts=traced, figures=options["figures"])
