"""Time, memory and files as a grid of small states grows from a million cells to a billion."""

import tempfile
import time
from pathlib import Path

from culturesweep.sweeps import open_results

from .commands import measure, write_study


def grid_of(alphas: int, betas: int) -> dict[str, object]:
    """1,000 cells for each α and β."""
    alpha, beta = ({"start": 0.05, "stop": 0.95, "num": num} for num in (alphas, betas))
    grid = {"k": [2, 3, 4, 5, 6], "alpha": alpha, "beta": beta, "realizations": 100}
    return {"agents": 8, "space": {"ranges": {3: 6}}, "grid": grid}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure("run", write_study(folder, "warm", grid_of(2, 2)), "--out", folder / "warm")
        print("     cells   run, s   peak, MB   files   open and read a curve, s")
        used = []
        for alphas, betas in (40, 25), (100, 100):
            out = folder / str(alphas)
            used += [
                measure("run", write_study(folder, "grid", grid_of(alphas, betas)), "--out", out)
            ]
            started = time.monotonic()
            sivd = open_results(out)["grid"].sivd
            sivd.sel(model="mpg", k=4, alpha=0.05).mean("realization").compute()
            opening = time.monotonic() - started
            files = sum(path.is_file() for path in (out / "results.zarr").rglob("*"))
            print(
                f"{sivd.size:10,} {used[-1].wall:8.1f} {used[-1].peak_bytes / 1e6:10.0f} "
                f"{files:7} {opening:26.2f}"
            )
        small, large = used
        print(
            f"Ten times the cells: {large.wall / small.wall:.1f} times the time, and "
            f"{large.peak_bytes / small.peak_bytes:.2f} times the memory of all processes."
        )
        for file in "grid.nc", "grid.csv":
            export = measure("export", out, folder / file)
            print(f"export to {file}: {export.wall:.1f} s, {export.peak_bytes / 1e6:.0f} MB")
        plan = measure("plan", write_study(folder, "huge", grid_of(1000, 1000)))
        print(f"plan on a billion cells: {plan.wall:.1f} s")


if __name__ == "__main__":
    main()
