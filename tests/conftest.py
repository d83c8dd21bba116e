import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# Parallel workers already fill the cores, and BLAS threads on top of them only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_data(request):
    """A function from a name to the path of a real measurement."""
    folder = os.environ.get("DEPINFIT_TEST_DATA")
    if not folder:
        pytest.skip("DEPINFIT_TEST_DATA is not set")

    root = request.config.invocation_params.dir / folder  # Tests may change the working folder.

    def find(name):
        path = (root / name).resolve()
        if not path.exists():
            pytest.fail(f"DEPINFIT_TEST_DATA is set, but {path} is missing")
        return path

    return find
