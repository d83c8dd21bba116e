"""The HTML report: one page that needs nothing but itself."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from depinfit._version import __version__
from depinfit.analysis import Analysis
from depinfit.core.summary import Summary
from depinfit.extrapolation import Extrapolation
from depinfit.report.avalanches import avalanche_figure
from depinfit.report.checks import plot_taus
from depinfit.report.command import command_line
from depinfit.report.figures import main_figure, side_by_side
from depinfit.report.signal import signal_figure
from depinfit.settings import settings_text

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>depinfit report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.5rem; }
table { border-collapse: collapse; }
th, td { padding: .15rem 1.5rem .15rem 0; vertical-align: top; }
th { white-space: nowrap; font-weight: 600; }
img { max-width: 100%; margin-top: 1rem; }
pre { background: #f4f4f4; padding: .8rem; white-space: pre-wrap; }
.warning { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .5rem .8rem; }
</style></head><body>
"""


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>"


def _image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110)
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{encoded}">'


def _opening(result: Analysis | Extrapolation, summary: Summary) -> Iterator[str]:
    yield _tag("h2", "Results")
    yield _tag(
        "p",
        "Δ(w) is the force correlator at zero speed, and τ the time the system takes to respond. Each "
        "value has a statistical 1σ error, then a systematic one: quote both. "
        + (
            "Read the warnings below before you use them."
            if result.warnings
            else "None of the checks on them raised a warning."
        ),
    )
    yield summary.html()


def _correlators(result: Analysis) -> Iterator[str]:
    found = result.correlators
    kinds = [kind for kind in ("delta_v", "delta_udot", "delta_f") if kind not in found.missing]
    yield _tag("h2", "The measured correlators")
    yield _image(
        side_by_side(*(partial(found.plot, kind=kind) for kind in kinds)),
        "The correlators at the measured speed",
    )
    yield Summary(
        "Consistency",
        [(own.equation, f"{own.status.replace('_', ' ')}: {own.reason}") for own in found.relations.values()],
    ).html()
    if tested := [relation.plot for relation in found.relations.values() if len(relation.w)]:
        yield _image(side_by_side(*tested), "The residuals of the relations")
    if result.record.n_sweeps > 1:
        yield _image(side_by_side(result.by_sweep().plot), "The height of the correlator in each sweep")


def _unfolded(result: Analysis) -> Iterator[str]:
    yield _tag("h2", "The cusp")
    yield _tag("p", "The finite speed rounds the cusp over a distance τv. Unfolding undoes that.")
    yield _image(main_figure(result), "The measured and the unfolded correlator, with a zoom on the cusp")
    yield _tag("h2", "τ by each method")
    if any(result.tau_by_method.values()):
        yield _tag("p", "Thick bars are statistical errors, and thin ones include the systematic error.")
        yield _image(side_by_side(partial(plot_taus, result), height=2.6), "The response time by each method")
    else:
        yield _tag("p", f"No method gives τ: {result.missing.get('tau', 'it is not resolved')}.")
    yield _tag("h2", "The shape")
    yield result.shape.summary().html()
    if result.rho is not None:
        yield _image(
            side_by_side(result.shape.plot, height=4.4),
            "The rescaled correlator beside the theoretical shapes",
        )


def _avalanches(result: Analysis) -> Iterator[str]:
    yield _tag("h2", "Avalanches")
    if result.avalanches is None:
        yield _tag(
            "p", f"Not measured: {result.missing.get('avalanches', 'ask for them with depinfit avalanches')}."
        )
    else:
        yield result.avalanches.summary().html()
        yield _image(
            avalanche_figure(result.avalanches),
            "The distributions of the avalanches, and the scan of the threshold",
        )


def _repeating(result: Analysis) -> Iterator[str]:
    if command := command_line(result.all_settings()):
        yield _tag("pre", command)
    yield _tag("pre", settings_text(result.all_settings()))


def _analysis(result: Analysis) -> Iterator[str]:
    steps = [(step.name, step.summary) for step in result.record.steps]
    summary = result.summary()
    yield from _opening(result, replace(summary, rows=[row for row in summary.rows if row not in steps]))
    yield _tag("h2", "The signal")
    yield Summary("What was done to it", steps).html()
    yield _image(signal_figure(result.preview, result.record), "The signal before and after conditioning")
    yield from _correlators(result)
    yield from _unfolded(result)
    yield from _avalanches(result)
    yield _tag("h2", "To repeat this")
    yield _tag("p", "Run the command, or save the settings below it and give them with --settings.")
    yield from _repeating(result)


def _extrapolation(result: Extrapolation) -> Iterator[str]:
    yield from _opening(result, result.summary())
    yield _image(main_figure(result), "The unfolded correlator at each speed, and its limit")
    for one, v in zip(result.results, result.speeds, strict=True):
        yield _tag("h2", f"At v = {v:.4g}")
        yield replace(one.unfolding.summary(), notes=()).html()
        yield from _repeating(one)


def report_page(result: Analysis | Extrapolation) -> str:
    """All text that came from the user's files is escaped."""
    sections = _analysis(result) if isinstance(result, Analysis) else _extrapolation(result)
    footer = _tag("p", f"depinfit {__version__}. Method: C. ter Burg and K. J. Wiese, arXiv:2010.16372.")
    return "\n".join([_HEAD, _tag("h1", "depinfit report"), *sections, "<hr>", footer, "</body></html>"])
