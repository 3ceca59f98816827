"""A study's experiments, built from its sections and the files that they name."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...culture.errors import InputError
from ...culture.networks.network_types import KINDS
from ...learning.family_registry import FAMILIES
from ...learning.user_python_file import Signature, UserFile
from ...tasks.experiments import CellFunction, UserFunction
from ...tasks.simulation import (
    DEFAULTS,
    OF_A_RUN,
    SPACE,
    STATE_PARAMETERS,
    OwnGenerator,
    Simulation,
)
from .check_experiment_parameters import (
    Parameters,
    StudyFacts,
    as_numbers,
    check_points,
    check_use,
    spelling_hint,
)
from .edge_list_file import read_links
from .experiment_sections import ExperimentSection, RuleSection, StateSection
from .extract_function_source import file_of

MAX_PARAMETERS = 20


@dataclass(frozen=True)
class Experiment:
    """An experiment that is ready to run.

    Attributes:
        parameters: The sorted values of each, in the order of the dimensions.
        defaults: The value that a parameter has where it is not given, if that is known.
        files: The user's files: for "function", "model NAME" or "network NAME", the name that the
            study gives and a digest of the contents.
    """

    name: str
    parameters: Parameters
    repeats: int
    function: CellFunction
    defaults: Mapping[str, Any]
    files: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def models(self) -> list[str]:
        """Those that make its states; none for a user's function."""
        built_in = isinstance(self.function, Simulation)
        return self.parameters.get("model", [DEFAULTS["model"]]) if built_in else []


def prepare_experiments(inputs: StudyFacts, base: Path) -> dict[str, Experiment]:
    """Paths are relative to `base`. No file of the user's is executed."""
    experiments = {}
    for name, section in (inputs.study.experiments or {}).items():
        try:
            if section.function:
                experiment = _of_function(name, section, base)
            else:
                experiment = _of_simulation(name, section, inputs, base)
            _check_dimensions(experiment)
        except ValueError as error:
            raise InputError(f"experiments.{name}: {str(error).rstrip('.')}.") from None
        experiments[name] = experiment
    return experiments


def read_function(given: Any, base: Path) -> tuple[UserFile, str]:
    """The file and the function's name, from "mine.py", "mine.py:name" or a Python function."""
    if callable(given):
        return file_of(given), given.__name__
    path, found, name = given.rpartition(".py:")
    path, name = (f"{path}.py", name) if found else (given, "run")
    return UserFile.read(base / Path(path).expanduser(), isolated=True), name


def digest_of(links: np.ndarray) -> str:
    return hashlib.sha256(links.astype("<i8").tobytes()).hexdigest()


def _of_function(name: str, section: ExperimentSection, base: Path) -> Experiment:
    file, called = read_function(section.function, base)
    parameters, signature = dict(section.parameters or {}), file.signature(called)
    _check_call(f"{called} in {file.name}.py", signature, parameters, {"seed"}, "parameters")
    function = UserFunction(file, called, signature.defaults)
    given = section.function if isinstance(section.function, str) else called
    files = {"function": (given, f"{file.digest}:{called}")}
    return Experiment(name, parameters, section.repeats, function, signature.defaults, files)


def _check_call(
    what: str, signature: Signature, given: Collection[str], ours: set[str], section: str
) -> None:
    known = [*signature.required, *signature.optional]
    if not signature.takes_any:
        for name in sorted(ours.difference(known)):
            raise InputError(f"{what} must take the keyword `{name}`. Add it to its arguments.")
        for name in (name for name in given if name not in known):
            raise InputError(f"{what} takes no `{name}`. {spelling_hint(name, set(known) - ours)}")
    for name in (name for name in signature.required if name not in {*ours, *given}):
        raise InputError(f"{what} needs `{name}`. Give its values under `{section}`.")


def _check_dimensions(experiment: Experiment) -> None:
    names = [name.lower() for name in experiment.parameters]
    if len(names) > MAX_PARAMETERS:
        raise InputError(f"{len(names)} parameters are over the limit of {MAX_PARAMETERS}.")
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(
            f"two parameters are spelt `{name}` but for their case. Each becomes a folder, and "
            "some disks ignore case: rename one."
        )


