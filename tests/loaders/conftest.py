import numpy as np
import pytest

from depinfit.loaders import checks
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.sources import read_table


@pytest.fixture(params=["eager", "lazy"])
def channels(request, monkeypatch):
    """A function from a file to its channels by name, once read at once and once left in the file."""
    if request.param == "lazy":
        monkeypatch.setattr(checks, "LAZY_ABOVE", 1)

    def read(path, **options):
        return {channel.name: channel for channel in read_table(path, ReadOptions(**options)).channels}

    return read


@pytest.fixture
def x():
    return np.random.default_rng(2).normal(size=100)
