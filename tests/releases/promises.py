"""What a release promises, read from the installed code.

To pin a new release: python -m tests.releases.promises > tests/releases/VERSION.json
"""

import hashlib
import inspect
import json
from importlib.resources import files

import numpy as np
import typer

from culturesweep import analysis, cluster, culture, learning, surveys, sweeps
from culturesweep.cli.app import app


def signatures(packages=(analysis, cluster, culture, learning, surveys, sweeps)):
    """Each public name's arguments, as [name, kind, default]."""
    found = {}
    for package in packages:
        for name in package.__all__:
            thing = getattr(package, name)
            error = isinstance(thing, type) and issubclass(thing, Exception)
            arguments = [] if error else inspect.signature(thing).parameters.values()
            found[f"{package.__name__}.{name}"] = [
                [
                    each.name,
                    each.kind.name,
                    None if each.default is each.empty else repr(each.default),
                ]
                for each in arguments
            ]
    return found


def commands():
    """Each command's flags, and its arguments by their place."""

    def names(parameters):
        arguments = [p for p in parameters if p.param_type_name == "argument"]
        flags = [x for p in parameters for x in (*p.opts, *p.secondary_opts) if x.startswith("-")]
        return [*(f"argument {n}" for n in range(len(arguments))), *sorted(flags)]

    return {name: names(each.params) for name, each in typer.main.get_command(app).commands.items()}


def study_keys():
    """Each key of a study by its path, with its default."""
    schema = json.loads(files("culturesweep.configs").joinpath("study.schema.json").read_text())

    def walk(node, path):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].split("/")[-1]], path)
        for option in node.get("anyOf", []):
            yield from walk(option, path)
        for key, inner in node.get("properties", {}).items():
            yield f"{path}{key}", inner.get("default")
            yield from walk(inner, f"{path}{key}.")

    return dict(walk(schema, ""))


def digest(values, dtype="<i8"):
    return hashlib.sha256(np.ascontiguousarray(values, dtype).tobytes()).hexdigest()[:16]


def numbers():
    """What some seeds give, in small and large spaces and at low and high ω."""
    found = {}
    spaces = {"short": [2, 3, 4] * 4, "usual": [4] * 40 + [2] * 9, "long": [3] * 140 + [300] * 10}
    for space, ranges in spaces.items():
        agents = 130 if space != "long" else 40
        found[f"random {space}"] = digest(culture.random_state(ranges, agents=agents, seed=3))
        for model in "pg", "mpg":
            point = {"k": 4, "alpha": 0.3, "beta": 0.6, "agents": agents}
            state = culture.generate(model, ranges, **point, seed=1)
            omegas = 0.25, 0.4, 0.55, 0.9
            found[f"{model} {space}"] = {
                "state": digest(state),
                "shuffled": digest(culture.shuffle_state(state, seed=2)),
                "moments": list(culture.distance_moments(state)),
                "expected": list(culture.expected_moments(model, ranges, **point)),
                "stcb": [culture.stcb(state, omega=omega) for omega in omegas],
                "domains": [
                    culture.count_domains(state, omega=omega, runs=2, seed=4).tolist()
                    for omega in omegas
                ],
                "final": [digest(culture.evolve(state, omega=omega, seed=5)) for omega in omegas],
            }
    return found


def simulated_numbers():
    """What a seed gives on each kind of network: plainly, with media, and with drift."""
    state, found = culture.poisson_state(4, mean=3, agents=144, seed=1), {}
    networks = {kind: {} for kind in ("complete", "lattice", "torus", "ring")}
    networks |= {"small-world": {"degree": 4, "rewire": 0.1}}
    networks |= {kind: {"degree": 4} for kind in ("random", "scale-free")}
    for kind, parameters in networks.items():
        links = culture.make_network(kind, agents=144, seed=2, **parameters)
        rules = {}, {"media": 0.1}, {"drift": 0.01, "until": 50}
        outcomes = (culture.simulate(state, seed=3, network=links, **rule) for rule in rules)
        found[kind] = [[digest(x.state), x.time, x.changes, x.domains] for x in outcomes]
    return found


def learned_numbers():
    """What a seed gives for each family, on answers with gaps and weights."""
    ranges, found = [2, 3, 5] * 5, {}
    traits = culture.generate("mpg", ranges, k=3, alpha=0.3, beta=0.6, agents=150, seed=1)
    traits = np.where(np.arange(traits.size).reshape(traits.shape) % 11 == 0, -1, traits)
    for name in "independent", "classes", "strengths", "mixed", "factors":
        model = learning.learn(name, traits, k=3, weights=1 + np.arange(150) % 7, ranges=ranges)
        found[name] = {key: digest(values, "<f8") for key, values in model.arrays.items()} | {
            "sample": digest(model.sample(40, seed=1)),
            "fill": digest(model.fill(traits, seed=1)),
            "predict": digest(model.predict(traits), "<f8"),
            "memberships": digest(model.memberships(traits), "<f8"),
        }
    return found


if __name__ == "__main__":
    parts = signatures, commands, study_keys, numbers, simulated_numbers, learned_numbers
    sections = (
        f' "{part.__name__}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items())
        for part in parts
    )
    print("{\n" + "\n },\n".join(sections) + "\n }\n}")
