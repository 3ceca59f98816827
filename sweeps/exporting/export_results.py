"""Results as one NetCDF4 or CSV file, written a chunk at a time."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import cast

import dask
import xarray as xr

from ...analysis.data.bootstrap_refits import PARENT as REFITS
from ...analysis.data.bootstrap_refits import group_of
from ...analysis.data.model_choice import with_choice
from ...analysis.data.read_results import SUPERSEDED
from ...analysis.finding.score_table import Candidate
from ...analysis.prototypes.choose_model import check_choice, chosen
from ...analysis.prototypes.publication_tables import NAMES as TABLE_NAMES
from ...culture.errors import InputError
from ...support.atomic_write import replacing
from ...support.paths import local_path
from ..errors import NO_ROOM, RunError
from ..stages.stage_order import STAGES
from ..store.reader import open_results
from ..store.results_folder import Folder
from ..store.subgroup_folders import listed_groups
from . import class_memberships, curve_areas, publication_tables
from .csv_file import is_tidy_export, write_csv

_OF_ROWS = (class_memberships.GROUP, "covariates")


def export(
    out: str | os.PathLike[str],
    file: str | os.PathLike[str],
    *,
    group: str | None = None,
    with_answers: bool = False,
    with_memberships: bool = False,
    model: str | None = None,
    k: int | None = None,
) -> None:
    """Write the results in `out` to a .nc or .csv file.

    Args:
        out: The results folder.
        file: What to write. An earlier export is replaced, and any other file is left alone.
        group: Only this group, such as "grid", "dynamics/fitted" or an experiment's name. "areas"
            has the areas under the curves, as `measure_areas` gives them. "memberships" is a table
            with each respondent's row in the survey's file, and their part in each prototype.
            The name of one of the `analysis.journal_tables`, such as "profiles", gives it as CSV.
        with_answers: Include each respondent's answers, covariates, weight and scores, which most
            survey licences forbid passing on.
        with_memberships: Include the group "memberships".
        model, k: Of the learned models, export only this one, with its memberships or tables.

    >>> export("out", "fits.csv", group="fit")
    """
    path = local_path(file, InputError)
    writers = {".nc": _write_netcdf, ".csv": write_csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {path}. End its name in .nc or .csv.")
    results = with_choice(open_results(out), model, k)
    writer: Callable[[xr.DataTree, Path], None] = writers[path.suffix.lower()]
    if model is not None or k is not None:
        check_choice(results)
    taken = *TABLE_NAMES, *results.children, class_memberships.GROUP, curve_areas.GROUP
    if group not in taken and f"/experiments/{group}" in results.groups:
        group = f"experiments/{group}"
    if group in TABLE_NAMES:
        if writer is not write_csv:
            raise InputError(f"The table {group} is written as CSV. End the file's name in .csv.")
        writer = functools.partial(
            publication_tables.write_table, publication_tables.table_bytes(results, group)
        )
    else:
        only = chosen(results, None, None) if model is not None or k is not None else None
        # If the user asked to export one model, leave out the results for separate groups of
        # respondents. The exported model and the per-respondent rows both come from the analysis of
        # all respondents together.
        of_groups = {} if only else _of_groups(out, results, group)
        pooled = _choose(results, group, with_answers, with_memberships, only, bool(of_groups))
        results = xr.DataTree.from_dict({"/": results.to_dataset(), **pooled, **of_groups})
        if writer is write_csv and group is None:
            # Leave the individual bootstrap fits out of the CSV, where they would take millions of
            # rows. The summary tables already hold the standard errors computed from them.
            results = results.filter(lambda node: REFITS not in node.path.split("/"))
    if path.exists() and not _is_export(path):
        raise InputError(f"{path} exists and is not an earlier export. Choose another name.")
    try:
        with replacing(path) as draft, dask.config.set(scheduler="synchronous"):
            _write(writer, results, draft)
    except PermissionError as error:
        raise InputError(
            f"Cannot replace {path}: {error.strerror}. Close the program that has it open."
        ) from None


def _write(writer: Callable[[xr.DataTree, Path], None], results: xr.DataTree, draft: Path) -> None:
    try:
        draft.touch()
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise InputError(
                f"Cannot write in {draft.parent}: {error.strerror}. Check the path."
            ) from None
    try:
        writer(results, draft)
    except RunError:
        raise
    except (OSError, RuntimeError) as error:
        # On a full disk, NetCDF reports only an "HDF error" or "permission denied", so our message
        # names the likely cause.
        raise RunError(
            f"The export to {draft.parent} failed ({error}), most likely for lack of room. Free "
            "some space or quota, choose another disk, or export one `group`. The results are "
            "intact."
        ) from None


def _of_groups(
    out: str | os.PathLike[str], results: xr.DataTree, group: str | None
) -> dict[str, xr.Dataset]:
    """With `survey.by`, the datasets of every group, each under the name of its folder."""
    datasets = {}
    for entry in listed_groups(results.attrs)["groups"] if group not in _OF_ROWS else ():
        name = entry["folder"]
        if "groups" in results.children and name.split("/")[1] in results["groups"].children:
            # The results were opened from an earlier export, which already contains this group's
            # data, so there is no separate folder to read.
            own = cast(xr.DataTree, results[name]).copy()
        elif not entry["reason"] and (folder := Folder(Folder(out).path / name)).store.exists():
            own = open_results(folder.path)
        else:
            continue
        if kept := _choose(own, group, False, False, None, may_be_empty=True):
            datasets[name] = own.to_dataset().assign_attrs(group=", ".join(entry["labels"]))
            datasets |= {f"{name}/{key}": each for key, each in kept.items()}
    return datasets


def _choose(
    results: xr.DataTree,
    group: str | None,
    with_answers: bool,
    with_memberships: bool,
    only: Candidate | None,
    may_be_empty: bool,
) -> dict[str, xr.Dataset]:
    stored = {
        node.path[1:]: node.to_dataset()
        for node in results.subtree
        if node.data_vars and not node.path.startswith("/groups/")
    }
    if not (group or "").startswith(SUPERSEDED):
        stored = {name: each for name, each in stored.items() if not name.startswith(SUPERSEDED)}
    if only:
        own = stored[path := f"learned/{only.model}"].sel(k=[only.k])
        own = own.isel(prototype=slice(only.k), factor=slice(only.k), missing_dims="ignore")
        stored = {
            name: each
            for name, each in stored.items()
            if not name.startswith(("learned", REFITS)) or name == group_of(*only)
        }
        stored[path] = own
    in_order = [name for stage in STAGES for name in stage.groups() if name in stored]
    datasets = {name: stored[name] for name in [*in_order, *stored]}
    for name, dataset in datasets.items():
        if name.startswith("experiments/"):
            continue
        dataset = dataset.drop_vars("membership", errors="ignore")
        if not with_answers or name.startswith(("learned", SUPERSEDED)):
            dataset = dataset.drop_dims("respondent", errors="ignore")
        datasets[name] = dataset
    if not with_answers and datasets.pop("covariates", None) is not None and group == "covariates":
        raise InputError("Covariates are as private as the answers. Add `--with-answers`.")
    if with_memberships or group == class_memberships.GROUP:
        datasets[class_memberships.GROUP] = class_memberships.memberships_of(results, only)
    derived = curve_areas.area_groups(results)
    for name, at in derived.items():
        if group in (None, name, curve_areas.GROUP):
            datasets[name] = curve_areas.areas_table(results, at)
    if group is not None:
        named = {
            name: each for name, each in datasets.items() if group in (name, name.split("/")[0])
        }
        if not named and not may_be_empty:
            tables = [class_memberships.GROUP, *TABLE_NAMES] * ("learn" in datasets)
            known = dict.fromkeys([*tables, *datasets, *derived])
            raise InputError(f"There is no group {group!r}. Choose from {', '.join(known)}.")
        datasets = named | {
            name: datasets[name] for name in [class_memberships.GROUP] * with_memberships
        }
    return datasets


def _is_export(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".csv":
            return is_tidy_export(path) or publication_tables.is_table(path)
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            return dataset.attrs.get("creator") == "culturesweep"
    except OSError:
        return path.is_file() and not path.stat().st_size


def _write_netcdf(results: xr.DataTree, path: Path) -> None:
    for node in results.subtree:
        for variable in node.variables.values():
            if variable.dtype == object:
                variable.load()
            elif variable.chunks:
                chunks = [sizes[0] for sizes in variable.chunks]
                variable.encoding = {"zlib": True, "complevel": 1, "chunksizes": chunks}
    results.to_netcdf(path, engine="netcdf4")
