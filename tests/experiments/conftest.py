from functools import cache

import pytest

import depinfit as dpf

KNIT = {"signal": "force", "column": "Load", "drive": "Extension", "lowpass": 10, "lowpass_order": 2}
COIL = {"signal": "coil", "column": "Coil", "drive": "H", "lowpass": 1500, "lowpass_order": 2}


@cache
def _knit():
    made = dpf.simulate.knit(cycles=20, speeds=0.2, seed=1)
    return made, dpf.experiment(made.table, **KNIT)


@pytest.fixture
def knit():
    """A simulated knit that stiffens fourfold, and its analysis."""
    return _knit()


@pytest.fixture
def as_knit():
    return lambda source, **options: dpf.experiment(source, **KNIT | options)


@pytest.fixture
def as_coil():
    return lambda source, **options: dpf.experiment(source, **COIL | options)


@pytest.fixture
def check():
    def within(here, truth, names=("delta0", "slope", "tau"), most=0.25):
        for name in names:
            value, true = getattr(here, name), getattr(truth, name)
            assert abs(value.value - true) < 3 * value.total_error < 3 * most * abs(true), name

    return within
