"""An experiment's group in the store: its dimensions and outputs, and how it may be widened."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.data.cell_status import DONE
from ...culture.errors import InputError
from ...tasks.experiments import MAX_ARRAY_DIMS, MAX_NUMBERS, MAX_OUTPUTS, CellFunction, Shapes
from ...tasks.simulation import AT_TIMES, CURVE, CURVE_STCB, MEASURES, OwnGenerator, Simulation
from ..errors import Damaged
from ..store.arrays import part_of
from ..store.results_folder import Folder
from ..store.sweep_arrays import CellArrays
from ..store.sweep_definition import Coords, Sweep
from ..store.zarr_group import Group
from ..study.prepare_experiments import Experiment

_KINDS = {
    "function": "calls a function of yours",
    "dynamics": "has `dynamics`",
    "state": "has no `dynamics`",
}
_LONG_NAMES = {
    "model": "model of the initial state",
    "agents": "number of agents, N",
    "features": "number of features, F",
    "traits": "number of traits, q",
    "t": "time, in steps per agent",
    "curve_stcb": "STCB",
    CURVE: "LTCD along the LTCD–STCB curve",
    **MEASURES,
    **{name + AT_TIMES: f"{text}, at time t" for name, text in MEASURES.items()},
}


def declare(experiment: Experiment, stage: str, group: str) -> Sweep:
    """The experiment's cells. The outputs of a user's function are added as they first arrive."""
    function = experiment.function
    coords = {name: _as_labels(values) for name, values in experiment.parameters.items()}
    definition: dict[str, Any] = {"kind": "function", "dims": [*coords, "repeat"]}
    definition |= {"files": experiment.files, "defaults": {}, "arguments": {}}
    definition["integers"] = [name for name, labels in coords.items() if labels.dtype.kind == "i"]
    if isinstance(function, Simulation):
        definition["kind"] = "dynamics" if function.evolves else "state"
        for label, generator in function.generators.items():
            definition["arguments"][label] = generator.parameters
            definition["defaults"][label] = _plain(generator.defaults)
    else:
        definition["defaults"]["function"] = _plain(experiment.defaults)
    sweep = Sweep(
        stage,
        group,
        coords | {"repeat": np.arange(experiment.repeats)},
        variables={},
        attrs={"definition": json.dumps(definition), "outputs": "{}"},
        long_names=_LONG_NAMES if isinstance(function, Simulation) else {},
    )
    return with_outputs(sweep, function, known_outputs(function))


def known_outputs(function: CellFunction) -> Shapes:
    if not isinstance(function, Simulation):
        return ()
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(function.measures, ())
    if function.times:
        shapes |= {name + AT_TIMES: (len(function.times),) for name in function.measures}
    if "area" in function.measures:
        shapes[CURVE] = CURVE_STCB.shape
    return tuple(shapes.items())


def with_outputs(sweep: Sweep, function: CellFunction, shapes: Shapes) -> Sweep:
    """The sweep with room for these outputs too; the same object if it has that room."""
    return _joined(sweep, {name: _axes_of(function, name, shape) for name, shape in shapes})


def columns_of(table: CellArrays, function: CellFunction, shapes: Shapes) -> np.ndarray:
    """Where the flattened outputs go in a cell's row. A shorter array fills its start."""
    found = [np.empty(0, np.int64)]
    for name, shape in shapes:
        start, stored = table.columns[name]
        axes = _axes_of(function, name, shape).items()
        places = (np.searchsorted(table.array_coords[dim], labels) for dim, labels in axes)
        found.append(start + np.arange(math.prod(stored)).reshape(stored)[np.ix_(*places)].ravel())
    return np.concatenate(found)


def reuses(folder: Folder, sweep: Sweep) -> bool:
    """Whether stored cells can serve this sweep: they have its outputs and its labels."""
    if sweep.discards or not (place := folder.group(sweep.group)):
        return False
    group = Group(place, sweep.group)
    asked = all(np.isin(label, sweep.coords[dim]).all() for dim, label in sweep.placed.items())
    if not asked or group.attrs["outputs"] != sweep.attrs["outputs"]:
        return False
    stored = group.coords(list(sweep.array_coords))
    return all(len(stored[dim]) == len(labels) for dim, labels in sweep.array_coords.items())


