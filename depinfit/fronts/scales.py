"""The options that give fronts their lengths, times and drive. They overrule what a file states."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from depinfit.core.arguments import Measure, as_text, measure_in
from depinfit.core.conversion import factor, is_label, powers_of, require_factor
from depinfit.core.errors import InputError, require_choice, require_positive
from depinfit.core.notes import Note, Step
from depinfit.core.option_schema import options_of
from depinfit.core.options import FrontOptions
from depinfit.core.plain import plain
from depinfit.core.units import Units, per
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import PIXEL, length_label, pixel_size
from depinfit.loaders.labels import hertz_in, seconds_in
from depinfit.results.fronts import Fronts

STEPS = frozenset({"dt", "rate", "dw"})
AGREEMENT = 0.02
"""The share by which a given scale may differ from a stated one. Both are often rounded."""
_KINDS = {"pixel": "m", "dx": "m", "dw": "m", "dt": "s", "rate": "1/s", "v": "m/s"}


def checked_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given, as JSON values. All that needs no source is refused here, before any tracing."""
    known = options_of(FrontOptions)
    given = {name: plain(as_text(value)) for name, value in arguments.items() if value is not None}
    for name, value in given.items():
        flag = f"{name} (--{name.replace('_', '-')})"
        if known[name].measures:
            measure = measure_in(value)
            require_positive(flag, measure.number if measure else arguments[name], or_zero=name == "v")
            unit = measure.unit if measure else ""
            unit = pixel_size(1.0, unit)[1] if name == "pixel" else unit
            if name in _KINDS and unit and not is_label(unit) and not (name == "rate" and _hertz(unit)):
                require_factor(unit, _KINDS[name], f"{name} = {value!r}")
        elif name == "direction":
            require_choice(flag, value, known[name].words)
        elif name in ("comoving", "whole_line") and not isinstance(value, bool):
            raise InputError(f"{flag} is {value!r}. Give True or False.")
        elif name == "dataset" and not isinstance(value, str):
            raise InputError(f"{flag} is {value!r}. Give the name of an array, as text.")
        elif name == "crop" and not (
            isinstance(value, list)
            and len(value) == 4
            and all(isinstance(n, numbers.Integral) for n in value)
        ):
            raise InputError(f"{flag} is {value!r}. Give four whole numbers: top, bottom, left and right.")
    if len(steps := sorted(given.keys() & STEPS)) > 1:
        raise InputError(f"{' and '.join(steps)} each set the step between frames. Give only one of them.")
    return given


def _measure(value: Any) -> Measure:
    return measure_in(value) or Measure(float(value), "")


def _hertz(unit: str) -> float | None:
    return 1.0 if unit.lower() in ("fps", "frames/s") else hertz_in(unit)


def given_seconds(given: Mapping[str, Any]) -> float | None:
    """The time between frames that dt or rate gives, with a bare number taken as seconds."""
    number, unit = _measure(given.get("dt") or given.get("rate") or 0)
    number *= (seconds_in(unit, any_case=False) if "dt" in given else _hertz(unit)) or 1
    return (number if "dt" in given else 1 / number) if number else None


def _number(given: Mapping[str, Any], name: str, unit: str) -> float:
    number, given_unit = _measure(given[name])
    fix = "Give it in a unit of that kind."
    if PIXEL in powers_of(unit) or "[w]" in unit:
        fix = "Give the size of a pixel as pixel (--pixel), which is '1 um' for heights that are in µm."
    elif "frame" in unit:
        fix = "Give the time between frames as dt (--dt)."
    given_unit = "/".join(map(length_label, given_unit.split("/")))
    gain = factor(given_unit, unit) if given_unit else 1.0
    if gain is None:
        raise InputError(f"{name} = {given[name]!r} cannot be converted to {unit}. {fix}")
    return number * gain


def _logged(fronts: Fronts, name: str) -> Mapping[str, Any]:
    return next((step.details for step in reversed(fronts.steps) if step.name == name), {})


