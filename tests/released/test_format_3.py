"""Files of format 3 open whole."""

import json

import pytest

from tests.released import format_3, offer
from tests.released.test_format_2 import assert_holds


@pytest.mark.parametrize("name", format_3.NAMES)
def test_a_file_gives_what_it_gave_when_it_was_written(name, monkeypatch):
    monkeypatch.chdir(offer.FIXTURES)
    saved = json.loads((offer.FIXTURES / f"{name}-v3.json").read_text(encoding="utf-8"))
    assert_holds(format_3.read(name), saved)