def beside_stored(sweep: Sweep, experiment: Experiment, folder: Folder) -> Sweep:
    """The sweep as it fits the stored group. Raises InputError if their cells cannot be mixed."""
    if not (place := folder.group(sweep.group)):
        return sweep
    group = Group(place, sweep.group)
    old, new = json.loads(group.attrs["definition"]), json.loads(sweep.attrs["definition"])
    stored = group.coords(old["dims"])
    placed, kept, conflicts = {}, {}, list(_changed_files(group, stored, old, new))
    if old["kind"] != new["kind"]:
        conflicts = [f"the stored one {_KINDS[old['kind']]}, and this one {_KINDS[new['kind']]}"]
    for dim in [] if conflicts else dict.fromkeys([*stored, *sweep.coords]):
        if dim not in stored:
            placed[dim] = _neutral_value(experiment, old, dim, sweep.coords[dim], stored)
        elif dim not in sweep.coords:
            kept[dim] = _neutral_value(experiment, new, dim, stored[dim], sweep.coords)
        elif _sort_of(stored[dim]) != _sort_of(sweep.coords[dim]):
            conflicts.append(f"`{dim}` has {_sort_of(stored[dim])} there")
    for values, where in (placed, "there"), (kept, "here"):
        lacking = (dim for dim, value in values.items() if value is None)
        conflicts += [f"`{dim}` is not given {where}, and has no plain default" for dim in lacking]
    if conflicts:
        if not _has_cells(group, stored, {}):
            return replace(sweep, discards=True)
        raise InputError(
            f"The results in {folder.path} have a different experiment `{experiment.name}`:\n"
            + "".join(f"  {line}\n" for line in conflicts)
            + "They are left as they are. Undo the change, give the experiment a new name, or "
            f"delete {place}."
        )
    coords = sweep.coords | {dim: _as_labels([value]) for dim, value in kept.items()}
    dims = [*(dim for dim in coords if dim != "repeat"), "repeat"] if placed else old["dims"]
    merged = {key: old[key] | new[key] for key in ("files", "defaults", "arguments")}
    merged["integers"] = new["integers"] + [dim for dim in old["integers"] if dim in kept]
    definition = json.dumps(new | merged | {"dims": dims})
    outputs = {name: group.coords(x) for name, x in json.loads(group.attrs["outputs"]).items()}
    asked = {name: {dim: sweep.array_coords[dim] for dim in x} for name, x in sweep.arrays.items()}
    sweep = replace(
        sweep,
        coords={dim: coords[dim] for dim in dims},
        variables={},
        arrays={},
        array_coords={},
        attrs={"definition": definition, "outputs": "{}"},
        placed={dim: _as_labels([value]) for dim, value in placed.items()},
    )
    return _joined(_joined(sweep, outputs), asked)


def _changed_files(group: Group, stored: Coords, old: dict, new: dict) -> Iterator[str]:
    """A file may change as long as no stored cell came from it."""
    for key, (name, digest) in new["files"].items():
        dim, _, label = key.partition(" ")
        if key in old["files"] and old["files"][key][1] != digest:
            where = {dim: _as_labels([label])} if label else {}
            if not label or _has_cells(group, stored, where):
                yield f"{name} has changed since its results were stored"


