"""One cell of a sweep, made again from its labels, for a measure that was thought of later."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...analysis.data.read_experiments import definition_of, measures_of
from ...analysis.data.read_learned_models import arrays_of, respondents_of
from ...analysis.data.read_results import load, metric_of, needed, ranges_of, study_of
from ...culture.errors import InputError
from ...learning.family_registry import FAMILIES
from ...learning.user_python_file import UserFile
from ...tasks import simulation_tasks
from ...tasks.experiments import UserFunction, cell_seed, point_key
from ...tasks.run_batch import Point, Setting
from ...tasks.seeds import key_of, seeds_of
from ...tasks.simulation import MEASURES, STATE_PARAMETERS, OwnGenerator, Simulation
from ..store.reader import open_results
from ..store.results_folder import Folder
from ..study.edge_list_file import read_links
from ..study.prepare_experiments import digest_of, read_function

if TYPE_CHECKING:
    from ...culture import Outcome

Files = str | os.PathLike[str] | Callable[..., Any] | None


@dataclass(frozen=True)
class RemadeCell:
    """What `remake_cell` gives.

    Attributes:
        labels: Its value along each dimension.
        seed: That of the state, the network and the run; in a `dynamics` group, that of the run.
        state: The initial state, of shape (agents, features). None for a function of your own.
        network: The links, of shape (links, 2). None for the complete network.
    """

    labels: dict[str, Any]
    seed: int
    state: np.ndarray | None = field(default=None, repr=False)
    network: np.ndarray | None = field(default=None, repr=False)
    _finish: Callable[[], Any] = field(default=lambda: None, repr=False)

    @cached_property
    def outcome(self) -> "Outcome | Any":
        """The end of the cell, computed on first use.

        It is what `culture.simulate` or your function returns; in a `dynamics` group, the final
        state. A cell that only measures a state has None.
        """
        return self._finish()


def remake_cell(
    out: str | os.PathLike[str],
    group: str,
    labels: Mapping[str, Any] | None = None,
    *,
    files: Files = None,
) -> RemadeCell:
    """Make one cell of a sweep again, bit for bit, with its state and its seed.

    Args:
        out: The results folder.
        group: An experiment's name, "grid", "bisection", or a group such as "dynamics/fitted".
        labels: The cell's value along each dimension. One with a single value may be left out.
        files: The folder of the study file, if the cell needs a file of yours and that is not in
            the current folder or beside `out`; or the function itself, if the study was given one.
            A file is used only if it has not changed since the run.

    Returns:
        The cell, with `labels`, `seed`, `state`, `network` and `outcome`.

    >>> cell = remake_cell("out", "domains", {"traits": 10, "repeat": 1})
    >>> cell.state.shape, cell.outcome.domains > 0
    ((25, 3), True)
    """
    results = open_results(out)
    names = [path[1:] for path in results.groups if "status" in results[path].data_vars]
    names = [name for name in names if name.split("/")[0] in ("experiments", *_MAKERS)]
    found = next((name for name in (group, f"experiments/{group}") if name in names), None)
    if found is None:
        raise InputError(f"No cell of {group!r} can be made again. Choose from {', '.join(names)}.")
    dataset = results[found].to_dataset()
    point = _find_point(dataset, dict(labels or {}))
    bases = (
        [Path(files)] if isinstance(files, str | os.PathLike) else [Path(), Folder(out).path.parent]
    )
    stored = _Stored(results, bases, files if callable(files) else None)
    return _MAKERS.get(found.split("/")[0], _of_experiment)(stored, found, point)


def _find_point(dataset: xr.Dataset, labels: Point) -> Point:
    dims, point = list(map(str, dataset["status"].dims)), {}
    for name in (name for name in labels if name not in dims):
        raise InputError(f"There is no dimension {name!r}. A cell has {', '.join(dims)}.")
    for dim in dims:
        known = dataset[dim].values.tolist()
        value = labels.get(dim, known[0] if len(known) == 1 else None)
        value = value.item() if isinstance(value, xr.DataArray | np.generic) else value
        # Round the requested parameter value as the stored values were rounded, so that it can
        # match one. They have 12 significant digits, or six decimals in the case of the confidence
        # threshold (how similar two agents must be to interact).
        rounded = [float(f"{value:.12g}"), round(value, 6)] if isinstance(value, float) else [value]
        if not (
            places := [
                known.index(each) for each in rounded if each in known and (each or not value)
            ]
        ):
            shown = ", ".join(map(repr, known[:12])) + ", …" * (len(known) > 12)
            raise InputError(f"Give `{dim}` among the labels, as one of {shown}.")
        point[dim] = known[places[0]]
    return point


@dataclass
class _Stored:
    """The results, and the places in which to look for the user's files."""

    results: xr.DataTree
    bases: list[Path]
    function: Callable[..., Any] | None

    @property
    def identity(self) -> dict[str, Any]:
        return json.loads(self.results.attrs["identity"])

    @property
    def setting(self) -> Setting:
        attrs, ranges = self.results.attrs, self.identity["ranges"]
        levels = metric_of(self.results).levels if attrs.get("distance") == "ordinal" else None
        levels = None if levels is None else tuple(map(int, levels))
        return Setting(attrs["seed"], tuple(ranges), attrs["agents"], levels=levels)

    def unchanged(self, name: str, digest: str, read: Callable[[Path], tuple[Any, str]]) -> Any:
        """What `read` makes of a file, from the first folder in which it has this digest."""
        for base in self.bases:
            try:
                content, found = read(base)
            except InputError:
                continue
            if found == digest:
                return content
        raise InputError(
            f"This cell needs {name}, as it was when the study ran. Give the folder of the study "
            "file, or the function that the study was given, as `files`."
        )

    def code(self, name: str, digest: str, kind: type[UserFile] = UserFile) -> Any:
        def read(base: Path) -> tuple[UserFile, str]:
            return (file := kind.read(base / Path(name).expanduser())), file.digest

        return self.unchanged(name, digest, read)

    def learned(self, model: str, k: int) -> Any:
        from ...learning.fitting import rebuild
        from ...learning.user_model import ModelFile

        family: Any = model
        if model not in FAMILIES:
            listed = study_of(self.results).get("learn", {}).get("models", [])
            name = next((each for each in listed if Path(each).stem == model), f"{model}.py")
            family = self.code(name, self.identity[f"model {model}"], ModelFile)
        stored = needed(self.results, f"learned/{model}")
        if k not in stored["k"].values:
            raise InputError(f"{model} was not learned with k = {k}, so it has no such state.")
        row = load(stored.drop_vars("membership", errors="ignore").sel(k=k))
        return rebuild(family, arrays_of(row), ranges_of(self.results), k)

    def draw_survey(self, agents: int, seed: int) -> np.ndarray:
        if (people := respondents_of(self.results)) is None:
            raise InputError("These results lack the survey's answers. Use the results folder.")
        return people.draw(agents, seed)


