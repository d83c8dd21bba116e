"""Write the tables of docs/warnings.md from the table of warnings: `python docs/_ext/warning_tables.py`."""

from pathlib import Path

from depinfit.core import warning_table
from depinfit.core.warning_table import Warn
from depinfit.results.words import SYMBOLS

PAGE = Path(__file__).parents[1] / "warnings.md"
MARK = "<!-- All below is written by docs/_ext/warning_tables.py. -->"
GROUPS = {"all": warning_table.ALL, "the shape": warning_table.SHAPE, "the roughness": warning_table.OF_FRONT}


def in_words(names):
    left, groups = set(names), []
    for group, members in GROUPS.items():
        if set(members) <= left:
            left -= set(members)
            groups.append(group)
    words = [symbol for name, symbol in SYMBOLS.items() if name in left] + groups
    return " and ".join(words) if "all" in groups else ", ".join(words)


def table(heads, rows):
    return [f"| {' | '.join(cells)} |" for cells in (heads, ["---"] * len(heads), *rows)]


def page():
    entries = sorted((warn.value for warn in Warn), key=lambda entry: entry.code)
    doubts = [
        (
            f"`{e.code}`",
            f"**{e.title}.** {e.seen}.",
            in_words(e.spoils),
            in_words(e.qualifies),
            f"{e.advice()}.",
        )
        for e in entries
        if e.spoils or e.qualifies
    ]
    remarks = [
        (f"`{e.code}`", f"**{e.title}.** {e.seen}.", f"{e.advice()}.")
        for e in entries
        if not (e.spoils or e.qualifies)
    ]
    lines = [
        "## Warnings that lower the status of a number",
        "",
        *table(["Code", "What was seen", "Unusable", "Rough", "What to do"], doubts),
        "",
        "## Warnings that do not",
        "",
        *table(["Code", "What was seen", "What to do"], remarks),
    ]
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return introduction + "\n".join([MARK, "", *lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
