"""How progress is worded, during a run and by `status`."""

import io

import pytest
from rich.console import Console

from culturesweep.cli.printing import print_status
from culturesweep.sweeps.commands.status import read_status
from culturesweep.sweeps.execution.progress_bars import Display
from tests.studies import GRID_STUDY


@pytest.mark.parametrize(
    ("names", "words"), [("a", "9; 5 cells/s"), ("ab", "9; in all, 5 cells/s")]
)
def test_the_pace_of_the_whole_run_is_not_given_as_that_of_a_stage(names, words):
    display = Display(Console(file=(screen := io.StringIO()), force_terminal=True, width=100))
    stages = [{"name": name, "done": 1, "failed": 0, "total": 9} for name in names]
    display.show({"stages": stages, "failures": [], "growing": [], "rate": 5})
    display.close()
    assert words in screen.getvalue()


def test_status_explains_skipped_cells(run, tmp_path, capsys):
    run(GRID_STUDY)
    print_status(state := read_status(tmp_path / "out"))
    assert "Skipped cells" not in capsys.readouterr().out
    state["stages"][0]["skipped"] = 1
    print_status(state)
    assert "Skipped cells are not needed" in capsys.readouterr().out
