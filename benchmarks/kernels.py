"""The kernels beside the baselines: ratios of CPU time, compilation aside."""

import json
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from culturesweep import culture, surveys
from culturesweep.culture.axelrod import domains_by_seed
from culturesweep.culture.components import stcb_ladder
from culturesweep.culture.models import realize

from . import baselines

ROOT = Path(__file__).parents[1]
RANGES = [3] * 2 + [4] * 44 + [5] * 3
# MPG as fitted to the non-voters survey.
FITTED = {"k": 4, "alpha": 0.171, "beta": 0.59}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def survey_state(agents: int) -> tuple[np.ndarray, str]:
    """The first respondents of the non-voters survey, or a stand-in where the file is absent."""
    folder = Path(os.environ.get("CULTURESWEEP_TEST_DATA", ROOT.parent / "shared" / "data"))
    path = folder / "nonvoters" / "nonvoters_data.csv"
    if not path.is_file():
        state = culture.generate("mpg", RANGES, **FITTED, agents=agents, seed=1)
        return state, "an MPG state fitted to the non-voters survey (the file is absent)"
    columns = json.loads((ROOT / "tests" / "reference.json").read_text())["nonvoters"]["columns"]
    traits = surveys.read(path, columns=columns, missing=[-1]).traits
    return traits[:agents], "the first complete respondents of the non-voters survey"


def time_rung(state: np.ndarray, bound: int, plain_runs: int, runs: int) -> tuple[float, float]:
    """Seconds a run, of the baseline and of the kernels. Each kernel run has a call to itself."""
    state = state.astype(np.int64)
    plain = sum(cpu_seconds(partial(baselines.axelrod, state, bound, n)) for n in range(plain_runs))
    ours = sum(cpu_seconds(partial(domains_by_seed, state, bound, [n])) for n in range(runs))
    return plain / plain_runs, ours / runs


def compile_for(state: np.ndarray) -> None:
    few = state[:100].astype(np.int64)
    for bound in range(state.shape[1] // 4, state.shape[1], 4):
        domains_by_seed(few, bound, [0])
    baselines.axelrod(few, 1, 0)


def show(label: str, plain: float, ours: float) -> None:
    print(f"{label:44} {plain * 1e3:12.2f} {ours * 1e3:11.3f} {plain / ours:7.1f}×", flush=True)


def realizations() -> None:
    for model in ("pg", "mpg"):
        point = (model, RANGES, *FITTED.values(), 500)
        realize(*point, [0])
        plain = partial(baselines.realization, np.random.default_rng(1), *point)
        show(
            f"Realization, {model.upper()}, k = 4",
            np.mean([cpu_seconds(plain) for _ in range(100)]),
            cpu_seconds(partial(realize, *point, np.arange(10_000))) / 10_000,
        )


def ladder(state: np.ndarray) -> None:
    compile_for(state)
    bounds = range(1, int(np.argmax(stcb_ladder(state) >= 0.99)) + 1)
    times = np.array([time_rung(state, bound, 2, 10) for bound in bounds])
    show(f"Axelrod, the whole auto ladder ({len(bounds)} rungs)", *times.sum(axis=0))
    ratios = times[:, 0] / times[:, 1]
    for label, rung in ("worst", ratios.argmin()), ("best", ratios.argmax()):
        show(f"  its {label} rung (bound {bounds[rung]})", *times[rung])


def rungs(label: str, state: np.ndarray, levels: list[float]) -> None:
    compile_for(state)
    stcb = stcb_ladder(state)
    for level in levels:
        bound = int(np.argmax(stcb >= level))
        show(f"Axelrod, {label}, STCB {stcb[bound]:.2f}", *time_rung(state, bound, 1, 3))


def main() -> None:
    state, source = survey_state(2000)
    print(f"N = 500 and F = 49 unless stated. Axelrod runs start from {source};")
    print("those with F = 150 from an MPG state with ranges 2 to 12.")
    print(f"{'':44} {'baseline, ms':>12} {'kernel, ms':>11} {'ratio':>8}")
    realizations()
    ladder(state[:500])
    wide = [2 + feature % 11 for feature in range(150)]
    rungs("F = 150", culture.generate("mpg", wide, **FITTED, agents=500, seed=1), [0.1, 0.5, 0.99])
    rungs("N = 2,000", state, [0.1, 0.99])


if __name__ == "__main__":
    main()