def _neutral_value(
    experiment: Experiment, definition: dict, dim: str, given: np.ndarray, others: Coords
) -> Any:
    """A value of `dim` that means the same as leaving it out, at all of `others`; or None."""
    function = experiment.function
    defaults = dict(experiment.defaults)
    if isinstance(function, Simulation):
        # Users can write their own functions to generate a simulation's starting population. The
        # stored results may come from such functions that the study no longer lists, so recover
        # their argument names and defaults from the experiment's stored definition.
        earlier = {
            label: OwnGenerator(None, tuple(names), definition["defaults"][label])
            for label, names in definition["arguments"].items()
        }
        defaults = {k: x for each in earlier.values() for k, x in each.defaults.items()} | defaults
        function = replace(function, generators={**earlier, **function.generators})
    words = {key: others[key].tolist() for key in ("model", "network") if key in others}
    points = [dict(zip(words, each, strict=True)) for each in itertools.product(*words.values())]
    for value in [*given.tolist()[:1], *_plain({dim: defaults.get(dim)}).values()]:
        alike = _sort_of(_as_labels([value])) == _sort_of(given)
        if alike and all(
            function.essential(x | {dim: value}) == function.essential(x) for x in points
        ):
            return value
    return None


def _has_cells(group: Group, stored: Coords, where: Coords) -> bool:
    """Whether any cell at these labels is done. A damaged chunk counts as yes."""
    chosen = Sweep("", "", stored | where, {})
    try:
        group.array("status")
        files = group.files["status"]
        for region in map(files.region, files.sizes()):
            if (group.read("status", region) == DONE)[chosen.select(part_of(stored, region))].any():
                return True
    except Damaged:
        return True
    return False


def _axes_of(function: CellFunction, name: str, shape: tuple[int, ...]) -> Coords:
    """The dimensions that an output has beyond those of the cell, with their labels."""
    if not shape:
        return {}
    if isinstance(function, Simulation):
        return {"curve_stcb": CURVE_STCB} if name == CURVE else {"t": np.array(function.times)}
    ends = [""] if len(shape) == 1 else [f"_{axis}" for axis in range(len(shape))]
    return {f"{name}_index{end}": np.arange(n) for end, n in zip(ends, shape, strict=True)}


def _joined(sweep: Sweep, outputs: dict[str, Coords]) -> Sweep:
    arrays, coords = dict(sweep.arrays), dict(sweep.array_coords)
    for name, axes in outputs.items():
        if not (isinstance(name, str) and name.isidentifier()) or name.endswith("status"):
            raise InputError(
                f"An output cannot be called {name!r}. Use letters, digits and _, and no name "
                "that ends in `status`."
            )
        if arrays.setdefault(name, tuple(axes)) != tuple(axes) or len(axes) > MAX_ARRAY_DIMS:
            raise InputError(
                f"The output `{name}` has {len(axes)} dimensions here. Give it the same number in "
                f"every cell, and at most {MAX_ARRAY_DIMS}."
            )
        for dim, labels in axes.items():
            # Give each dimension a length of at least one, even if the output array is empty,
            # because Zarr's chunks cannot be empty.
            coords[dim] = np.union1d(coords.get(dim, labels if len(labels) else [0]), labels)
    sizes = {dim: len(labels) for dim, labels in coords.items()}
    if arrays == sweep.arrays and sizes == {dim: len(x) for dim, x in sweep.array_coords.items()}:
        return sweep
    names = [name.lower() for name in [*sweep.coords, *arrays, *coords, "status"]]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(
            f"An output has the name `{name}`, which a parameter or another output has too "
            "(if case is ignored). Rename one of them."
        )
    wider = replace(
        sweep,
        variables={name: (sweep.long_names or {}).get(name, name) for name in arrays},
        arrays=arrays,
        array_coords=coords,
        attrs={**sweep.attrs, "outputs": json.dumps(arrays)},
    )
    if len(arrays) > MAX_OUTPUTS or wider.numbers_per_cell > MAX_NUMBERS:
        raise InputError(
            f"A cell would have {len(arrays):,} outputs with {wider.numbers_per_cell:,} numbers. "
            f"The limits are {MAX_OUTPUTS} and {MAX_NUMBERS:,}: return less."
        )
    return wider


def _as_labels(values: list[Any]) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)


def _sort_of(labels: np.ndarray) -> str:
    return {"O": "words", "b": "true or false"}.get(labels.dtype.kind, "numbers")


def _plain(defaults: Any) -> dict[str, Any]:
    """The defaults that could be the values of a parameter."""
    return {name: x for name, x in defaults.items() if type(x) in (bool, int, float, str)}
