import shlex

import pytest
from click.testing import CliRunner

from depinfit.cli import depinfit


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(depinfit, shlex.split(line), catch_exceptions=False)
