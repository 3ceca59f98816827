"""Results as one tidy table: a row for each cell, a column for each dimension and variable."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from ...analysis.data.model_choice import COMPARISON
from ...analysis.groups.comparison_text import names_of
from ...support.spreadsheet_text import not_a_formula
from ..stages.base_stage import Stage
from ..stages.stage_order import STAGES, stage_of
from ..store.arrays import COORDINATE_NAMES, choose_chunks, regions_of
from .class_memberships import GROUP

# When `survey.by` splits the respondents into groups, this CSV column names the group that each row
# belongs to. It is empty in the rows for all respondents together.
BY = "by"


def write_csv(results: xr.DataTree, path: Path) -> None:
    tables = list(_tables_of(results))
    types = {"group": pa.string()}
    for _, dataset in tables:
        for name in map(str, [*_dims_of(dataset), *dataset.data_vars, *{BY} & {*dataset.coords}]):
            kind = {"O": pa.string(), "f": pa.float64()}.get(dataset[name].dtype.kind, pa.int64())
            # The same column name may hold integers in one table, and floats or text in another.
            # Choose a type that can hold all of the values.
            both = {types.get(name, kind), kind}
            types[name] = (
                kind if len(both) == 1 else pa.string() if pa.string() in both else pa.float64()
            )
    schema = pa.schema(types)
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for group, dataset in tables:
            for columns in _rows_of(dataset, stage_of(group)):
                count = len(next(iter(columns.values())))
                columns["group"] = np.full(count, group, dtype=object)
                arrays = [
                    pa.array(columns[name], from_pandas=True).cast(kind)
                    if name in columns
                    else pa.nulls(count, kind)
                    for name, kind in types.items()
                ]
                writer.write(pa.record_batch(arrays, schema=schema))


def is_tidy_export(path: Path) -> bool:
    """Whether this CSV file is one of our exports, judged by its first two lines."""
    with path.open("rb") as file:
        start = file.read(4096).decode(errors="replace")
    found = re.match(r'"group","(\w+)",.*\n(?:"([^"]+)",|$)', start)
    if not found:
        return not start
    if (found[2] or "").startswith(("experiments/", "areas/", COMPARISON)):
        return True
    return found[1] in COORDINATE_NAMES and (
        not found[2] or found[2] == GROUP or bool(stage_of(found[2]))
    )


def _tables_of(results: xr.DataTree) -> Iterator[tuple[str, xr.Dataset]]:
    for node in results.subtree:
        path, dataset = node.path[1:], node.to_dataset()
        if path.startswith("groups/") and node.data_vars:
            *folder, path = path.split("/", 2)
            name = np.array(results["/".join(folder)].attrs["group"], object)
            tables = _split(path, dataset)
            yield from ((group, table.assign_coords({BY: name})) for group, table in tables)
        else:
            yield from _split(path, dataset)


def _split(path: str, dataset: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """A group of the store as tables, in each of which one variable has all the dimensions."""
    if path.startswith("experiments/"):
        yield from ((path, table) for table in _experiment_tables(dataset))
        return
    others = {stage.status for stage in STAGES} - {"status"}
    dataset = dataset.drop_vars(others, errors="ignore")
    if "traits" in dataset:
        answers = dataset[[name for name in dataset if "respondent" in dataset[name].dims]]
        yield path, dataset.drop_dims("respondent")
        yield "answers", answers.rename(traits="trait")
        return
    if path == COMPARISON:
        dataset = dataset.drop_vars("label").assign_coords({BY: ("sample", names_of(dataset))})
        single = [name for name in dataset if dataset[name].dims == ("sample",)]
        yield path, dataset[single]
        dataset = dataset.drop_vars(single)
    # Variables whose dimensions differ from the largest variable's go in separate rows.
    while dataset.data_vars:
        dims = set(_dims_of(dataset))
        together = [name for name in dataset if dims.issuperset(dataset[name].dims)]
        yield path, dataset[together]
        dataset = dataset.drop_vars(together)


def _experiment_tables(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """A row for each cell with its numbers, then a row for each element of its arrays."""
    dataset = dataset.rename({"group": "group_"} if "group" in dataset.variables else {})
    for dims in sorted(dict.fromkeys(each.dims for each in dataset.values()), key=len):
        yield dataset[
            [x for x in dataset if dataset[x].dims == dims and x != "status"] + ["status"]
        ]


def _dims_of(dataset: xr.Dataset) -> tuple[str, ...]:
    widest = max(dataset.values(), key=lambda variable: variable.ndim)
    return tuple(map(str, widest.dims))


def _rows_of(dataset: xr.Dataset, stage: Stage | None) -> Iterator[dict[str, np.ndarray]]:
    dims = _dims_of(dataset)
    shape = [dataset.sizes[dim] for dim in dims]
    for region in regions_of(shape, choose_chunks(shape)):
        part = dataset.isel(dict(zip(dims, region, strict=True))).compute()
        sizes = {dim: part.sizes[dim] for dim in dims}
        columns = {
            str(name): _defuse(variable).set_dims(sizes).values.ravel()
            for name, variable in part.variables.items()
        }
        kept = np.zeros(math.prod(sizes.values()), bool)
        kept[stage.exported(columns) if stage else slice(None)] = True
        # Arrays of different sizes were padded with NaN so that they could be stored together. Drop
        # the rows that hold only this padding (`values == values` is false for NaN).
        widest = [columns[str(name)] for name in part if part[name].ndim == len(dims)]
        if "status" not in columns:
            kept &= np.any([values == values for values in widest], axis=0)
        yield {name: values[kept] for name, values in columns.items()}


def _defuse(variable: xr.Variable) -> xr.Variable:
    if variable.dtype != object:
        return variable
    texts = list(map(not_a_formula, variable.values.flat))
    return xr.Variable(variable.dims, np.array(texts, dtype=object).reshape(variable.shape))