def _of_experiment(stored: _Stored, group: str, labels: Point) -> RemadeCell:
    dataset = stored.results[group].to_dataset()
    definition, point = definition_of(dataset), {x: labels[x] for x in labels if x != "repeat"}
    # A parameter's integer values may be stored as floats, if a later run added more values to that
    # parameter. Convert them back to the integers that the experiment's function was originally
    # given.
    point |= {x: int(point[x]) for x in definition["integers"] if x in point and point[x] % 1 == 0}
    if definition["kind"] == "function":
        essential = UserFunction(UserFile("", ""), "", definition["defaults"]["function"]).essential
        seed = cell_seed(
            point_key(stored.results.attrs["seed"], essential(point)), labels["repeat"]
        )
        return RemadeCell(
            labels, seed, _finish=partial(_call, stored, definition, point | {"seed": seed})
        )

    setting, model, network = stored.setting, point["model"], point.get("network")
    measures = tuple(name for name in measures_of(dataset) if name in MEASURES)
    parts: dict[str, Any] = {"draw_survey": stored.draw_survey}
    if source := definition["files"].get(f"model {model}"):
        arguments, defaults = tuple(definition["arguments"][model]), definition["defaults"][model]
        parts["generators"] = {model: OwnGenerator(stored.code(*source), arguments, defaults)}
    elif model not in STATE_PARAMETERS:
        used = stored.identity.get(f"experiment {group.partition('/')[2]} states", {})
        k = used.get(f"{model} {point.get('k', 'best')}", [point.get("k")])[0]
        parts["learned"] = {(model, point.get("k")): stored.learned(model, k)}
    if source := definition["files"].get(f"network {network}"):

        def read(base: Path) -> tuple[np.ndarray, str]:
            return (links := read_links(base / Path(source[0]).expanduser())), digest_of(links)

        parts["links"] = {network: stored.unchanged(*source, read)}  # type: ignore[call-arg]
    evolves = definition["kind"] == "dynamics"
    simulation = Simulation(measures, (), evolves, setting.ranges, setting.levels, **parts)
    seed = cell_seed(point_key(setting.seed, simulation.essential(point)), labels["repeat"])
    call = point | {"seed": seed}
    state, options = simulation.state(call), simulation.dynamics(call)

    def finish() -> "Outcome | None":
        from ...culture import simulate

        return simulate(state, **options) if evolves else None

    return RemadeCell(labels, seed, state, options["network"], finish)


