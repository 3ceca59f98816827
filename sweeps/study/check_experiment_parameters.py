"""Checking the parameters of a built-in experiment, before any of its cells is computed."""

import difflib
import itertools
import math
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ...culture import limits
from ...culture.dynamics import check_run_arguments
from ...culture.errors import InputError
from ...culture.model_registry import MODELS
from ...culture.networks.network_types import KINDS, check_links, check_network
from ...learning.family_registry import FAMILIES
from ...tasks.run_batch import Point
from ...tasks.simulation import (
    OF_A_RUN,
    STATE_PARAMETERS,
    Simulation,
)
from .experiment_sections import RuleSection, StateSection
from .study_keys import Study

if TYPE_CHECKING:
    from ...surveys import Survey

_COUNTS = "agents", "features", "traits", "k", "degree"

Parameters = dict[str, list[Any]]


class StudyFacts(NamedTuple):
    """The rest of the study, on which an experiment may draw."""

    study: Study
    survey: "Survey | None"
    ranges: tuple[int, ...]
    levels: tuple[int, ...] | None
    own_models: Collection[str]


def spelling_hint(name: str, known: Collection[str]) -> str:
    by_lower = {each.lower(): each for each in known}
    if nearest := difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5):
        return f"Did you mean `{by_lower[nearest[0]]}`?"
    return f"Choose from {', '.join(sorted(known))}." if known else "Remove it."


def check_use(simulation: Simulation, parameters: Parameters) -> None:
    """Refuse a parameter that no model and no network of the experiment would use."""
    models, kinds = parameters["model"], parameters.get("network", [])
    of_states = {key for model in models for key in simulation.state_parameters(model)}
    of_networks = {key for kind in kinds for key in KINDS.get(kind, ())}
    always = {"model", "agents", "network", *RuleSection.model_fields}
    for key in (key for key in parameters if key not in always | of_states | of_networks):
        if key in ("degree", "rewire"):
            raise InputError(f"the network {' or '.join(kinds)} takes no `{key}`. Remove it.")
        hint = spelling_hint(key, {"agents", *of_states} - set(parameters) | {"agents"})
        raise InputError(f"the model {' or '.join(models)} takes no `{key}`. {hint}")


def as_numbers(name: str, values: list[Any]) -> list[Any]:
    """The values, as integers if the parameter is a count. Words are refused."""
    for value in values:
        if type(value) not in (int, float):
            raise InputError(f"`{name}` must be a number, not {value!r}.")
    whole = name in _COUNTS and all(math.isfinite(x) and x == int(x) for x in values)
    return [int(value) for value in values] if whole else values


def check_points(simulation: Simulation, parameters: Parameters, inputs: StudyFacts) -> None:
    """Refuse values at which a state, a network, a run or a measure could not be made."""
    for point in _points_to_check(parameters):
        _check_point(simulation, point, inputs)


def _points_to_check(parameters: Parameters) -> Iterator[Point]:
    """Each model and network at every corner of the other parameters, and at every single value."""
    words = [key for key in ("model", "network") if key in parameters]
    ours = [*StateSection.model_fields, "degree", "rewire", *RuleSection.model_fields]
    numbers = {key: parameters[key] for key in ours if key in parameters and key not in words}
    ends = {key: sorted({values[0], values[-1]}) for key, values in numbers.items()}
    for labels in itertools.product(*(parameters[key] for key in words)):
        point = dict(zip(words, labels, strict=True))
        for corner in itertools.product(*ends.values()):
            point |= zip(ends, corner, strict=True)
            yield point
        # For most parameters, checking the smallest and largest values is enough. A count can be
        # invalid between two valid values (a square lattice needs a square number of agents, for
        # example), so check the values in between as well.
        for key in set(_COUNTS).intersection(numbers):
            yield from (point | {key: value} for value in numbers[key][1:-1])


def _check_point(simulation: Simulation, point: Point, inputs: StudyFacts) -> None:
    model, agents, kind = point["model"], point["agents"], point.get("network", "complete")
    ranges = _check_space(simulation, point)
    limits.check_agents(agents, len(ranges))
    if model in MODELS:
        for key in (key for key in ("k", "alpha", "beta") if key not in point):
            raise InputError(f"the model {model} needs `{key}`. Give it under `state`.")
        if simulation.space(point)[1]:
            raise InputError(f"the traits of {model} have no order. Remove `distance: ordinal`.")
        limits.check_space(ranges)
        limits.check_parameters(model, point["k"], point["alpha"], point["beta"])
    elif model in ("survey", "shuffled"):
        assert inputs.survey
        if agents > (most := inputs.survey.most_agents):
            raise InputError(
                f"a state of this survey can hold {most:,} different respondents, not {agents:,}. "
                "Lower `agents`."
            )
    elif model not in {*STATE_PARAMETERS, *simulation.generators} and "k" in point:
        assert inputs.study.learn
        has_k = model not in FAMILIES or FAMILIES[model].has_k
        if has_k and point["k"] not in inputs.study.learn.k:
            raise InputError(f"{model} is not learned with k = {point['k']}. Add it to learn.k.")

    if kind in simulation.links:
        try:
            check_links(simulation.links[kind], agents)
        except InputError as error:
            raise InputError(f"in the links of {kind}: {error}") from None
    else:
        check_network(kind, agents, **{key: point[key] for key in KINDS[kind] if key in point})
    rule: dict[str, Any] = {key: point[key] for key in ("omega", "drift", "media") if key in point}
    until = point.get("until", math.inf) if simulation.evolves else 0
    rule |= {"until": None if until == math.inf else until, "times": simulation.times}
    check_run_arguments.check_run(agents, len(ranges), complete=kind == "complete", **rule)
    if of_pairs := set(simulation.measures).difference(OF_A_RUN):
        if max(ranges) > limits.MAX_RANGE:
            raise InputError(
                f"`{min(of_pairs)}` takes at most {limits.MAX_RANGE:,} traits. Use fewer, or "
                "leave that measure out."
            )
        if of_pairs & {"stcb", "area"}:
            limits.check_dynamics(agents, len(ranges))


def _check_space(simulation: Simulation, point: Point) -> tuple[int, ...]:
    model = point["model"]
    used = {key: point[key] for key in simulation.state_parameters(model) if key in point}
    if "features" in used:
        limits.check_whole("features", used["features"], 2, limits.MAX_FEATURES)
    if "traits" in used:
        limits.check_traits(used["traits"])
    needed = ["features"] * (not simulation.ranges)
    if model == "poisson":
        needed += ["mean"]
    elif "features" in used or not simulation.ranges:
        needed += ["traits"]
    if missing := [key for key in needed if key not in used]:
        raise InputError(
            f"the model {model} needs `{'` and `'.join(missing)}`. Add that to `state`."
        )
    if model == "poisson":
        limits.check_poisson_mean(used["mean"])
    return simulation.space(point)[0]
