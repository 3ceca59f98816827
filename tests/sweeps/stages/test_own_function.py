"""Experiments with a user's own function, and users' files that misbehave."""

import math
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from culturesweep import analysis, sweeps
from culturesweep.support import user_process
from culturesweep.sweeps.commands.status import read_status
from culturesweep.sweeps.execution import experiment_tasks
from culturesweep.sweeps.execution.experiment_tasks import passes_of
from culturesweep.sweeps.store import arrays

MINE = """
import numpy as np
def run(*, seed, n, p=0.5, word="a", flag=False):
    assert (type(n), type(p), type(word), type(flag)) == (int, float, str, bool)
    rng = np.random.default_rng(seed)
    found = {"seed_": seed, "sum": n + p + len(word) + flag, "walk": rng.random(n).cumsum()}
    return found | ({"grid": np.eye(2) * p, "nothing": np.nan} if n > 2 else {})
"""
CRASHES = ["os._exit(3)", "ctypes.string_at(0)", "os.kill(os.getpid(), 9)"]
SCALE = 3


@pytest.fixture
def mine(run, tmp_path):
    def run_file(text=MINE, out="out", repeats=2, batch=None, **parameters):
        (tmp_path / "mine.py").write_text(text)
        keys = {"function": "mine.py", "parameters": parameters, "repeats": repeats}
        results = run({"experiments": {"mine": keys}}, out=out, batch=batch)
        return results["experiments/mine"].to_dataset().compute(scheduler="synchronous")

    return run_file


def test_numbers_and_arrays_are_labelled_exported_and_made_again(mine, tmp_path):
    found = mine(n=[1, 3], p=["1e-7", 0.1 + 0.2], word=["=b", "cc"], flag=[True, False])
    assert found["sum"].dims == ("flag", "n", "p", "word", "repeat")
    assert found["sum"].sel(n=3, p=0.3, word="cc", flag=True, repeat=0) == 6.3
    assert len(np.unique(found.seed_)) == found.seed_.size
    assert found.walk.count("walk_index").max(["flag", "p", "word", "repeat"]).values.tolist() == [
        1,
        3,
    ]
    assert found.grid.sel(n=1).isnull().all()
    assert (found.status == 1).all()
    labels = {"n": 3, "p": 1e-7, "word": "cc", "flag": False, "repeat": 1}
    cell = sweeps.remake_cell(out := tmp_path / "out", "mine", labels)
    assert cell.seed == found.seed_.sel(labels)
    np.testing.assert_array_equal(cell.outcome["walk"], found.walk.sel(labels))

    for name in "all.nc", "all.csv", "all.csv":
        sweeps.export(out, tmp_path / name)
    exported = sweeps.open_results(tmp_path / "all.nc")["experiments/mine"].to_dataset()
    sweeps.export(tmp_path / "out", tmp_path / "mine.nc", group="mine")
    assert xr.load_datatree(tmp_path / "mine.nc")["experiments/mine"].to_dataset().equals(exported)
    xr.testing.assert_equal(exported.compute(scheduler="synchronous"), found)
    table = pd.read_csv(tmp_path / "all.csv")
    assert table[["sum", "walk", "grid"]].count().tolist() == [32, 64, 64]
    assert set(table.word) == {"'=b", "cc"}


def test_any_widening_batch_or_chunking_gives_the_same_cells(mine, computed, monkeypatch):
    monkeypatch.setattr(arrays, "SMALLEST_CHUNK", 7)
    first = mine(n=[2, 4])
    computed.clear()
    wider = {"n": [1, 2, 4, 5], "p": [0.25, 0.5], "word": ["a", "b"], "repeats": 3}
    widened = mine(**wider)
    assert computed["experiment mine"] == 48 - 4
    kept = widened.sel(p=0.5, word="a", drop=True).sel(first.coords)
    xr.testing.assert_equal(kept, first)
    xr.testing.assert_equal(widened, mine(out="fresh", batch=1, **wider))


def test_old_cells_stay_at_the_default_of_a_parameter_that_is_added_without_it(mine):
    first, second = mine(n=2), mine(n=2, p=0.75)
    assert second.p.values.tolist() == [0.5, 0.75]
    xr.testing.assert_equal(second.sel(p=0.5, drop=True), first)


def test_a_lost_chunk_of_an_array_is_found_and_computed_again(mine, tmp_path):
    first = mine(n=[2, 3])
    group = tmp_path / "out/results.zarr/experiments/mine"
    next(path for path in (group / "walk").iterdir() if path.name != "zarr.json").unlink()
    (group / "sum/zarr.json").unlink()
    state = read_status(tmp_path / "out")
    assert (state["done"], len(state["damaged"])) == (0, 2)
    xr.testing.assert_equal(mine(n=[2, 3]), first)