def _call(stored: _Stored, definition: dict[str, Any], call: Point) -> Any:
    name, digest = definition["files"]["function"]

    def read(base: Path) -> tuple[tuple[UserFile, str], str]:
        file, called = read_function(stored.function or name, base)
        return (replace(file, isolated=False), called), f"{file.digest}:{called}"

    file, called = stored.unchanged(name, digest, read)
    return file.call(called, (), call)


def _of_grid(stored: _Stored, group: str, labels: Point) -> RemadeCell:
    from ...culture import generate

    setting, at = stored.setting, {x: labels[x] for x in ("k", "alpha", "beta") if x in labels}
    if group == "bisection":
        at["alpha"] = _bracketing_alpha(stored, labels)
    key = key_of(setting.seed, "realization", labels["model"], at["k"], at["alpha"], at["beta"])
    seed = int(seeds_of(key, np.array([labels["realization"]]))[0])
    state = generate(labels["model"], setting.ranges, **at, agents=setting.agents, seed=seed)
    return RemadeCell(labels, seed, state)


def _bracketing_alpha(stored: _Stored, labels: Point) -> float:
    from ...analysis.data.read_results import target_of
    from ...analysis.fitting.bisection import bracketing_alphas

    setting, target = stored.setting, target_of(stored.results)
    assert target
    pair = labels["model"], labels["k"]
    alphas = bracketing_alphas(*pair, setting.ranges, setting.agents, target, labels["beta"])
    if not alphas:
        raise InputError(f"No alpha gives the survey's AIVD at beta = {labels['beta']}.")
    return alphas[labels["side"]]


def _of_dynamics(stored: _Stored, group: str, labels: Point) -> RemadeCell:
    from ...culture import evolve

    known: dict[Any, Any] = {}
    setting, source = stored.setting, group.partition("/")[2]
    pair = labels.get("model"), labels.get("k")
    if source == "survey":
        seed = key_of(setting.seed, "respondents", labels["state"])
        known[labels["state"]] = stored.draw_survey(setting.agents, seed)
    elif source == "learned":
        known[pair] = stored.learned(labels["model"], labels["k"])
    elif source == "fitted":
        if not (used := stored.identity.get("fitted_states", {}).get("{} {}".format(*pair))):
            raise InputError("{} has no fit with k = {}, so it has no states.".format(*pair))
        known[pair] = tuple(used)
    setting = replace(setting, known=known)
    state = simulation_tasks.make_state(setting, labels)
    seed = int(simulation_tasks.run_seeds(setting, labels, np.array([labels["run"]]))[0])
    return RemadeCell(
        labels,
        seed,
        state,
        _finish=partial(evolve, state, omega=labels["omega"], seed=seed, levels=setting.levels),
    )


_MAKERS = {"grid": _of_grid, "bisection": _of_grid, "dynamics": _of_dynamics}
