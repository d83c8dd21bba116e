"""The HTML report."""

from __future__ import annotations

import base64
import io

from matplotlib.figure import Figure

from depinfit.analysis import Analysis
from depinfit.extrapolation import Extrapolation


def report_page(result: Analysis | Extrapolation, figure: Figure) -> str:
    """One self-contained page."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    encoded = base64.b64encode(image.getvalue()).decode()
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>depinfit report</title>'
        f'{result.summary().html()}<img alt="Δ(w)" src="data:image/png;base64,{encoded}"></html>'
    )
