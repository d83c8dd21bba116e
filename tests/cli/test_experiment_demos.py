"""The demos of whole experiments, on fewer cycles."""

import json
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import depinfit as dpf
from depinfit.workflows.experiment_demo import DEMOS

SHORTER = {"knit": {"cycles": 16, "speeds": 0.2}, "barkhausen": {"cycles": 10, "speeds": 40}}


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("name", DEMOS)
def test_a_demo_recovers_its_truth_and_can_be_repeated(name, run, monkeypatch):
    demo = DEMOS[name]
    monkeypatch.setitem(DEMOS, name, replace(demo, simulate=partial(demo.simulate, **SHORTER[name])))
    printed = run(f"demo {name} --out here").stdout
    slopes = re.findall(r"Δ′\(0⁺\) at .* recovered (\S+) +truth (\S+)", printed)
    assert len(slopes) == len(demo.places)
    for recovered, true in slopes:
        assert float(recovered) == pytest.approx(float(true), rel=0.3)
    monkeypatch.chdir("here")
    assert Path("report.html").exists()
    again = json.loads(run(printed.splitlines()[-1].removeprefix("  depinfit ") + " --json").stdout)
    assert again == json.loads(json.dumps(dpf.open_result("result.nc").to_dict()))
