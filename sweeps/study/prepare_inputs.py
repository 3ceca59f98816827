"""A study with its survey read and its sizes checked, before anything is started or written."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from ...culture import limits
from ...culture.errors import InputError
from ...learning import family_registry
from ...support.validation_messages import explain_mistakes
from ...tasks.run_batch import Setting
from .check_experiment_parameters import StudyFacts
from .experiment_sections import Range
from .prepare_experiments import Experiment, prepare_experiments
from .study_keys import Study
from .yaml_files import load_yaml

if TYPE_CHECKING:
    import pandas as pd

    from ...learning.user_model import ModelFile
    from ...surveys import Survey
    from ...surveys.topics.collapse_scales import TopicView

SURVEY_SUFFIXES = (".csv", ".tsv", ".xlsx", ".sav", ".dta", ".sas7bdat", ".parquet")

StudySource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Inputs:
    study: Study
    name: str
    survey: "Survey | None"
    ranges: tuple[int, ...]
    own_models: Mapping[str, "ModelFile"] = field(default_factory=dict)
    """The user's models by name, read and not yet executed."""
    read_again: Callable[[list[str]], "Inputs"] | None = None
    """Reads the survey again with the given columns as features, where the study allows it."""
    experiments: Mapping[str, Experiment] = field(default_factory=dict)

    @property
    def agents(self) -> int:
        """The study's `agents`; or fewer, if no stage uses them and the survey is smaller."""
        if self.survey and not self.study.uses_agents:
            return max(2, min(self.study.agents, self.survey.most_agents))
        return self.study.agents

    @property
    def has_groups(self) -> bool:
        return bool(self.survey and self.survey.by)

    @property
    def has_gaps(self) -> bool:
        return bool(self.survey and (self.survey.traits < 0).any())

    @property
    def levels(self) -> tuple[int, ...] | None:
        """The number of ordered levels of each feature, or None if distances are nominal."""
        ordinal = self.study.distance == "ordinal"
        return tuple(self.survey.levels) if self.survey and ordinal else None

    @cached_property
    def view(self) -> "TopicView":
        """The survey as the contest across topics sees it."""
        from ...surveys.topics.collapse_scales import view_across_topics

        assert self.survey
        return view_across_topics(self.survey)

    @property
    def title(self) -> str:
        return self.study.title or self.name

    @property
    def setting(self) -> Setting:
        return Setting(self.study.seed, self.ranges, self.study.agents, levels=self.levels)


def prepare(study: StudySource, survey: "pd.DataFrame | None" = None) -> Inputs:
    """Read and check all that a run needs. `survey` stands in for the study's survey file."""
    if isinstance(study, Mapping):
        data, name, base, origin = dict(study), "study", Path.cwd(), "The study"
    elif not isinstance(study, str | os.PathLike):
        raise InputError("The study must be a file or a mapping. Pass a table as `survey=`.")
    else:
        path = Path(study).expanduser()
        if path.suffix.lower() in SURVEY_SUFFIXES:
            raise InputError(
                f"{path} is a survey, not a study. `culturesweep init` writes a study for it."
            )
        data, name, base, origin = load_yaml(path), path.stem, path.parent, str(path)
    if isinstance(survey, str | os.PathLike):
        raise InputError("`survey=` takes a DataFrame. Put a file in the study's `survey.path`.")
    if survey is not None and data.get("survey") is None:
        data["survey"] = {}
    try:
        checked = Study.model_validate(data)
    except ValidationError as error:
        mistakes = explain_mistakes(error, Study, Range)
        raise InputError(f"{origin} has a mistake:\n{mistakes}") from None
    own_models = {}
    if checked.learn and (
        files := [x for x in checked.learn.models if x not in family_registry.FAMILIES]
    ):
        from ...learning.user_model import ModelFile

        own_models = {
            Path(x).stem: ModelFile.read(base / Path(x).expanduser(), isolated=True) for x in files
        }

    def read(stored: list[str] | None = None) -> Inputs:
        answers = None
        if checked.survey:
            from ...surveys.reading import read_with

            agents = checked.agents if checked.uses_agents else None
            answers = read_with(
                checked.survey, base=base, frame=survey, agents=agents, stored=stored
            )
        ranges = answers.ranges if answers else checked.space.ranges if checked.space else []
        inputs = Inputs(checked, name, answers, tuple(ranges), own_models, read)
        if checked.survey or checked.space:
            check_limits(inputs)
        facts = StudyFacts(checked, answers, inputs.ranges, inputs.levels, own_models)
        return replace(inputs, experiments=prepare_experiments(facts, base))

    return read()


def check_limits(inputs: Inputs) -> None:
    study, features = inputs.study, len(inputs.ranges)
    limits.check_space(inputs.ranges)
    limits.check_agents(inputs.agents, features)
    if study.dynamics:
        limits.check_dynamics(study.agents, features)
    inputs.setting.metric  # noqa: B018
    if study.learn and inputs.survey:
        count = len(inputs.survey.traits)
        try:
            family_registry.check_size(count, inputs.ranges, 1)
            family_registry.check_clusters(inputs.survey.clusters)
            # In cross-validation each model is trained on all folds but one, so check that this
            # smaller number of respondents is enough for the largest model.
            family_registry.check_size(
                count + -count // family_registry.FOLDS, inputs.ranges, study.learn.k[-1]
            )
        except InputError as error:
            raise InputError(f"learn: {error}") from None
    if grid := study.grid:
        for model in study.models:
            for end in 0, -1:
                try:
                    limits.check_parameters(model, grid.k[end], grid.alpha[end], grid.beta[end])
                except InputError as error:
                    raise InputError(f"grid: {error}") from None
