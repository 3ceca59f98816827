"""The tables for a journal as the report prints them, and as it writes them to `tables/`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.atomic_write import write_whole
from ..data.number_formats import NOTHING, percent, with_error
from ..prototypes.publication_tables import ERROR, NAMES, as_csv
from .learned_model_section import SUFFIXES, Portrayal

# The HTML report shows at most this many rows of a table. The table's CSV file has all the rows.
_MOST_ROWS = 200
_ROUGH = (
    " For this family, the part of an error that comes from learning the model assumes that the "
    "model is true, and can be too small."
)
_TWO_STEPS = (
    "The prototypes or factors stay as learned from everybody, and only each group's shares or "
    "means are fitted. Each ± is a standard error that allows for weights, clusters, and the "
    "model having been learned."
)
_CAPTIONS = {
    "shares": (
        "The prototypes' shares",
        "Each ± is a standard error, from the bootstrap if there is one. It allows for weights and "
        "clusters.",
    ),
    "group_shares": ("The groups that are compared, in numbers", _TWO_STEPS),
    "shares_by": ("Who holds them, in numbers", _TWO_STEPS),
    "regression": (
        "All covariates at once: a regression",
        "For prototypes, the change in log odds against the first; for factors, the change in the "
        "factor. A category is compared with its covariate's first. Each ± is a standard error.",
    ),
    "classification": (
        "How surely respondents are classified",
        "Each respondent is assigned to their largest membership. A row has the mean memberships "
        "of those assigned to one prototype.",
    ),
}


class Printed(NamedTuple):
    heading: str
    caption: str
    frame: pd.DataFrame


def printed_tables(portrayal: Portrayal) -> list[Printed]:
    titles, printed = portrayal.tables.model.titles, []
    for name, (heading, caption) in _CAPTIONS.items():
        if name not in portrayal.table_names or not len(table := getattr(portrayal.tables, name)):
            continue
        frame = table.head(_MOST_ROWS).copy()
        pairs = {"share": "SE"} | {title: ERROR.format(title) for title in titles}
        as_shares = name != "regression" and portrayal.unit == "prototypes"
        for column, error in pairs.items():
            if column in frame:
                errors = frame.pop(error) if error in frame else np.full(len(frame), np.nan)
                frame[column] = list(map(percent if as_shares else _number, frame[column], errors))
        for column in {"recovered", "share assigned"}.intersection(frame):
            frame[column] = frame[column].map(percent)
        if "respondents" in frame:
            frame["respondents"] = frame["respondents"].map("{:,}".format)
        model = portrayal.tables.model
        exact = name == "classification" or (name == "shares" and model.errors)
        rough = model.name in ("mixed", "factors") and not exact
        printed.append(Printed(heading, caption + _ROUGH * rough, frame))
    return printed


def printed_fit(table: pd.DataFrame) -> pd.DataFrame:
    """The table `model_fit`, with a * at the lowest AIC and BIC."""
    if not len(table):
        return table
    frame = table[["k"]].astype(str)
    for name in "log-likelihood", "parameters", "AIC", "BIC":
        frame[name] = table[name].map(("{:,}" if name == "parameters" else "{:,.1f}").format)
    for name in "AIC", "BIC":
        frame.loc[table[name].idxmin(), name] += "*"
    frame["entropy"] = [NOTHING if np.isnan(x) else f"{x:.3f}" for x in table["entropy"]]
    frame["smallest class"] = table["smallest class"].map("{:.1%}".format)
    return frame


def write_tables(folder: Path, portrayals: list[Portrayal], fit: pd.DataFrame) -> list[str]:
    """Write the CSV files, remove those of an earlier report, and return the files' names."""
    tables = {"model_fit.csv": fit} if len(fit) else {}
    for portrayal in portrayals:
        for name in portrayal.table_names:
            if len(table := portrayal.tables.get(name)):
                tables[_file_name(name, portrayal.suffix)] = table
    for name in {_file_name(x, suffix) for x in NAMES for suffix in SUFFIXES} - tables.keys():
        (folder / name).unlink(missing_ok=True)
    for name, table in tables.items():
        folder.mkdir(exist_ok=True)
        write_whole(folder / name, as_csv(table))
    return sorted(tables)


def _file_name(table: str, suffix: str) -> str:
    return f"{table}{'' if (table, suffix) == ('loadings', '_factors') else suffix}.csv"


def _number(value: float, error: float) -> str:
    return NOTHING if value == error == 0 else with_error(value, error, 2)
