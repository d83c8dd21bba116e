"""What each warning means for the numbers. A fault that was undone, or is in the budget, is no concern."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from depinfit.core.notes import Note

_SHAPE = ("shape_ratio", "two_loop")
_HEIGHT = ("delta0", "rho", *_SHAPE)
_SCALE = ("delta0", "rho", "slope", "s_m")
_TIMES = ("tau", "tau_tilde")
_ALL = (*_SCALE, *_TIMES, *_SHAPE)
OF_FRONT = ("zeta", "correlation_length")


@dataclass(frozen=True)
class Concern:
    """The quantities that `cause` `spoils`, and those that it `qualifies` in a way that no error bar shows.

    `remedy` is a change to the experiment. Its "{}" takes the size of the note, and `unsized` stands in for
    a note that has none.
    """

    cause: str
    spoils: tuple[str, ...] = ()
    qualifies: tuple[str, ...] = ()
    remedy: str = ""
    unsized: str = "several"


CHECK_SIGNAL = "Check that this is the right column and kind of signal"
CHECK_FILM = "Check that the traced lines follow the front"
RECORD_LONGER = "Record {} times longer"
DRIVE_SLOWER = "Drive {} times more slowly, over the same travel"
MEASURE_RESPONSE = "Measure the response to a small step of the drive, and give it as the response"
_DC = "Record the coil DC-coupled, or with a high-pass that is at least ten times slower"

# By code and kind, with the gravest first. An entry without a kind also stands for kinds that are not known.
_CONCERNS = {
    ("no_slips", ""): Concern(
        "the signal shows no slips",
        _ALL,
        remedy=f"{CHECK_SIGNAL}. If so, the sample does not move in jerks here: drive it at least ten times "
        "more slowly, or with a softer spring",
    ),
    ("oscillating", ""): Concern(
        "the motion oscillates, which depinning does not describe",
        _ALL,
        remedy="Drive at least ten times more slowly, or add damping, until the slips are irregular",
    ),
    ("no_cusp", ""): Concern(
        "the correlator has no cusp",
        _ALL,
        remedy=f"{CHECK_SIGNAL}. If so, sample at least 20 times faster, or reduce the noise",
    ),
    ("no_drive", ""): Concern(
        "no spring drives the front steadily",
        _ALL,
        remedy="For Δ(w), pull the front at a steady speed against a spring, such as a field gradient or "
        "gravity, over at least 150 correlation lengths, and state that speed and stiffness",
    ),
    ("nonstationary", "wrong_speed"): Concern(
        "the signal does not advance at the stated speed",
        _SCALE,
        remedy="Correct the speed or its unit, or leave it out to have it measured. No new run is needed",
    ),
    ("clipped", ""): Concern(
        "the largest events are clipped", _ALL, remedy="Double the range of the instrument, or halve its gain"
    ),
    ("ac_coupled", "unusable"): Concern("a high-pass has distorted the signal", _ALL, remedy=_DC),
    ("too_fast", "no_rest"): Concern(
        "the coil never rests, so its baseline is not known",
        _SCALE,
        remedy="Record the coil with the drive off, and give that level as the baseline",
    ),
    ("nonstationary", "changing_speed"): Concern(
        "the mean velocity changes along the record",
        _HEIGHT,
        ("slope", "s_m", *_TIMES),
        "Hold the speed within 15%, or keep only the steady part with a window",
    ),
    ("methods_disagree", "relation"): Concern(
        "two channels contradict each other",
        _SCALE,
        remedy="Check the stiffness, the friction and the gain of each channel. No new run may be needed",
    ),
    ("methods_disagree", "speeds"): Concern(
        "the speeds disagree", _ALL, remedy="Replace the fastest run by one at half the slowest speed"
    ),
    ("too_fast", "saturated"): Concern(
        "the drive is far too fast to be unfolded", (*_SCALE, "tau", *_SHAPE), ("tau_tilde",), DRIVE_SLOWER
    ),
    ("too_fast", ""): Concern(
        "the drive is so fast that events overlap",
        _SHAPE,
        (*_SCALE, *_TIMES),
        DRIVE_SLOWER,
    ),
    ("nonstationary", "no_level"): Concern(
        "the correlator never levels off", _HEIGHT, remedy="Record at least 10 times longer, without drift"
    ),
    ("nonstationary", "wander"): Concern(
        "the signal wanders slowly",
        _HEIGHT,
        remedy="Steady the bench against slow wander, which makes up {:.0%} of the variance",
        unsized="much",
    ),
    ("nonstationary", "quick_wander"): Concern(
        "wander cannot be told from the tail of Δ",
        _HEIGHT,
        remedy="Steady the bench, until its wander is gone or takes at least {} times more travel",
    ),
    ("unresolved", ""): Concern("τ is under two samples", _TIMES, remedy="Sample at least {} times faster"),
    ("unresolved", "faint"): Concern("τ cannot be told from zero", _TIMES, remedy=RECORD_LONGER),
    ("short_record", ""): Concern(
        "the record is so short that its errors are themselves uncertain",
        qualifies=_ALL,
        remedy=f"{RECORD_LONGER}, for 5% on Δ(0)",
    ),
    ("short_record", "few_scales"): Concern(
        "the front spans too few scales",
        OF_FRONT,
        remedy="Film a view that is at least three times as wide, in pixels",
    ),
    ("noisy", "few_scales"): Concern(
        "the roughness is hidden by noise", OF_FRONT, remedy="Film at three times the magnification or more"
    ),
    ("short_record", "short_sweeps"): Concern(
        "the sweeps are short", qualifies=_HEIGHT, remedy="Make each sweep {} times longer"
    ),
    ("nonstationary", "changing"): Concern(
        "the sample changes along the record, so values are averages",
        qualifies=_ALL,
        remedy="Analyse the early and the late half apart, or run the sample in before you record",
    ),
    ("nonstationary", "outlier"): Concern(
        "a sweep is unlike the others", qualifies=_SCALE, remedy="Leave out the sweeps that the warning names"
    ),
    ("nonstationary", ""): Concern(
        "the signal is not steady", _HEIGHT, ("slope", "s_m", *_TIMES), "Keep only a steady part of the run"
    ),
    ("slow_tail", "open_ended"): Concern(
        "the response has a tail that outlasts what can be seen, so τ is a lower bound",
        _TIMES,
        remedy="Drive at least three times more slowly, so that the tail ends between slips",
    ),
    ("methods_disagree", "tau"): Concern(
        "the methods disagree on τ",
        ("tau",),
        remedy=MEASURE_RESPONSE,
    ),
    ("slow_tail", "no_family"): Concern("no model of the response fits", qualifies=_ALL),
    ("slow_tail", "rise"): Concern("the response is no exponential", qualifies=("tau",)),
    ("ringing", "mixed"): Concern("the parts do not share one response", qualifies=("slope", *_TIMES)),
    ("methods_disagree", "stiffness"): Concern(
        "the stated stiffness is not that seen while stuck",
        ("s_m",),
        ("slope", "rho"),
        "Check the stiffness, the speed and their units. No new run may be needed",
    ),
    ("methods_disagree", ""): Concern("two estimates disagree", qualifies=(*_ALL, *OF_FRONT)),
    ("ac_coupled", ""): Concern("a high-pass distorts the signal", qualifies=_ALL, remedy=_DC),
    ("noisy", "long_memory"): Concern(
        "correlated noise hides the start of the cusp",
        qualifies=_TIMES,
        remedy="Widen the bandwidth of the instrument at least threefold",
    ),
    ("noisy", ""): Concern("strong noise could hide a bias", qualifies=_TIMES),
    ("uneven_sampling", "interpolated"): Concern(
        "uneven samples were interpolated, which adds to τ", qualifies=_TIMES
    ),
    ("clocks_disagree", ""): Concern("two clocks disagree", qualifies=("slope", "rho", "s_m", *_TIMES)),
    ("assumed_unit", ""): Concern("a unit was assumed", qualifies=(*_SCALE, *_TIMES, "correlation_length")),
}


def _sized(concern: Concern, size: float) -> Concern:
    if "{:" in concern.remedy and size:
        return replace(concern, remedy=concern.remedy.format(size))
    number = f"{max(size, 2):,.0f}" if size else concern.unsized
    return replace(concern, remedy=concern.remedy.replace("{:.0%}", "{}").format(number))


def concerns_of(notes: Iterable[Note]) -> list[Concern]:
    """The gravest first, each with the size of its remedy."""
    sizes: dict[tuple[str, str], float] = {}
    for note in notes:
        key = (note.code, note.kind if (note.code, note.kind) in _CONCERNS else "")
        sizes[key] = max(sizes.get(key, 0.0), note.size)
    return [_sized(concern, sizes[key]) for key, concern in _CONCERNS.items() if key in sizes]
