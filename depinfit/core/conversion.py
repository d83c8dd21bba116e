"""Factors between unit labels. Equal symbols cancel first, so pint is loaded only when it is needed.

A symbol that is no unit, such as "counts" or "[f]", converts to nothing but itself.
"""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from depinfit.core.errors import InputError

Powers = dict[str, int]

_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−μµΜ", "-0123456789-uuu")
_TOKEN = re.compile(
    r"(?P<power>(?:\^|\*\*)\s*-?\d+|(?<=[^\W\d]|[)\]])-?\d+)|(?P<mark>[/()])"
    r"|(?P<symbol>\[\w+\]|[^\s\d*·⋅./()^-]+|\d+)"
)
# What labs write, where pint reads another unit or none: Nm as a count of yarn, mil as an angle, kn as knots.
_ALIASES = {"Nm": "N*m", "mNm": "mN*m", "Ns": "N*s", "mil": "thou", "mils": "thou", "°": "degree", '"': "in"}
# pint's oersted is Gaussian, and does not convert to A/m.
_ALIASES |= {f"{prefix}Oe": f"{prefix}SIOe" for prefix in ("", "m", "k")}
_ANY_CASE = {"kn": "kN", "lbs": "lb", "kips": "kip", "secs": "s", "mins": "min", "usec": "us", "mm": "mm"}
_ANY_CASE |= {word: word for word in ("cm", "kg", "kgf", "gf", "lb", "lbf", "in", "sec", "min", "hr")}
_ANY_CASE |= {"hz": "Hz", "khz": "kHz", "kpa": "kPa", "millis": "ms", "micros": "us"}
# pint takes gr for a grain.
_ANY_CASE |= dict.fromkeys(("gr", "grs", "gm", "gms", "grm"), "g") | {"grf": "gf", "gmf": "gf", "kgs": "kg"}
_ANY_CASE |= {"kgr": "kg", "mgr": "mg", "kp": "kgf", "um": "um"} | {f"{p}n": f"{p}N" for p in "pnuc"}
# pint knows these, but in a lab's file they stand for an arbitrary scale.
_NO_UNITS = re.compile(r"(?i)au|u|a|units?|counts?|cts?|px|pix(?:els?)?|pts?|points?|dots?|bits?|cycles?")


def powers_of(label: str) -> Powers:
    """The symbols of "N²/(mm/s)", "mm s-1" or "N/mm2", with their powers."""
    if re.fullmatch(r"(?i)a\. ?u\.?|arb.*", label.strip()):
        return {"au": 1}
    text = re.sub(r"(?i)[\s_]per[\s_]", "/", label.translate(_SUPERSCRIPTS))
    groups: list[list[tuple[Powers, int]]] = [[]]
    signs = [1]
    for token in _TOKEN.finditer(text):
        if token["power"] and groups[-1]:
            powers, sign = groups[-1].pop()
            groups[-1].append((powers, sign * int(token["power"].lstrip("^* "))))
        elif token["mark"] == "/":
            signs[-1] = -1  # Up to the closing bracket, as in W/m K.
        elif token["mark"] == "(":
            groups.append([])
            signs.append(1)
        elif token["mark"] == ")" and len(groups) > 1:
            signs.pop()
            inner = _product(groups.pop())
            groups[-1].append((inner, signs[-1]))
        elif token["symbol"] and token["symbol"] != "1":
            groups[-1].append(({token["symbol"]: 1}, signs[-1]))
    return _product([factor for group in groups for factor in group])


def _product(factors: list[tuple[Powers, int]]) -> Powers:
    total: Powers = {}
    for powers, exponent in factors:
        for symbol, power in powers.items():
            total[symbol] = total.get(symbol, 0) + power * exponent
    return {symbol: power for symbol, power in total.items() if power}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("si_oersted = 250 / pi * ampere / meter = SIOe")
    return registry


@cache
def _one(symbol: str) -> Any:
    """A symbol as a pint quantity, or None when it is no unit."""
    if symbol != "A" and _NO_UNITS.fullmatch(symbol):
        return None
    known = _ALIASES.get(symbol) or (symbol != "Mm" and _ANY_CASE.get(symbol.lower())) or symbol
    for spelling in (known, known.lower()) if len(known) > 3 else (known,):
        try:
            return 2.0 * _registry().Quantity(0.5, spelling)  # The product refuses scales with an offset.
        except Exception:  # pint's parser raises a dozen kinds.
            continue
    return None


def factor(source: str, target: str) -> float | None:
    """The number of `target` in one `source`, or None when they do not convert.

    A load cell's g, kg or lb is the weight of that mass. Angles keep their dimension: rad/s is not Hz.
    """
    left = _product([(powers_of(source), 1), (powers_of(target), -1)])
    if not left:
        return 1.0
    if any(_one(symbol) is None for symbol in left):
        return None
    registry = _registry()
    for weigh in (False, True):
        ratio = registry.Quantity(1.0)
        for symbol, power in left.items():
            one = _one(symbol)
            ratio = (
                ratio * (one * registry.standard_gravity if weigh and one.check("[mass]") else one) ** power
            )
        ratio = ratio.to_root_units()
        if ratio.unitless:
            return float(f"{ratio.magnitude:.15g}")
    return None


def is_label(unit: str) -> bool:
    """Whether `unit` holds a symbol that is no unit."""
    return any(_one(symbol) is None for symbol in powers_of(unit))


def require_factor(source: str, target: str, what: str, fix: str = "") -> float:
    """As `factor`, but refusing what does not convert. `what` names the thing that is in `source`."""
    ratio = factor(source, target)
    if ratio is None:
        if re.search(r"\[[fwt]\]", target + source):
            fix = (
                "Brackets stand for a unit that was not named: name it with unit (--unit), length_unit "
                "(--length-unit) or time_unit (--time-unit), or give a bare number."
            )
        raise InputError(
            f"{what} is in {source!r}, which cannot be converted to {target!r}. "
            f"{fix or 'Give it in a unit of that kind.'}"
        )
    return ratio
