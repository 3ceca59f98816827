"""An experiment as a stage. A study has one such stage for each of its `experiments`."""

import hashlib
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.data.read_learned_models import best_of
from ...learning.family_registry import FAMILIES
from ...tasks.experiments import CellFunction, Shapes, run_cells
from ...tasks.run_batch import CellTooLong
from ...tasks.simulation import STATE_PARAMETERS, Simulation
from ..errors import RunError
from ..execution.experiment_tasks import ExperimentFeed
from ..execution.task_sources import Feed
from ..planning.cost_sampling import LONGEST_SAMPLE, MAX_DRAWS
from ..planning.estimates import RUNS_SAMPLE_SECONDS, Estimate, count_stored, size_of
from ..store.results_folder import Folder
from ..store.sweep_arrays import CellArrays, forget_cells
from ..store.sweep_definition import Sweep, labels
from ..store.writer import load_group
from ..study.prepare_experiments import Experiment
from ..study.prepare_inputs import Inputs
from . import store_experiments
from .base_stage import Stage
from .learning.learn import ks_of, try_learning
from .learning.store_learned_models import load_kept
from .run_context import Context, Run

Learned = dict[tuple[str, int | None], Any]


class ExperimentStage(Stage):
    def __init__(self, experiment: Experiment) -> None:
        self.name, self.group = f"experiment {experiment.name}", f"experiments/{experiment.name}"
        self._experiment = experiment
        ours = {*STATE_PARAMETERS, *getattr(experiment.function, "generators", ())}
        self._learned_models = [model for model in experiment.models if model not in ours]
        self._types = {
            name: object if isinstance(values[0], str) else type(values[0])
            for name, values in experiment.parameters.items()
        }
        # `step` is the place in the running order. An experiment runs first (step 1), unless it
        # draws its agents from models learned from the survey, and so must wait for them (step 3).
        self.step = 3 if self._learned_models else 1

    def sweep(self, inputs: Inputs) -> Sweep:
        return store_experiments.declare(self._experiment, self.name, self.group)

    def sweep_in(self, inputs: Inputs, folder: Folder) -> Sweep:
        return store_experiments.beside_stored(self.sweep(inputs), self._experiment, folder)

    def feeds(self, run: Run) -> list[Feed]:
        sweep = self.sweep_in(run.inputs, run.folder)
        function = self._function(run, learned := self._stored_models(run))
        self._forget_outdated(run, learned)

        def make_room(shapes: Shapes) -> tuple[CellArrays, np.ndarray]:
            nonlocal sweep
            wider = store_experiments.with_outputs(sweep, function, shapes)
            if wider is not sweep:
                run.store.make_room([sweep := wider])
            table = run.store.table(sweep)
            return table, store_experiments.columns_of(table, function, shapes)

        table = run.store.table(sweep)
        needed = store_experiments.columns_of(
            table, function, store_experiments.known_outputs(function)
        )
        seed = run.inputs.study.seed
        return [ExperimentFeed(sweep, table, function, seed, self._types, make_room, needed)]

    def plan(self, context: Context) -> Estimate:
        """Time cells drawn at random. This executes the user's files, in a child process."""
        asked, sweep = self.sweep(context.inputs), self.sweep_in(context.inputs, context.folder)
        done = (
            count_stored(sweep, context.folder)
            if store_experiments.reuses(context.folder, sweep)
            else 0
        )
        learned = self._stored_models(context)
        for model, k in set(self._learned_keys()).difference(learned):
            learned[model, k] = try_learning(context, False)[model][0]
        function, rng = self._function(context, learned), np.random.default_rng(0)
        # Cycle through every value of each parameter when choosing what to time, because running
        # times can differ a thousandfold between values.
        turns = {
            dim: np.resize(rng.permutation(x), MAX_DRAWS + 1) for dim, x in asked.coords.items()
        }
        seconds: list[float] = []
        cut_short, began = False, time.monotonic()
        for draw in range(MAX_DRAWS + 1):
            cell = {dim: x[[draw]].astype(self._types.get(dim, int)) for dim, x in turns.items()}
            try:
                # The first call also compiles code, so it gets a longer time limit and is left out
                # of the average.
                longest = LONGEST_SAMPLE * (1 if draw else 8)
                found = run_cells(
                    lambda: function, context.inputs.study.seed, cell, math.inf, longest
                )
            except CellTooLong:
                seconds, cut_short = [*seconds, longest], True
                break
            for error in found.errors.values():
                raise RunError(f"A sample cell of `{self.name}` failed:\n{error}")
            sweep = store_experiments.with_outputs(sweep, function, next(iter(found.rows)))
            seconds.append(found.core_seconds)
            began = began if draw else time.monotonic()
            if draw and time.monotonic() > began + RUNS_SAMPLE_SECONDS:
                break
        cost = float(np.mean(seconds[1:] or seconds))
        size, files = size_of(sweep, asked.cells)
        return Estimate(self.name, asked.cells, done, cost, size, files, cut_short=cut_short)

    def _function(self, context: Context, learned: Learned) -> CellFunction:
        function = self._experiment.function
        if not isinstance(function, Simulation):
            return function
        people = (
            context.respondents if {"survey", "shuffled"} & {*self._experiment.models} else None
        )
        return replace(function, draw_survey=people.draw if people else None, learned=learned)

    def _learned_keys(self) -> list[tuple[str, int | None]]:
        ks: list[Any] = self._experiment.parameters.get("k", [None])
        return [(model, k) for model in self._learned_models for k in ks]

    def _stored_models(self, context: Context) -> Learned:
        """Each learned model at each k that is asked for, or else at its best k."""
        inputs, found = context.inputs, {}
        if not self._learned_models or (scores := load_group(context.folder, "scores")) is None:
            return {}
        from ...learning.fitting import rebuild

        for model, asked in self._learned_keys():
            ks, kept = ks_of(inputs, model), load_kept(context.folder, f"learned/{model}")
            best = best_of(scores["mean_score"].reindex(model=[model], k=ks)).get(model, ks[0])
            k = asked if asked and (model not in FAMILIES or FAMILIES[model].has_k) else best
            if k in kept:
                family = inputs.own_models.get(model, model)
                found[model, asked] = rebuild(family, kept[k].parameters, inputs.ranges, k)
        return found

    def _forget_outdated(self, run: Run, learned: Learned) -> None:
        """Drop the cells of a model that has since been learned better, or has another best k."""
        if not learned:
            return
        known = run.identity.setdefault(f"{self.name} states", {})
        for (name, k), model in learned.items():
            content = b"".join(model.arrays[key].tobytes() for key in sorted(model.arrays))
            now = [model.k, hashlib.sha256(content).hexdigest()[:16]]
            if known.setdefault(key := f"{name} {k or 'best'}", now) != now:
                where = {"model": labels(name)} | ({"k": np.array([k])} if k else {})
                forget_cells(run.folder, self.group, where)
                known[key] = now
        run.store.update_attrs(identity=run.identity)
