"""What the record says about its axis: a logged step, and notes on lost or uneven samples."""

from __future__ import annotations

from depinfit.core.notes import Note, Step
from depinfit.loaders.axis.finding import GIVE_STEP, Axis

_FINDINGS = {
    "branches": "The drive goes up and down, and each of its {} rising branches is a sweep.",
    "pauses": "Split into sweeps at {} pause(s); max_gap (--max-gap) sets how long a pause is.",
    "restarts": "Split into sweeps at {} place(s) where time goes back.",
    "wild_stamps": "Passed over {} lone stamp(s) far from their neighbours.",
    "unused": "Left out {} sample(s) that belong to no rising stretch.",
}


def axis_step(axis: Axis) -> Step:
    counts = axis.grid.counts if axis.grid else {}
    sentences = [f"The {axis.kind} step is {axis.step:.6g}, {axis.origin}."]
    if axis.resampled:
        sentences.append("The samples were interpolated onto it.")
    elif axis.grid and not (axis.grid.exact or counts):
        sentences.append("The stamps are rounded or jitter, and the samples count as evenly spaced.")
    sentences += [text.format(counts[name]) for name, text in _FINDINGS.items() if name in counts]
    details = {"axis": axis.kind, "step": axis.step, "start": axis.start, "origin": axis.origin}
    return Step("axis", " ".join(sentences), {**details, "resampled": axis.resampled, **counts})


def axis_notes(axis: Axis) -> list[Note]:
    if axis.grid is None:
        return []
    notes = []
    if "lost" in axis.grid.counts:
        message = (
            f"Column {axis.column} skips {axis.grid.counts['lost']} sample(s), which are kept as gaps. That "
            "costs statistics, and biases the result only if they went missing during events. If only the "
            f"stamps are wrong, give {GIVE_STEP[axis.kind]}."
        )
        notes.append(Note("gaps", message))
    if axis.grid.spread:
        low, high = (value * axis.scale for value in axis.grid.spread)
        unit = f" {axis.time_unit}" if axis.kind == "time" else ""
        message = (
            f"The steps of column {axis.column} run from {low:.3g} to {high:.3g}{unit}, so the "
            f"samples were interpolated linearly onto a step of {axis.step:.3g}{unit}. That rounds the cusp "
            "over the length of the original steps and can pass for a response time: trust τ only if it is "
            "several times longer. Record at a fixed rate if you can. resample_step (--resample-step) sets "
            f"another step. If only the stamps are uneven, give {GIVE_STEP[axis.kind]}."
        )
        notes.append(Note("uneven_sampling", message))
    return notes