def _with(fronts: Fronts, step: Step, note: Note | None = None, **changes: Any) -> Fronts:
    return replace(
        fronts, steps=(*fronts.steps, step), notes=fronts.notes + ((note,) if note else ()), **changes
    )


def _differs(given: float, stated: float) -> bool:
    return not math.isclose(given, stated, rel_tol=AGREEMENT)


def _disagreement(name: str, given: str, stated: str, origin: str) -> Note:
    return (Warn.CLOCKS_DISAGREE if name == "dt" else Warn.ASSUMED_UNIT).note(
        f"{name} is given as {given}, but it is {stated} by {origin}. The given one is used, and every "
        f"{'time' if name == 'dt' else 'length'} scales with it. If it is wrong, leave it out."
    )


def with_options(fronts: Fronts, given: Mapping[str, Any], *, x_unit: str = "", stride: float = 1) -> Fronts:
    """`x_unit` is that of dx, where the heights have another. A frame stands for `stride` stored ones."""
    dx = fronts.dx
    if "pixel" in given:
        fronts = _with_pixel(fronts, _measure(given["pixel"]))
    unit = fronts.units.length
    if x_unit and x_unit != PIXEL and (gain := factor(x_unit, unit)):
        fronts = replace(fronts, dx=dx * gain)
    elif x_unit and not (x_unit == PIXEL and "pixel" in given) and "dx" not in given:
        raise InputError(f"x is in {x_unit}, and the heights in {unit}. Give pixel (--pixel) or dx (--dx).")
    if "dx" in given:
        dx, origin = _number(given, "dx", unit), _logged(fronts, "columns").get("origin")
        note = _disagreement("dx", f"{dx:.6g} {unit}", f"{fronts.dx:.6g} {unit}", str(origin))
        step = Step("columns", f"{dx:.6g} {unit} between columns, as given", {"dx": dx, "unit": unit})
        fronts = _with(fronts, step, note if origin and _differs(dx, fronts.dx) else None, dx=dx)
    if given.keys() & {"dt", "rate"}:
        fronts = _with_time(fronts, given, stride)
    if "dw" in given:
        dw = _number(given, "dw", unit) * stride
        step = Step("drive", f"w advances by {dw:.6g} {unit} a frame, as given", {"dw": dw, "unit": unit})
        units = replace(fronts.units, time="s") if fronts.axis == "frame" else fronts.units
        v = None if fronts.axis == "frame" else fronts.v
        fronts = _with(_stepped(fronts, dw), step, axis="drive", units=units, v=v)
    if "v" in given:
        is_still = _measure(given["v"]).number == 0
        fronts = replace(
            fronts, v=0.0 if is_still else _number(given, "v", per(unit, fronts.units.time) or "1")
        )
    if "m2" in given:
        fronts = _with_stiffness(fronts, given)
    fronts = replace(fronts, **{name: given[name] for name in ("comoving", "whole_line") if name in given})
    if fronts.v == 0 and fronts.axis != "drive":
        raise InputError("At v = 0 time says nothing about w. Give the advance of w per frame as dw (--dw).")
    if fronts.comoving and not fronts.v and fronts.axis != "drive":
        raise InputError("A comoving camera does not see how fast the drive is. Give v (--v) or dw (--dw).")
    return fronts


def _stepped(fronts: Fronts, step: float) -> Fronts:
    gain = step / fronts.step
    return replace(fronts, step=step, sweeps=tuple(replace(s, start=s.start * gain) for s in fronts.sweeps))


