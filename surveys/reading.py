"""From a file or a DataFrame to a Survey."""

import hashlib
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from ..culture.errors import InputError
from .options import SurveyOptions, check_options
from .survey import Survey


def read(source: Any, **options: Any) -> Survey:
    """Read a CSV file or a DataFrame."""
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return read_with(check_options(options), base=Path(), frame=source)
    return read_with(check_options({**options, "path": source}), base=Path())


def read_with(
    options: SurveyOptions, *, base: Path, frame: Any = None, agents: int | None = None
) -> Survey:
    """Read the survey that a study names, or `frame` in its place."""
    import pandas as pd

    if frame is None:
        path = base / Path(options.path or "").expanduser()
        if not path.is_file():
            raise InputError(f"There is no survey file {path}.")
        frame, source, content = pd.read_csv(path), path.name, path.read_bytes()
    else:
        source, content = "DataFrame", frame.to_csv().encode()
    names = []
    for pattern in options.columns or ["*"]:
        found = [name for name in frame if fnmatchcase(str(name), pattern)]
        if not found:
            raise InputError(f"No column of {source} matches {pattern!r}.")
        names += found
    chosen = frame[[name for name in frame if name in names]]
    kept = chosen.mask(chosen.isin(list(options.missing))).dropna()
    if agents and len(kept) < agents:
        raise InputError(f"Only {len(kept)} complete respondents remain for {agents} agents.")
    coded = [pd.factorize(kept[name], sort=True) for name in kept]
    return Survey(
        traits=np.column_stack([codes for codes, _ in coded]).astype(np.int16),
        ranges=[len(values) for _, values in coded],
        features=[str(name) for name in kept],
        questions=[str(name) for name in kept],
        answers=[[str(value) for value in values] for _, values in coded],
        rows=len(frame),
        dropped=len(frame) - len(kept),
        notes=[],
        warnings=[],
        source=source,
        sha256=hashlib.sha256(content).hexdigest(),
    )
