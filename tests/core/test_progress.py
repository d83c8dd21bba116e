import sys

import pytest

from depinfit.core import progress
from depinfit.core.parallel import run_tasks
from depinfit.output.files import staged_folder


@pytest.mark.parametrize("terminal", [True, False])
def test_bars_go_to_a_terminal_and_never_to_standard_output(capsys, monkeypatch, terminal):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert list(run_tasks(abs, [-1, -2, -3], "Working")) == [1, 2, 3]
    printed = capsys.readouterr()
    assert (printed.out, "Working" in printed.err) == ("", terminal)


def test_an_interrupt_drops_the_waiting_work_and_the_half_written_files(tmp_path):
    started = []

    def work(task):
        started.append(task)
        if task == 3:
            raise KeyboardInterrupt

    def write():
        with staged_folder(tmp_path) as scratch:
            (scratch / "result.nc").write_text("half")
            list(run_tasks(work, range(10_000), "Working"))

    with pytest.raises(KeyboardInterrupt):
        write()
    assert len(started) < 100
    assert list(tmp_path.iterdir()) == []