def _with_pixel(fronts: Fronts, pixel: Measure) -> Fronts:
    old, logged = fronts.units.length, _logged(fronts, "pixel")
    if not logged and not is_label(old):
        raise InputError(
            f"The heights are in {old} already, and pixel (--pixel) would multiply them. Leave it out, and "
            "give the distance between columns as dx (--dx)."
        )
    pixel = Measure(*pixel_size(*pixel))
    unit = pixel.unit or (Units.length if old == PIXEL else old)
    if not is_label(unit):
        require_factor(unit, "m", "pixel")
    stated, same = logged.get("size", 1.0), factor(old, unit) if logged and not is_label(old) else None
    gain, note = pixel.number / stated, None
    if same and "origin" in logged and _differs(pixel.number, stated * same):
        note = _disagreement("pixel", f"{pixel.number:.6g} {unit}", f"{stated:.6g} {old}", logged["origin"])
    drive = same or gain  # A speed that was known in real units is not changed by a corrected pixel.
    if fronts.axis == "drive":
        fronts = _stepped(fronts, fronts.step * drive)
    return _with(
        fronts,
        Step("pixel", f"{pixel.number:.6g} {unit}, as given", {"size": pixel.number, "unit": unit}),
        note,
        sweeps=tuple(replace(sweep, heights=sweep.heights * gain) for sweep in fronts.sweeps),
        dx=float(f"{fronts.dx * gain:.15g}"),
        v=fronts.v and fronts.v * drive,
        m2=fronts.m2 and fronts.m2 / drive**2,
        friction=fronts.friction and fronts.friction / drive**2,
        units=replace(fronts.units, length=unit),
        truth=fronts.truth if gain == 1 else None,
    )


def _with_time(fronts: Fronts, given: Mapping[str, Any], stride: float) -> Fronts:
    name = "dt" if "dt" in given else "rate"
    number, given_unit = _measure(given[name])
    old, old_dt = fronts.units.time, fronts.dt or fronts.step
    unit = "s" if given_unit or old == "frame" else old
    known = _hertz(given_unit) if name == "rate" else seconds_in(given_unit, any_case=False)
    number = number * known if known else _number(given, name, unit if name == "dt" else per("1", unit))
    dt, logged, note = number if name == "dt" else 1 / number, _logged(fronts, "time"), None
    is_stated = fronts.axis == "time" and "origin" in logged and logged["unit"] == unit
    if not is_stated or _differs(dt, fronts.step):  # Else it is the camera's own, and not that of its copies.
        dt *= stride
    if is_stated and _differs(dt, fronts.step):
        note = _disagreement("dt", f"{dt:.6g} {unit}", f"{fronts.step:.6g} {unit}", logged["origin"])
    v = (
        fronts.step / dt
        if fronts.axis == "drive"
        else fronts.v and fronts.v * (1 if unit == old else old_dt / dt)
    )
    is_same = unit == old and dt == fronts.dt
    return _with(
        _stepped(fronts, dt),
        Step("time", f"{dt:.6g} {unit} between frames, as given", {"dt": dt, "unit": unit}),
        note,
        axis="time",
        v=v,
        friction=fronts.friction if unit == old else None,
        units=replace(fronts.units, time=unit),
        truth=fronts.truth if is_same else None,
    )


def _with_stiffness(fronts: Fronts, given: Mapping[str, Any]) -> Fronts:
    """m² is a force per length of front and per length of displacement, which names the unit of force."""
    given_unit, length, force = _measure(given["m2"]).unit, fronts.units.length, fronts.units.force
    if given_unit and factor(given_unit, "N/m"):
        raise InputError(
            f"m2 = {given['m2']!r} is a whole spring's stiffness. Divide it by the length of the front, and "
            "give it as in '3 N/m^2'."
        )
    if given_unit and not factor(given_unit, f"({force})/({length})^2"):
        powers = powers_of(given_unit)
        force = next((symbol for symbol in powers if factor(symbol, "N")), "N")
        if not factor(given_unit, f"{force}/m^2") and not factor(given_unit, f"{force}/({length})^2"):
            # A field per length, such as mT/mm, drives a wall as a force per area would.
            others = [(symbol, n) for symbol, n in powers.items() if n > 0 or not factor(symbol, length)]
            n_lengths = 2 + sum(powers.values()) - sum(n for _, n in others)
            others += [(length, n_lengths)] if n_lengths else []
            force = "·".join(symbol if n == 1 else f"{symbol}^{n}" for symbol, n in others)
    m2 = _number(given, "m2", f"({force})/({length})^2")
    return replace(fronts, m2=m2, units=replace(fronts.units, force=force))
