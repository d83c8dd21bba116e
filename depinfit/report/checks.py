"""Figures of the checks on a result."""

from __future__ import annotations

from matplotlib.axes import Axes

from depinfit.analysis import Analysis
from depinfit.core.errors import InputError
from depinfit.estimators.relations import Relation
from depinfit.report.style import BLUE, GREY, VERMILION, axes_or_new, axis_label


def plot_relation(relation: Relation, ax: Axes | None = None) -> Axes:
    if not len(relation.w):
        raise InputError(f"{relation.equation} has no residual to draw: {relation.reason}.")
    ax = axes_or_new(ax)
    ax.fill_between(
        relation.w, -relation.allowed, relation.allowed, color=GREY, alpha=0.2, linewidth=0, label="allowed"
    )
    ax.errorbar(
        relation.w,
        relation.residual,
        relation.error,
        fmt="o",
        markersize=4,
        color=BLUE,
        label="left side − right side",
    )
    ax.set(
        xscale="log",
        xlabel=axis_label("$w$", relation.w_unit),
        ylabel=axis_label("residual", relation.unit),
        title=f"{relation.equation}: {relation.status}",
    )
    ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    ax.legend(frameon=False)
    return ax


def plot_taus(result: Analysis, ax: Axes | None = None) -> Axes:
    """τ by each method, and τ̃: thick bars are statistical, thin ones include the systematic error."""
    ax = axes_or_new(ax)
    named = {name.replace("_", " "): tau for name, tau in result.tau_by_method.items()} | {
        r"model-free $\tilde\tau$": result.tau_tilde
    }
    found = {name: tau for name, tau in named.items() if tau}
    for row, (name, tau) in enumerate(found.items()):
        colour = VERMILION if "tilde" in name else BLUE
        ax.errorbar(tau.value, row, xerr=tau.total_error, fmt="none", color=colour, elinewidth=0.9, capsize=3)
        ax.errorbar(tau.value, row, xerr=tau.error, fmt="o", color=colour, elinewidth=3)
    ax.set_yticks(range(len(found)), list(found))
    ax.set(ylim=(len(found) - 0.5, -0.6), xlabel=axis_label(r"$\tau$", result.record.units.time))
    ax.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)
    return ax