def test_a_file_may_change_until_it_has_results(mine):
    with pytest.raises(sweeps.RunError, match=r"mine.py: run raised ZeroDivisionError in line 1"):
        mine("def run(seed, x): return 1 / 0", x=[1, 2])
    mine(n=2)
    with pytest.raises(sweeps.InputError, match=r"mine.py has changed"):
        mine(MINE + "# later", n=2)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("1.5", "returned a number. Return a dict"),
        ("{'a': 'text'}", "returned str as 'a'"),
        ("{'a': 1j}", "returned complex as 'a'"),
        ("{'a': 2**60 + 1}", "an integer over 2"),
        ("{'a b': 1}", "cannot be called 'a b'"),
        ("{'x': 1}", "the name `x`, which a parameter"),
        ("{'a': [1] if x > 1 else 1}", "the same number in every cell"),
    ],
)
def test_a_wrong_result_is_named(mine, result, message):
    with pytest.raises(sweeps.RunError, match=message):
        mine(f"def run(seed, x): return {result}", x=[1, 2])


@pytest.mark.parametrize("crash", CRASHES)
def test_a_crash_fails_its_own_cell_alone(mine, crash, tmp_path):
    text = f"import ctypes, os\ndef run(seed, x):\n    if x == 17: {crash}\n    return {{'y': x}}"
    with pytest.raises(
        sweeps.RunError, match=r"x=17, repeat=0:\n  mine.py: run killed its process"
    ):
        mine(text, x={"start": 1, "stop": 60}, repeats=1)
    state = read_status(tmp_path / "out")
    assert (state["done"], state["failed"]) == (59, 1)


def test_a_file_that_always_crashes_is_given_up(mine, monkeypatch):
    monkeypatch.setattr(experiment_tasks, "MOST_CRASHES", 1)
    with pytest.raises(sweeps.RunError, match=r"(?s)5,000 cells failed.*killed its process"):
        mine("import os\nos.abort()\ndef run(seed): pass", repeats=5000, batch=1)


def test_a_model_that_crashes_is_named_and_the_others_are_learned(run, tmp_path):
    (tmp_path / "bad.py").write_text("import os\ndef learn(*a, **o): os._exit(1)")
    study = {"survey": {"path": "survey.csv", "columns": "Q*", "missing": [-1]}}
    with pytest.raises(sweeps.RunError, match=r"bad.py: learn killed its process \(exit status 1"):
        run(study | {"learn": {"models": ["independent", "bad.py"], "k": [1]}})
    assert analysis.rank_models(sweeps.open_results(tmp_path / "out")).model[0] == "independent"


@pytest.mark.parametrize("flood", ["print(s)", "sys.stderr.write(s)", "os.write(1, s.encode())"])
def test_printing_cannot_flood_the_log(mine, flood, capsys, monkeypatch):
    monkeypatch.setattr(user_process, "_printed", 0)
    mine(f"import os, sys\ns = 'x' * 10**6\ndef run(seed):\n    {flood}\n    return {{'y': 1}}")
    log = capsys.readouterr().err
    assert log.count("x") == user_process.MOST_PRINTED
    assert log.count("prints a lot") == 1


def test_a_call_that_never_returns_can_be_stopped():
    def check():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        user_process.ask(partial(time.sleep, 1000), check)


def scaled(x):
    return [SCALE * math.sqrt(each) for each in (x, x)]


def from_a_notebook(seed: np.uint32, x, offset=SCALE):
    return {"y": scaled(x)[0] + offset}


def test_a_python_function_travels_with_what_it_uses(threaded_client, tmp_path, monkeypatch):
    def run(function):
        keys = {"function": function, "parameters": {"x": np.array([1, 4])}}
        options = {"out": tmp_path, "client": threaded_client, "quiet": True, "report": False}
        return sweeps.run({"experiments": {"f": keys}}, **options)["experiments/f"]

    assert run(from_a_notebook).y.compute(scheduler="synchronous").values.tolist() == [[6], [9]]
    assert not (tmp_path / "report.html").exists()
    assert sweeps.remake_cell(tmp_path, "f", {"x": 4}, files=from_a_notebook).outcome == {"y": 9}
    monkeypatch.setitem(globals(), "SCALE", 4)
    with pytest.raises(sweeps.InputError, match="from_a_notebook has changed"):
        run(from_a_notebook)
    monkeypatch.setitem(globals(), "SCALE", np.ones(3))
    with pytest.raises(sweeps.InputError, match="scaled uses SCALE, a ndarray"):
        run(from_a_notebook)


@pytest.mark.parametrize("repeats", [1, 5])
def test_a_map_that_is_a_tenth_done_has_a_result_near_every_cell(repeats):
    coords = {"x": np.arange(100), "y": np.arange(61) / 60, "repeat": np.arange(repeats)}
    order = np.argsort(passes_of(coords, coords), axis=None, kind="stable")
    x, y, _ = np.unravel_index(order[: order.size // 10], (100, 61, repeats))
    # As shares of the map's width and height. In plain order, the largest gap would be 0.9.
    across, up = abs(np.arange(100)[:, None, None] - x) / 100, abs(np.arange(61)[:, None] - y) / 61
    assert np.maximum(across, up).min(axis=-1).max() < 0.05
