"""The values of a result as a LaTeX table."""

from __future__ import annotations

from collections.abc import Mapping

from depinfit.core.info import RecordInfo
from depinfit.core.labels import is_named
from depinfit.core.numbers import rounded
from depinfit.core.quantity import Quantity
from depinfit.output.latex import tex_text
from depinfit.results.verdict.judgement import Verdict
from depinfit.results.words import MEANINGS

_TEX_SYMBOLS = {
    "delta0": r"\Delta(0)",
    "slope": r"\Delta'(0^+)",
    "rho": r"\rho",
    "tau": r"\tau",
    "tau_tilde": r"\tilde\tau",
    "s_m": "S_m",
    "f_c": "f_c",
    "m2_from_stick": "m^2",
    "shape_ratio": "A",
    "two_loop": "c",
    "zeta": r"\zeta",
    "correlation_length": r"\xi",
}


def _tex_row(name: str, quantity: Quantity, record: RecordInfo | None, is_rough: bool) -> str:
    symbol = _TEX_SYMBOLS[name]
    symbol += "/m^4" if record and not record.in_force_units and name in ("delta0", "slope") else ""
    if quantity.total_error > 0:
        numbers, power, unit = rounded(quantity.value, [quantity.error, quantity.systematic], quantity.unit)
        value = r" \pm ".join(numbers if quantity.systematic else numbers[:2])
        value = rf"({value}) \times 10^{{{power}}}" if power else value
    else:
        value, unit = f"{quantity.value:.4g}", quantity.unit
    meaning = MEANINGS[name].replace(" w", " $w$") if name == "rho" else MEANINGS[name]
    meaning += r"$^\dagger$" * is_rough
    unit = tex_text(unit) if is_named(unit) else "arb.~u." * bool(unit)
    return rf"{meaning} & ${symbol}$ & ${value}$ & {unit} \\"


def latex_table(
    quantities: Mapping[str, Quantity | None], verdict: Verdict, record: RecordInfo | None, where: str = ""
) -> str:
    """A tabular that needs no package, with `where` on the drive its values hold.

    What the verdict rules out is only named, in a comment.
    """
    status = {name: verdict.standings[name].status for name in MEANINGS if quantities.get(name)}
    rows = [
        _tex_row(name, quantity, record, status[name] == "rough")
        for name in status
        if (quantity := quantities[name]) and status[name] != "unusable"
    ]
    lines = [r"\begin{tabular}{llll}", r"\hline", r"Quantity & & Value $\pm$ stat.\ $\pm$ syst. & Unit \\"]
    lines += [r"\hline", *rows, r"\hline"]
    if where:
        lines.append(rf"\multicolumn{{4}}{{l}}{{These values hold {tex_text(where)}.}} \\")
    if "rough" in status.values():
        lines.append(r"\multicolumn{4}{l}{$^\dagger$ A rough value.} \\")
    lines.append(r"\end{tabular}")
    if unusable := [MEANINGS[name] for name in status if status[name] == "unusable"]:
        lines.append(f"% Left out, as the verdict says: {', '.join(unusable)}.")
    return "\n".join(lines) + "\n"
