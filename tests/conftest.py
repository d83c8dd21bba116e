import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """A function from a name to the path of a real measurement."""
    folder = os.environ.get("DEPINFIT_TEST_DATA")
    if not folder:
        pytest.skip("DEPINFIT_TEST_DATA is not set")

    def find(name):
        path = Path(folder).resolve() / name
        if not path.exists():
            pytest.fail(f"DEPINFIT_TEST_DATA is set, but {path} is missing")
        return path

    return find