def _of_simulation(
    name: str, section: ExperimentSection, inputs: StudyFacts, base: Path
) -> Experiment:
    study, files = inputs.study, {}
    state = section.state.given() if section.state else {}
    network = section.network.given() if section.network else {}
    rule = section.dynamics.given() if section.dynamics is not None else {}
    if clash := {"network", "degree", "rewire", "t", *RuleSection.model_fields} & set(state):
        raise InputError(f"`{min(clash)}` cannot stand under `state`. Move it, or rename it.")

    generators, links, models, kinds = {}, {}, [], []
    own = [key for key in state if key not in ("model", "agents", *SPACE)]
    for given in map(str, state.pop("model", [DEFAULTS["model"]])):
        models.append(label := _model_label(given, inputs))
        if given.endswith(".py") and label not in inputs.own_models:
            file = UserFile.read(base / Path(given).expanduser(), isolated=True)
            generators[label] = _generator(file, own)
            files[f"model {label}"] = given, file.digest
    for given in map(str, network.pop("kind", [])):
        kinds.append(label := _network_label(given, base))
        if label not in KINDS or Path(given).suffix:
            links[label] = read_links(base / Path(given).expanduser())
            files[f"network {label}"] = given, digest_of(links[label])
    for labels in models, kinds:
        if len(set(labels)) < len(labels):
            raise InputError(f"one name stands twice among {', '.join(labels)}. Rename a file.")

    agents = state.pop("agents", None) or _usual_agents(inputs, links)
    parameters: Parameters = {"model": sorted(models), "agents": agents, **state}
    parameters |= ({"network": sorted(kinds), **network} if kinds else {}) | rule
    usual: tuple[str, ...] = OF_A_RUN[:4] if section.dynamics is not None else ("aivd", "sivd")
    usual += ("area",) * (section.dynamics is None and "survey" in study.sources)
    simulation = Simulation(
        measures=tuple(dict.fromkeys(section.measures or usual)),
        evolves=section.dynamics is not None,
        ranges=inputs.ranges,
        levels=inputs.levels,
        generators=generators,
        links=links,
    )
    check_use(simulation, parameters)
    built_in = {key for model in models for key in STATE_PARAMETERS.get(model, ())}
    for key, values in parameters.items():
        if key not in ("model", "network") and (key not in own or key in built_in | {"k"}):
            parameters[key] = as_numbers(key, values)
    times = tuple(map(float, as_numbers("times", section.times or [])))
    simulation = replace(simulation, times=times)
    check_points(simulation, parameters, inputs)
    defaults = {key: x for each in generators.values() for key, x in each.defaults.items()}
    return Experiment(name, parameters, section.repeats, simulation, defaults | DEFAULTS, files)


def _model_label(given: str, inputs: StudyFacts) -> str:
    """What the results call a model: a file goes by its stem."""
    learned = inputs.study.learn.names if inputs.study.learn else []
    if given.endswith(".py"):
        if (stem := Path(given).stem) in {*STATE_PARAMETERS, *FAMILIES}:
            raise InputError(f"{given} has the name of a built-in model. Rename the file.")
        return stem
    word = given if given in learned else given.lower()
    if word in ("survey", "shuffled") and not inputs.survey:
        raise InputError(f"the model `{word}` needs respondents. Add a `survey` to the study.")
    if word in FAMILIES and word not in learned:
        raise InputError(f"the model `{word}` must be learned first. Add it to learn.models.")
    if word not in (known := [*STATE_PARAMETERS, *learned]):
        raise InputError(
            f"there is no model `{given}`. {spelling_hint(word, known)} A file ends in .py."
        )
    return word


def _generator(file: UserFile, own: list[str]) -> OwnGenerator:
    signature = file.signature("generate", positional=1)
    known = [*signature.required, *signature.optional]
    for name in set(SPACE).intersection(known):
        raise InputError(
            f"generate in {file.name}.py takes `{name}`, which it should read from `ranges`."
        )
    taken = [name for name in own if signature.takes_any or name in known]
    # Check the arguments of the user's `generate` function only if it accepts all the custom
    # parameters in the study file. A parameter that it does not accept may be meant for another
    # model. If no model uses it, `check_use` reports that and suggests a correction.
    if not set(own).difference(taken, StateSection.model_fields):
        _check_call(f"generate in {file.name}.py", signature, taken, {"agents", "seed"}, "state")
    names = tuple(dict.fromkeys(x for x in [*taken, *known] if x not in ("agents", "seed")))
    return OwnGenerator(
        file, names, {x: signature.defaults[x] for x in names if x in signature.defaults}
    )


def _network_label(given: str, base: Path) -> str:
    word = given.lower().replace("_", "-").replace(" ", "-")
    if word in KINDS:
        return word
    path = base / Path(given).expanduser()
    if not (path.suffix or path.is_file()):
        raise InputError(f"there is no network `{given}`. {spelling_hint(word, KINDS)}")
    # Label a network file by its name without the extension, unless that would clash with a
    # built-in network: "ring.csv" keeps its extension because "ring" is built in.
    return path.name if path.stem in KINDS else path.stem


def _usual_agents(inputs: StudyFacts, links: Mapping[str, np.ndarray]) -> list[int]:
    """The study's `agents`, unless it has none and a file of links shows how many there are."""
    if not links or "agents" in inputs.study.model_fields_set:
        return [inputs.study.agents]
    sizes = {int(each.max()) + 1 for each in links.values()}
    if len(sizes) > 1 or any(each.min() > 0 for each in links.values()):
        raise InputError(
            "the links do not show how many agents there are. Give state.agents, and count the "
            "agents in the file from 0."
        )
    return list(sizes)
