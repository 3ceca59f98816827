"""Small studies, and ways to run and compare them, for the tests of several folders."""

import copy
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from culturesweep import sweeps

COMMAND = [sys.executable, "-m", "culturesweep.cli"]
SPACE = {"ranges": {4: 12}, "aivd": [0.56, 0.001], "sivd": [0.16, 0.001]}
GRID_STUDY = {
    "agents": 20,
    "space": SPACE,
    "grid": {"k": [2, 3], "alpha": [0.2, 0.6], "beta": [0.3, 0.7], "realizations": 3},
}
SURVEY_STUDY = {
    "seed": 7,
    "agents": 40,
    "survey": {"path": "survey.csv", "columns": ["Q*"], "missing": [-1]},
    "grid": {
        "k": [3, 4],
        "alpha": [0.1, 0.3, 0.5, 0.7],
        "beta": [0.3, 0.5, 0.7, 0.9],
        "realizations": 5,
    },
    "fit": {"k": [3, 4]},
    "dynamics": {"at": ["survey", "fitted"], "states": 2, "runs": 2},
}


def changed(study, **changes):
    """A copy with some keys replaced; `grid__k` names `k` under `grid`, and None removes a key."""
    study = copy.deepcopy(study)
    for path, value in changes.items():
        *above, key = path.split("__")
        section = study.setdefault(above[0], {}) if above else study
        section[key] = value
        if value is None:
            del section[key]
    return study


def survey_table():
    """300 made-up respondents with answers 1 to 4, of whom 10 refused one."""
    # NumPy never changes this generator, and the stored fixture was made from these answers.
    chance = np.random.RandomState(1)
    prototypes = chance.randint(3, size=(4, 12))
    sources = [chance.choice(4, 12, p=weights) for weights in chance.dirichlet([0.15] * 4, 300)]
    noise = chance.rand(300, 12) < 0.08
    traits = np.where(noise, chance.randint(4, size=(300, 12)), prototypes[sources, range(12)])
    table = pd.DataFrame(traits + 1, columns=[f"Q{number}" for number in range(1, 13)])
    table.loc[::30, "Q3"] = -1
    return table.rename_axis("id").reset_index()


def write_study(folder, study=SURVEY_STUDY):
    if "survey" in study and not (folder / "survey.csv").exists():
        survey_table().to_csv(folder / "survey.csv", index=False)
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump(study))
    return path


def command(*arguments, **options):
    arguments = [*COMMAND, *map(str, arguments)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=600, **options)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def loaded(out):
    """Every group in memory, without the attributes that tell one run from another."""
    results = sweeps.open_results(out).compute(scheduler="synchronous")
    return {node.path: node.to_dataset().drop_attrs() for node in results.subtree}


def assert_same(left, right):
    """Bit for bit."""
    left, right = (each if isinstance(each, dict) else loaded(each) for each in (left, right))
    assert left.keys() == right.keys()
    for name in left:
        xr.testing.assert_equal(left[name], right[name])


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
