"""The user's choice of the model to portray, and their names for its prototypes."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from ...culture.errors import InputError
from .read_results import group, study_of

COMPARISON = "by/comparison"


class Choice(NamedTuple):
    model: str | None = None
    k: int | None = None
    names: Sequence[str] = ()


def choice_of(results: xr.DataTree) -> Choice:
    """What `with_choice` set, or else the study's `report` section. Names settle k."""
    if "choice" in results.attrs:
        return Choice(*json.loads(results.attrs["choice"]))
    choice = Choice(**(study_of(results).get("report") or {}))
    return choice._replace(k=len(choice.names) or choice.k)


def with_choice(
    results: xr.DataTree, model: str | None, k: int | None, names: Sequence[str] | None = None
) -> xr.DataTree:
    """The same results, as if their study had made this choice. The store is not changed."""
    if model is None and k is None and not names:
        return results
    old = choice_of(results)
    if isinstance(names, str):
        raise InputError(f"names must be a list with a name for each prototype, not {names!r}.")
    if names and k not in (None, len(names)):
        raise InputError(f"There are {len(names)} names for k = {k}. Give one for each prototype.")
    model, k = model or old.model, k if k is not None else len(names or ()) or None
    if names and model is None:
        raise InputError(
            "Names belong to one model's prototypes. Name that model too, as in `--model classes`."
        )
    if model == old.model and k in (None, old.k):
        k, names = old.k, names or old.names
    choice = Choice(model, k, list(map(str, names or ())))
    chosen = results.copy()
    chosen.attrs = results.attrs | {"choice": json.dumps(choice)}
    return chosen


def common_model(results: xr.DataTree) -> tuple[str, int] | None:
    """In a study with `survey.by`, the model and k by which its groups were compared."""
    stored = group(results, COMPARISON) if results.attrs.get("by") else None
    if stored is None or "model" not in stored.attrs:
        return None
    return stored.attrs["model"], int(stored.attrs["k"])
