"""Time and memory to load 50 chosen columns of a file with 500, at two numbers of rows."""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

COLUMNS = [f"Q{i}" for i in range(500)]
CHOSEN = COLUMNS[::10]
ROWS = (25_000, 100_000)
FORMATS = ("csv", "dta", "sav", "parquet")


def _write(path: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv
    import pyreadstat

    answers = np.random.default_rng(1).integers(1, 6, (rows, len(COLUMNS)), dtype=np.int8)
    frame = pd.DataFrame(answers, columns=COLUMNS)
    if path.suffix == ".csv":
        pyarrow.csv.write_csv(pa.Table.from_pandas(frame), path)
    elif path.suffix == ".dta":
        frame.to_stata(path, write_index=False, version=118)
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        # pyreadstat takes minutes to write this much. Its rows are plain doubles after a header,
        # which states their number at byte 80.
        pyreadstat.write_sav(frame[:1].astype(float), path)
        header = bytearray(path.read_bytes()[: -8 * len(COLUMNS)])
        header[80:84] = rows.to_bytes(4, sys.byteorder)
        path.write_bytes(header + answers.astype(float).tobytes())


def _load(path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds of the reading, and the process's peak memory in MB, imports included."""
    import pyarrow.parquet  # noqa: F401
    import pyreadstat  # noqa: F401

    from culturesweep import surveys
    from culturesweep.surveys import frames  # noqa: F401

    start = time.process_time()
    survey = surveys.read(path, columns=CHOSEN)
    seconds = time.process_time() - start
    assert survey.traits.shape == (rows, len(CHOSEN))
    assert survey.ranges == [5] * len(CHOSEN)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call in a process forked from a fresh one, so that the peak memory is the call's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    few, many = ROWS
    print(f"{len(CHOSEN)} of {len(COLUMNS)} columns; linear time makes the ratio {many / few:g}")
    print(f"{'format':8} {f'{few:,} rows':>13} {f'{many:,} rows':>13} {'ratio':>6} {'peak':>8}")
    for suffix in FORMATS:
        results = []
        with tempfile.TemporaryDirectory() as folder:
            for rows in ROWS:
                path = Path(folder) / f"{rows}.{suffix}"
                _apart(_write, path, rows)
                results.append(_apart(_load, path, rows))
        (short, _), (long, peak) = results
        print(f"{suffix:8} {short:11.2f} s {long:11.2f} s {long / short:6.1f} {peak:5.0f} MB")


if __name__ == "__main__":
    main()
