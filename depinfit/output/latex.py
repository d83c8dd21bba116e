"""Any text as ASCII that LaTeX compiles without a package."""

from __future__ import annotations

import re
import unicodedata

from depinfit.core.labels import printable

_MATH = dict.fromkeys("·⋅∙•", r"\cdot") | {"°": r"^\circ", "×": r"\times", "−": "-", "∕": "/", "⁄": "/"}
_MATH |= {"′": "'", "√": r"\surd", "ħ": r"\hbar", "ℏ": r"\hbar", "ℓ": r"\ell", "∆": r"\Delta", "±": r"\pm"}
_MATH |= {mark: mark for mark in "<>|"} | {"‰": "10^{-3}"}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P S Sigma T Upsilon Phi X Psi Omega"
_MATH |= {
    chr(ord(first) + place): f"\\{name}" if name[1:] else rf"\mathrm{{{name}}}"
    for first, names in (("α", _GREEK), ("Α", _CAPITALS))
    for place, name in enumerate(names.split())
}
# LaTeX has no Cyrillic without a package, so it is spelt in Latin letters, in which most units read the same.
_LATIN = "a b v g d e zh z i j k l m n o p r s t u f kh ts ch sh shch ' y ' e yu ya"
_TEXT = {chr(ord("а") + place): letters for place, letters in enumerate(_LATIN.split())}
_TEXT |= {letter.upper(): letters.capitalize() for letter, letters in _TEXT.items()}
_TEXT |= {mark: f"\\{mark}" for mark in "&%$#_{}"} | {sign: f"${code}$" for sign, code in _MATH.items()}
_TEXT |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "Å": r"\AA{}"}
_TEXT |= {"ß": r"\ss{}", "ø": r"\o{}", "–": "--", "’": "'"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def _letter(char: str) -> str:
    if char in _TEXT or char.isascii():
        return _TEXT.get(char, char)
    tag, _, _ = unicodedata.decomposition(char).partition(" ")
    parts = unicodedata.normalize("NFKC" if tag.startswith("<") else "NFD", char)
    if parts == char:
        return f"[U+{ord(char):04X}]"
    if tag in _SCRIPTS:
        inner = parts.replace("−", "-")
        return f"${_SCRIPTS[tag]}{{{inner}}}$" if inner.isascii() else "".join(map(_letter, parts))
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return "".join(_letter(part) for part in parts if not unicodedata.combining(part))


def tex_text(text: str) -> str:
    """A letter that LaTeX lacks is given by its number in Unicode."""
    spelt = "".join(map(_letter, unicodedata.normalize("NFC", printable(text))))
    spelt = re.sub(r"\$([_^])\{(\w)\}\$", r"$\1\2$", spelt)
    return re.sub(r"(?<!\\)\$\$", "${}$", spelt)
