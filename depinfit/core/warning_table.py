"""The one table of warnings: what each means for the numbers, and what to do about it.

The verdict, the report and the manual all read it. Raise one as `Warn.CLIPPED.note(message)`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, unique

from depinfit.core.notes import Note

SHAPE = ("shape_ratio", "two_loop")
HEIGHT = ("delta0", "rho", *SHAPE)
SCALE = ("delta0", "rho", "slope", "s_m")
TIMES = ("tau", "tau_tilde")
CUSP = ("slope", "s_m", *TIMES)
ALL = (*SCALE, *TIMES, *SHAPE)
OF_FRONT = ("zeta", "correlation_length")
_WITH_UNITS = (*SCALE, *TIMES, "correlation_length")

RECORD_LONGER = "Record {} times longer"
MORE_CYCLES = "Record {} times as many cycles"
WHOLE_SWEEPS = "Record more cycles, and analyse them with `depinfit experiment`, which uses all of each sweep"
MOST_ADVISED = 50
"""No experiment can be changed by a larger factor, and no estimate of one is worth its digits."""
DRIVE_SLOWER = "Drive {} times more slowly, over the same travel"
MEASURE_RESPONSE = "Measure the response to a small step of the drive, and give it as the response"
AGAINST_WANDER = "Steady the instrument if it drifts, or keep a uniform part of the sample if that varies"
AGAINST_RINGING = (
    "Tap the sensor, and damp or stiffen it if it rings alike. Otherwise compare with ringing=False"
)
_RECORD_DC = "Record the coil DC-coupled, or with a high-pass that is at least ten times slower"


def times(factor: float) -> str:
    """A factor as advice gives it."""
    return f"over {MOST_ADVISED}" if factor > MOST_ADVISED else f"{max(factor, 2):.0f}"


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One case of a warning. Users' programs test its `code`, and `kind` tells apart the cases of a code.

    It `spoils` some quantities, and `qualifies` others in a way that no error bar shows. `spoils` has no
    default, so that no warning is harmless by omission. The verdict gives `cause` as the reason, or else the
    title. In `remedy`, the size of the note fills in "{}" as a factor, or "{share}" as a percentage. The
    verdict advises an `urgent` remedy ahead of any gain in the error budget. `for_cycles` replaces the remedy
    where the sweeps are branches of a loop, and `out_of_reach` does where the factor is too large.
    """

    code: str
    kind: str = ""
    title: str
    seen: str
    remedy: str
    spoils: tuple[str, ...]
    qualifies: tuple[str, ...] = ()
    cause: str = ""
    urgent: bool = True
    for_cycles: str = ""
    out_of_reach: str = ""

    @property
    def reason(self) -> str:
        return self.cause or self.title[0].lower() + self.title[1:]

    def advice(self, size: float = 0.0, *, is_film: bool = False, is_cycled: bool = False) -> str:
        """The remedy, with its blanks filled in."""
        if size > MOST_ADVISED and self.out_of_reach:
            return self.out_of_reach
        return (self.for_cycles if is_cycled and self.for_cycles else self.remedy).format(
            times(size) if size else "several",
            share=f"{size:.0%}" if size else "much",
            check="Check that the traced lines follow the front"
            if is_film
            else "Check that this is the right column and kind of signal",
        )


