"""Print constraints that hold each dependency, those of the extras too, at the lowest version we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        if floor := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\d.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
