"""One of the tables for a journal, as a CSV file."""

import codecs
from pathlib import Path

import xarray as xr

from ...analysis.data.model_choice import choice_of
from ...analysis.prototypes.choose_model import chosen
from ...analysis.prototypes.publication_tables import Tables, as_csv, model_fit
from ...culture.errors import InputError

_START = codecs.BOM_UTF8 + b"model,k,"


def table_bytes(results: xr.DataTree, name: str) -> bytes:
    """Unless a model was chosen, loadings come from `factors` and the rest from the prototypes."""
    if name == "model_fit":
        table, entry = model_fit(results), "classes"
    else:
        unchosen = name == "loadings" and choice_of(results).model is None
        found = chosen(results, "factors" if unchosen else None, choice_of(results).k)
        table, entry = Tables(results, *found).get(name), f"{found.model} with k = {found.k}"
    if not len(table):
        keys = {"shares_by": "covariates", "regression": "covariates", "group_shares": "by"}
        cure = f"Add survey.{keys[name]}" if name in keys else "Learn it"
        raise InputError(f"There is no table {name} of {entry}. {cure}, or choose another model.")
    return as_csv(table)


def write_table(content: bytes, _: xr.DataTree, path: Path) -> None:
    path.write_bytes(content)


def is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START
