"""The kinds of file that are new or changed in format 3.

`python -m tests.released.format_3 tests/fixtures` wrote their fixtures. Never regenerate them.
"""

import json

import depinfit as dpf
from tests.released import stored

NAMES = ("experiment", "analysis-of-abbm", "wall")


def read(name):
    """What this version reads from a fixture in the working folder, as JSON values."""
    if name == "wall":
        contents = stored.of_record(wall := dpf.load("wall-v3.nc")) | {"truth": wall.truth.s_m}
    else:
        contents = stored.of_result(dpf.open_result(f"{name}-v3.nc"))
    return json.loads(json.dumps(contents))


def write():
    knit = dpf.simulate.knit(cycles=8, speeds=(0.2, 0.4), training=0, lowpass=None)
    columns = {"signal": "force", "column": "Load", "drive": "Extension"}
    dpf.experiment(knit.table, avalanches=True, **columns).save("experiment-v3.nc")
    abbm = dpf.simulate.run(disorder="abbm", m2=1, v=0.04, dt=0.01, length=150, solver="ins")
    dpf.analyze(abbm, avalanches=True, max_w=0.2).save("analysis-of-abbm-v3.nc")
    dpf.simulate.save(dpf.simulate.line(dimensions=2, sites=8, m2=0.1, v=0.05, dt=2, length=50), "wall-v3.nc")


if __name__ == "__main__":
    stored.freeze(3, write, read, NAMES)
