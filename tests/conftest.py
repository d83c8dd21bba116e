import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# Parallel workers already fill the cores, and BLAS threads on top of them only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Workers inherit these. glibc would otherwise give each large array back, and fault its pages in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(512 << 20))


def pytest_collection_finish():
    # The imports and the collected tests live to the end, so the garbage collector need not walk them again.
    gc.collect()
    gc.freeze()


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


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are built but saved empty, since rendering is most of the time of an output folder."""

    def save(_, target, **__):
        if isinstance(target, str | os.PathLike):
            Path(target).write_bytes(b"")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", save)


@pytest.fixture(scope="session")
def unfolded():
    """`analyze` as far as Δ, its slope and τ, without the cost of the cross-checks."""
    import depinfit as dpf
    from depinfit.core.option_schema import options_of
    from depinfit.core.options import UnfoldOptions

    def unfold(record, **options):
        own = {name: options.pop(name) for name in options_of(UnfoldOptions) if name in options}
        return dpf.unfold(dpf.correlate(dpf.condition(record, **options)), **own)

    return unfold