@unique
class Warn(Enum):
    """Every warning, with the gravest first."""

    value: Entry

    def note(self, message: str, size: float = 0.0) -> Note:
        """`size` is the number on which the remedy rests, such as a factor."""
        return Note(self.value.code, message, self.value.kind, size)

    @classmethod
    def of(cls, note: Note) -> Warn:
        """The entry of a note. One from a later version's file may be of a case that is not known here."""
        cases = {warn.value.kind: warn for warn in cls if warn.value.code == note.code}
        return cases.get(note.kind) or cases.get("") or cls.UNKNOWN

    UNSPLIT_CYCLES = Entry(
        code="nonstationary",
        kind="cycles",
        title="The record holds cycles",
        seen="The analysis failed, and the signal goes back and forth with a period",
        remedy="Use `depinfit experiment` with --drive or --cycles. No new run is needed",
        cause="the branches of cycles were taken for one run",
        spoils=ALL,
    )
    MIXED_SPEEDS = Entry(
        code="nonstationary",
        kind="mixed_speeds",
        title="The sweeps differ in speed",
        seen="The drive is over 10% faster in one sweep than in another",
        remedy="Use `depinfit experiment`, which fits all speeds together. No new run is needed",
        spoils=ALL,
    )
    NO_SLIPS = Entry(
        code="no_slips",
        title="There are no slips",
        seen="The signal is smooth, or looks the same backwards in time",
        remedy="{check}. If so, the sample does not move in jerks here: drive it at least ten times "
        "more slowly, or with a softer spring",
        cause="the signal shows no slips",
        spoils=ALL,
    )
    OSCILLATING = Entry(
        code="oscillating",
        title="The signal oscillates",
        seen="Δ_v swings back by over 40%",
        remedy="Drive at least ten times more slowly, or add damping, until the slips are irregular",
        cause="the motion oscillates, which depinning does not describe",
        spoils=ALL,
    )
    NO_CUSP = Entry(
        code="no_cusp",
        title="There is no cusp",
        seen="The signal is white noise, or Δ_v is smooth",
        remedy="{check}. If so, sample at least 20 times faster, or reduce the noise",
        cause="the correlator has no cusp",
        spoils=ALL,
    )
    NO_DRIVE = Entry(
        code="no_drive",
        title="There is no steady drive",
        seen="A filmed front does not advance steadily against a spring",
        remedy="For Δ(w), pull the front at a steady speed against a spring, such as a field gradient or "
        "gravity, over at least 150 correlation lengths, and state that speed and stiffness",
        cause="no spring drives the front steadily",
        spoils=ALL,
    )
    WRONG_SPEED = Entry(
        code="nonstationary",
        kind="wrong_speed",
        title="The stated speed is not the one seen",
        seen="A velocity, a position or the drive does not advance at v",
        remedy="Correct the speed or its unit, or leave it out to have it measured. No new run is needed",
        cause="the signal does not advance at the stated speed",
        spoils=SCALE,
    )
    CLIPPED = Entry(
        code="clipped",
        title="The signal is clipped",
        seen="Samples lie at the end of the instrument's range",
        remedy="Double the range of the instrument, or halve its gain",
        cause="the largest events are clipped",
        spoils=ALL,
    )
    OVERLOADED = Entry(
        code="clipped",
        kind="missing",
        title="The extremes are missing",
        seen="Gaps or markers of an overload lie at one end of the signal's range",
        remedy="Double the range of the instrument, and filter out no outliers",
        cause="the largest events are missing",
        spoils=ALL,
    )
    WRAPPED = Entry(
        code="clipped",
        kind="wrapped",
        title="The integers wrap round",
        seen="The signal jumps from one end of its range to the other",
        remedy="Read the integers with their right type and sign. If they overflowed, halve the gain",
        cause="the signal wraps round at the ends of its range",
        spoils=ALL,
    )
    HIGHPASS_REMAINS = Entry(
        code="ac_coupled",
        kind="unusable",
        title="A high-pass distorts the signal",
        seen="A coil's high-pass could not be divided out",
        remedy=_RECORD_DC,
        cause="a high-pass has distorted the signal",
        spoils=ALL,
    )
    COIL_NEVER_RESTS = Entry(
        code="too_fast",
        kind="no_rest",
        title="The coil never rests",
        seen="The pulses of a coil leave no quiet time between them",
        remedy="Record the coil with the drive off, and give that level as the baseline",
        cause="the coil never rests, so its baseline is not known",
        spoils=SCALE,
    )
    OFF_PEAK = Entry(
        code="nonstationary",
        kind="envelope",
        title="The window is off the peak of the envelope",
        seen="The mean signal of a cycled coil is under 95% of that at its peak",
        remedy="Use `depinfit experiment`, which follows the envelope. No new run is needed",
        cause="the gain was set where the wall is slower than the drive",
        spoils=HEIGHT,
        qualifies=CUSP,
    )
    CHANGING_SPEED = Entry(
        code="nonstationary",
        kind="changing_speed",
        title="The speed changes",
        seen="The mean velocity changes along the record",
        remedy="Hold the speed within 15%, or keep only the steady part with a window",
        cause="the mean velocity changes along the record",
        spoils=HEIGHT,
        qualifies=CUSP,
    )
    RELATION_FAILS = Entry(
        code="methods_disagree",
        kind="relation",
        title="Two channels disagree",
        seen="Channels that were measured apart break a relation between their correlators",
        remedy="Check the stiffness, the friction and the gain of each channel. No new run may be needed",
        cause="two channels contradict each other",
        spoils=SCALE,
    )
    SPEEDS_DISAGREE = Entry(
        code="methods_disagree",
        kind="speeds",
        title="The speeds disagree",
        seen="The results at several speeds lie on no line",
        remedy="Replace the fastest run by one at half the slowest speed",
        spoils=ALL,
    )
    FAR_TOO_FAST = Entry(
        code="too_fast",
        kind="saturated",
        title="The drive is far too fast",
        seen="The fitted rounding τv is over 20% of ρ, so the true one may be far wider",
        remedy=DRIVE_SLOWER,
        cause="the drive is far too fast to be unfolded",
        spoils=(*SCALE, "tau", *SHAPE),
        qualifies=("tau_tilde",),
    )
    CHANGES_ALONG_SWEEPS = Entry(
        code="nonstationary",
        kind="along_sweeps",
        title="Δ changes along the sweeps",
        seen="The jerks are over 1.5 times as strong in one part of the sweeps as in another",
        remedy="Use `depinfit experiment`, which measures Δ at each place. No new run is needed",
        cause="Δ changes along the sweeps, so values are averages",
        spoils=(),
        qualifies=ALL,
    )
    TOO_FAST = Entry(
        code="too_fast",
        title="The drive is too fast",
        seen="The rounding τv is over 15% of ρ, or avalanches merge",
        remedy=DRIVE_SLOWER,
        cause="the drive is so fast that events overlap",
        spoils=SHAPE,
        qualifies=(*SCALE, *TIMES),
    )
    NO_PLATEAU = Entry(
        code="nonstationary",
        kind="no_level",
        title="The correlator never levels off",
        seen="Δ_v keeps falling out to half a sweep",
        remedy="If the force is a random walk (ABBM), quote the slope, since no length gives it a Δ(0). "
        "Otherwise record at least 10 times longer, without drift",
        for_cycles="If the force is a random walk (ABBM), quote the slope, since no record gives it a Δ(0). "
        "Otherwise use `depinfit experiment`, which removes the mean curve and uses all of each sweep",
        spoils=HEIGHT,
    )
    NO_PLATEAU_IN_SWEEP = Entry(
        code="nonstationary",
        kind="no_level_in_sweep",
        title="The correlator does not level off within a sweep",
        seen="In an experiment, the part of a sweep that is used spans under 20 correlation lengths",
        remedy="If the force is a random walk (ABBM), quote the slope, since no record gives it a Δ(0). "
        "If not, widen any window, or shorten ρ by a stiffer spring or a stronger demagnetising field",
        spoils=HEIGHT,
    )
    SLOW_WANDER = Entry(
        code="nonstationary",
        kind="wander",
        title="The signal wanders slowly",
        seen="Δ_v levels off above zero, as when the instrument drifts or the sample has layers",
        remedy=f"{AGAINST_WANDER}. The wander makes up {{share}} of the variance",
        spoils=HEIGHT,
    )
    QUICK_WANDER = Entry(
        code="nonstationary",
        kind="quick_wander",
        title="The signal wanders quickly",
        seen="The level wanders over a few correlation lengths, through the instrument or the sample",
        remedy=f"{AGAINST_WANDER}, until the wander takes at least {{}} times more travel",
        for_cycles="Use `depinfit experiment`, which removes the curve that the cycles share",
        cause="wander cannot be told from the tail of Δ",
        spoils=HEIGHT,
    )
    TAU_UNRESOLVED = Entry(
        code="unresolved",
        title="τ is not resolved",
        seen="τ is under two samples, so the message gives only a bound",
        remedy="Sample at least {} times faster",
        cause="τ is under two samples",
        spoils=TIMES,
    )
    TAU_FAINT = Entry(
        code="unresolved",
        kind="faint",
        title="τ cannot be told from zero",
        seen="τ is smaller than its own error",
        remedy=RECORD_LONGER,
        for_cycles=MORE_CYCLES,
        out_of_reach=MEASURE_RESPONSE,
        spoils=TIMES,
    )
    SHORT_RECORD = Entry(
        code="short_record",
        title="The record is short",
        seen="The record spans under 150 correlation lengths, or has few events or frames",
        remedy=f"{RECORD_LONGER}, for 5% on Δ(0)",
        for_cycles=f"{MORE_CYCLES}, for 5% on Δ(0)",
        spoils=(),
        cause="the record is so short that its errors are themselves uncertain",
        qualifies=ALL,
    )
    FEW_SCALES = Entry(
        code="short_record",
        kind="few_scales",
        title="The front spans too few scales",
        seen="The view is too narrow for a power law",
        remedy="Film a view that is at least three times as wide, in pixels",
        spoils=OF_FRONT,
    )
    ROUGHNESS_IN_NOISE = Entry(
        code="noisy",
        kind="few_scales",
        title="The roughness is hidden by noise",
        seen="The structure factor of a front is flat",
        remedy="Film at three times the magnification or more",
        spoils=OF_FRONT,
    )
    FAILED_TRACE = Entry(
        code="bad_trace",
        kind="failed",
        title="The trace mostly failed",
        seen="Over half of a film's heights are missing, or come from columns with several edges",
        remedy="Give crop, to keep only the part of the picture that the front crosses",
        spoils=(*ALL, *OF_FRONT),
    )
    ISLANDS = Entry(
        code="bad_trace",
        kind="islands",
        title="Islands or dust alter the heights",
        seen="Over 2% of a film's heights come from columns with several edges",
        remedy="Look at the traced frames, and crop away any dust",
        spoils=(),
        qualifies=OF_FRONT,
    )
    SHORT_SWEEPS = Entry(
        code="short_record",
        kind="short_sweeps",
        title="The sweeps are short",
        seen="A sweep spans under 15 correlation lengths",
        remedy="Make each sweep {} times longer",
        for_cycles=WHOLE_SWEEPS,
        spoils=(),
        qualifies=HEIGHT,
    )
    SAMPLE_CHANGES = Entry(
        code="nonstationary",
        kind="changing",
        title="The sample changes",
        seen="The jerks grow or shrink along the record or over the sweeps, as they also do if a gain drifts",
        remedy="Analyse the early and the late half apart, or run the sample in before you record",
        spoils=(),
        cause="the jerks change along the record, so values are averages",
        qualifies=ALL,
    )
    OUTLYING_SWEEP = Entry(
        code="nonstationary",
        kind="outlier",
        title="A sweep is unlike the others",
        seen="Δ(0) in one sweep lies far from that in the others",
        remedy="Leave out the sweeps that the warning names",
        spoils=(),
        qualifies=SCALE,
    )
    UNTRAINED = Entry(
        code="nonstationary",
        kind="training",
        title="The sample is still training",
        seen="Under three sweeps of a branch follow the first cycles, in which the sample softens",
        remedy="Record more cycles, so that the first can be left out",
        spoils=(),
        qualifies=ALL,
    )
    JERKS_REPEAT = Entry(
        code="nonstationary",
        kind="memory",
        title="The jerks repeat from cycle to cycle",
        seen="Successive sweeps of a branch have over a fifth of their jerks in common",
        remedy="Renew the disorder between cycles, or use several samples",
        spoils=HEIGHT,
        qualifies=ALL,
    )
    NOT_STEADY = Entry(
        code="nonstationary",
        title="The signal is not steady",
        seen="Any of these, in a file from version 0.1",
        remedy="Keep only a steady part of the run",
        spoils=HEIGHT,
        qualifies=CUSP,
    )
    ENDLESS_TAIL = Entry(
        code="slow_tail",
        kind="open_ended",
        title="The response has a long tail",
        seen="The creep after a slip goes on until the next one",
        remedy="Drive at least three times more slowly, so that the tail ends between slips",
        cause="the response has a tail that outlasts what can be seen, so τ is a lower bound",
        spoils=TIMES,
    )
    TAUS_DISAGREE = Entry(
        code="methods_disagree",
        kind="tau",
        title="The methods disagree on τ",
        seen="Their estimates of τ are over 30% apart",
        remedy=MEASURE_RESPONSE,
        spoils=("tau",),
    )
    NO_RESPONSE_FITS = Entry(
        code="slow_tail",
        kind="no_family",
        title="No model of the response fits",
        seen="Every model leaves a pattern in the residuals",
        remedy=MEASURE_RESPONSE,
        spoils=(),
        qualifies=ALL,
        urgent=False,
    )
    RESPONSE_RISES = Entry(
        code="slow_tail",
        kind="rise",
        title="The response is no exponential",
        seen="The response rises before it falls, as with inertia or behind a filter",
        remedy="Give the instrument's filter as lowpass, if you know it",
        spoils=(),
        qualifies=("tau",),
        urgent=False,
    )
    EDDIES_NOT_ABBM = Entry(
        code="slow_tail",
        kind="eddy",
        title="The eddy model is only approximate here",
        seen="Eddy currents were fitted, but Δ levels off, so the sample does not follow the ABBM model",
        remedy="Quote τ̃, and not the eddy time or share",
        cause="the eddy model holds only for ABBM, and this Δ levels off",
        spoils=(),
        qualifies=("tau",),
        urgent=False,
    )
    MIXED_RESPONSES = Entry(
        code="ringing",
        kind="mixed",
        title="The parts do not share one response",
        seen="Merged parts were corrected for different ringing",
        remedy="Load the parts as the sweeps of one record",
        spoils=(),
        qualifies=("slope", *TIMES),
        urgent=False,
    )
    STIFFNESS_DISAGREES = Entry(
        code="methods_disagree",
        kind="stiffness",
        title="The stiffness is not the one seen",
        seen="The stated m² is not the slope of the force while stuck",
        remedy="Check the stiffness, the speed and their units. No new run may be needed",
        cause="the stated stiffness is not that seen while stuck",
        spoils=("s_m",),
        qualifies=("slope", "rho"),
    )
    EVENTS_MISS_THE_CUSP = Entry(
        code="methods_disagree",
        kind="events",
        title="The events do not match the cusp",
        seen="S_m from the events is not that from the cusp, as when events are merged, split or missed",
        remedy="Use S_m from the cusp. For a force, check the stiffness too",
        spoils=(),
        qualifies=("s_m",),
        urgent=False,
    )
    ESTIMATES_DISAGREE = Entry(
        code="methods_disagree",
        title="Two estimates disagree",
        seen="Two fits of a front's roughness differ",
        remedy="Check the constants and the gains",
        spoils=(),
        qualifies=(*ALL, *OF_FRONT),
        urgent=False,
    )
    HIGHPASS = Entry(
        code="ac_coupled",
        title="A high-pass distorts the signal",
        seen="A coil dips below its baseline after each pulse. The filter was divided out",
        remedy=_RECORD_DC,
        spoils=(),
        qualifies=ALL,
    )
    NOISE_HIDES_CUSP = Entry(
        code="noisy",
        kind="long_memory",
        title="Noise hides the start of the cusp",
        seen="Noise, or a fast motion of the sample, is correlated over a time near τ",
        remedy="Widen the bandwidth of the instrument at least threefold",
        spoils=(),
        cause="correlated noise hides the start of the cusp",
        qualifies=TIMES,
    )
    NOISY = Entry(
        code="noisy",
        title="The noise is strong",
        seen="Noise has over 25% of the signal's variance, or hides many events",
        remedy="Give a record with the drive off as the background",
        spoils=(),
        cause="strong noise could hide a bias",
        qualifies=TIMES,
        urgent=False,
    )
    INTERPOLATED = Entry(
        code="uneven_sampling",
        kind="interpolated",
        title="Uneven samples were interpolated",
        seen="The steps in time are uneven. This matters if τ is under five of the longest",
        remedy="Record at a fixed rate",
        spoils=(),
        cause="uneven samples were interpolated, which adds to τ",
        qualifies=TIMES,
        urgent=False,
    )
    CLOCKS_DISAGREE = Entry(
        code="clocks_disagree",
        title="Two clocks disagree",
        seen="The step is over 2% from a stated rate or another clock",
        remedy="Give dt, time or time_unit",
        spoils=(),
        qualifies=("slope", "rho", "s_m", *TIMES),
        urgent=False,
    )
    ASSUMED_UNIT = Entry(
        code="assumed_unit",
        title="A unit was assumed",
        seen="A unit was guessed or relabelled",
        remedy="Give time_unit, unit or length_unit, or v with its unit",
        spoils=(),
        qualifies=_WITH_UNITS,
        urgent=False,
    )
    ASSUMED_SECONDS = Entry(
        code="assumed_unit",
        kind="seconds",
        title="A unit was assumed",
        seen="The times of a film state no unit, and were taken as seconds",
        remedy="Give the time between frames as dt",
        spoils=(),
        qualifies=_WITH_UNITS,
        urgent=False,
    )
    UNKNOWN = Entry(
        code="unknown",
        title="A warning is not known to this version",
        seen="A stored result has a warning of a later version",
        remedy="Update depinfit",
        spoils=(),
        qualifies=(*ALL, *OF_FRONT),
    )
    # These tell of a fault that was undone or is in the error budget, or of how a file was read.
    HUM = Entry(
        code="hum",
        title="Mains hum",
        seen="Lines of the mains were subtracted",
        remedy="Compare with hum=False",
        spoils=(),
    )
    VIBRATION = Entry(
        code="vibration",
        title="Vibration",
        seen="Another line or a narrow band was taken out. It may be the set-up's or the sample's own",
        remedy="See whether it stays with the drive off. If not, compare with vibration=False",
        spoils=(),
    )
    CORRELATED_NOISE = Entry(
        code="correlated_noise",
        title="The noise has memory",
        seen="Fluctuations with memory were measured apart from the slips, and taken out as noise",
        remedy="Compare with correlated_noise=False, or give a background",
        spoils=(),
    )
    RINGING = Entry(
        code="ringing",
        title="The signal rings",
        seen="A resonance of the sensor, its mount or the sample follows the slips, and was divided out",
        remedy=AGAINST_RINGING,
        spoils=(),
    )
    SLOW_TAIL = Entry(
        code="slow_tail",
        title="The response is not one exponential",
        seen="The response has two times, and τ is its mean time",
        remedy="Read result.instrument, and give the response if you know it",
        spoils=(),
    )
    TRIMMED = Entry(
        code="trimmed",
        title="Parts of the run were left out",
        seen="Idle time, a first loading, a pause, a stop, a fracture or a lasting jump was left out",
        remedy="Check the times named. A window or trim=False overrules them",
        spoils=(),
    )
    SPIKES = Entry(
        code="spikes",
        title="Spikes",
        seen="Outliers of one to three samples were replaced",
        remedy="Compare with spikes=False, in case they were events",
        spoils=(),
    )
    GAPS = Entry(
        code="gaps",
        title="Gaps",
        seen="Samples, frames or files are missing or unreadable",
        remedy="Check that the losses have nothing to do with the signal",
        spoils=(),
    )
    REPEATED_DATA = Entry(
        code="repeated_data",
        title="Data given twice",
        seen="A sweep or a record repeats the samples of another, and is left out",
        remedy="Check that no other run was meant in its place",
        spoils=(),
    )
    UNEVEN_SAMPLING = Entry(
        code="uneven_sampling",
        title="Uneven sampling",
        seen="The stamps restart or pause, or the frames of a film are uneven",
        remedy="Record at a fixed rate",
        spoils=(),
    )
    TRUNCATED = Entry(
        code="truncated",
        title="The file is cut short",
        seen="A file ends in mid-record, and all that was whole was read",
        remedy="Copy the file again. For raw samples, check dtype, n_channels and skip_bytes",
        spoils=(),
    )
    CUT_SWEEP = Entry(
        code="truncated",
        kind="sweep",
        title="A sweep is cut short",
        seen="A recording of cycles starts or ends within a sweep, which was left out",
        remedy="Nothing: the other sweeps are not affected",
        spoils=(),
    )
    CHANGED_SETTINGS = Entry(
        code="changed_settings",
        title="The settings changed during the run",
        seen="TDMS segments differ in step or scale, and each was read with its own",
        remedy="If the last value was a correction, defragment the file",
        spoils=(),
    )
    ASSUMED_LAYOUT = Entry(
        code="assumed_layout",
        title="The layout was assumed",
        seen="The axis of time in a film, or a first row or column of heights, was guessed",
        remedy="Save a vector t beside the frames, or give the table headings",
        spoils=(),
    )
    ASSUMED_DIRECTION = Entry(
        code="assumed_direction",
        title="The direction was assumed",
        seen="A filmed front does not advance steadily, so its direction was guessed",
        remedy="Give the direction",
        spoils=(),
    )
    ASSUMED_ORDER = Entry(
        code="assumed_direction",
        kind="order",
        title="The order of the pictures was assumed",
        seen="Their names hold only a value that is no time, such as a field, which was taken to rise",
        remedy="Number the pictures",
        spoils=(),
    )
    NARROW_VIEW = Entry(
        code="narrow_view",
        title="The view is narrow",
        seen="The view is a few correlation lengths wide, so values are most likely low",
        remedy="Film a longer stretch, or give whole_line=True if that is all of the front",
        spoils=(),
    )
    DOUBTFUL_FIT = Entry(
        code="doubtful_fit",
        title="The errors of your own fit may not hold",
        seen="The model is rejected or ends on a bound, the blocks are few, or the curve is in doubt",
        remedy="Look at the plot of the fit, and follow the message",
        spoils=(),
    )
    METHOD_FALLBACK = Entry(
        code="method_fallback",
        title="Another method was used",
        seen="The record lacks the boundary layer or the response that the chosen method needs",
        remedy="Quote the values as those of the forward fit",
        spoils=(),
    )


def concerns_of(notes: Iterable[Note], *, is_film: bool = False, is_cycled: bool = False) -> list[Entry]:
    """The entries of the notes, with the gravest first and each remedy filled in."""
    sizes: dict[Warn, float] = {}
    for note in notes:
        sizes[Warn.of(note)] = max(sizes.get(Warn.of(note), 0.0), note.size)
    return [
        replace(warn.value, remedy=warn.value.advice(sizes[warn], is_film=is_film, is_cycled=is_cycled))
        for warn in Warn
        if warn in sizes
    ]
