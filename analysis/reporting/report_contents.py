"""Everything that the report and the closing summary say, read once for both."""

from dataclasses import dataclass

import xarray as xr

from ..data.locate_model_scores import has_across
from ..data.read_results import group, study_of
from ..finding.conclusion_text import left_across_topics
from ..finding.judge_results import Judgement, asks_for_finding, judge
from ..finding.model_ranking import Ranking, read_ranking
from ..paper_test.summary_statistics import Evidence, read_evidence
from ..paper_test.verdict_text import conclusions, unfinished
from .country_and_wave_section import GroupComparison, read_groups
from .experiment_section import ExperimentSummary, summarize_experiments
from .grid_section import GridSummary, summarize_grid
from .learned_model_section import Portrayal, portrayals
from .survey_section import SampleSummary, read_sample


@dataclass(frozen=True)
class Contents:
    """What a report says.

    `sample` is None without a survey file, `ranking` without learned models, and `across` without
    the contest across topics. `has_finding` is False if the study asked for none. With `groups`,
    all else is of the pooled study. `grid` is None in a study with a survey.
    """

    evidence: Evidence
    sample: SampleSummary | None
    ranking: Ranking | None
    across: Ranking | None
    has_finding: bool
    judgement: Judgement
    portrayals: list[Portrayal]
    experiments: list[ExperimentSummary]
    groups: GroupComparison | None
    grid: GridSummary | None
    cluster_warning: str | None

    @property
    def has_test(self) -> bool:
        """Whether to speak of the paper's test. Sweeps alone and a pooled study have none."""
        if self.groups:
            return False
        found = self.evidence
        if any(part is not None for part in (found.fits, found.survey, self.ranking)):
            return True
        return not self.grid and (not self.experiments or found.grid_areas is not None)

    @property
    def grid_remarks(self) -> list[str]:
        """What the dynamics on the grid show, unless that is said under the paper's test."""
        return [] if self.has_test else conclusions(self.evidence)[1:]

    @property
    def left_across_topics(self) -> str:
        return left_across_topics(self.across, self.ranking) if self.across and self.ranking else ""

    @property
    def warnings(self) -> list[str]:
        """The warnings beside the finding: of unfinished work, the survey, groups and errors."""
        lines = [unfinished(self.evidence.gaps), *(self.sample.warnings if self.sample else ())]
        lines += self.groups.warnings if self.groups else []
        lines += [self.cluster_warning]
        lines += [portrayal.unreliable for portrayal in self.portrayals]
        return [line for line in lines if line]


def read_contents(results: xr.DataTree) -> Contents:
    evidence, judgement = read_evidence(results), judge(results)
    ranking = None if group(results, "learn") is None else read_ranking(results)
    across = read_ranking(results, across=True) if ranking and has_across(results) else None
    shown = portrayals(results, ranking, across, judgement)
    sample, asked = read_sample(results), asks_for_finding(results)
    return Contents(
        evidence,
        sample,
        ranking,
        across,
        asked,
        judgement,
        shown,
        experiments=summarize_experiments(results),
        groups=read_groups(results, asked),
        grid=summarize_grid(results),
        cluster_warning=_cluster_warning(results),
    )


def _cluster_warning(results: xr.DataTree) -> str | None:
    survey, study = group(results, "survey"), study_of(results)
    # A pooled study runs no test itself, but its report has each group's AIVD and SIVD.
    tested = study.get("fit") or study.get("dynamics") or results.attrs.get("by")
    if survey is None or "cluster" not in survey or not tested:
        return None
    return (
        "The errors of the paper's test (of AIVD, SIVD, the fits and the areas) take no account of "
        "this survey's clusters. Where several of the rows tested share one, they may be too small."
    )
