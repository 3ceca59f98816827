"""The finding of a study, with its cautions and with advice where some would help."""

from dataclasses import dataclass

import xarray as xr

from ...learning.family_registry import FAMILIES, MAX_K
from ..data.locate_model_scores import has_across
from ..data.number_formats import listed
from ..data.read_results import group, study_of
from ..paper_test.summary_statistics import read_evidence
from ..paper_test.verdict_text import conclusions, unfinished
from . import decision_rule
from .cautions import cautions
from .conclusion_text import NOT_LEARNED, sentences, untried, without_contest_across
from .decision_rule import Decision, decide
from .model_ranking import Ranking, read_ranking
from .significance import THRESHOLDS, Contest

ADD_LEARN = (
    "For a finding, add this line to the study and run it again; what is stored is kept: "
    "`learn: {k: {start: 1, stop: 8}}`"
)
UPDATE = "Run the study again to bring it up to date. The present scores are then kept aside."
# The report estimates how much larger the sample would have to be to settle an open question. It
# does not extrapolate beyond this multiple of the present sample size.
_MOST_GROWTH = 20


@dataclass(frozen=True)
class Judgement:
    """What `judge` gives. Printed, it is the text that opens the report.

    Attributes:
        finding: "no-structure", "one-dimension", "mixing", "prototypes", "continuous" or
            "undecided".
        sentences: What was found, how sure it is, and what it does not show.
        cautions: What else a reader should know, such as a best k at the edge of those tried.
        advice: What to add to the study. Empty where nothing would help.
        model: The model that the finding rests on, as learned across topics. None if undecided.
        k: That model's number of prototypes or factors.
        tied: The models that an undecided finding could not tell apart, if that is the reason.
    """

    finding: str
    sentences: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    model: str | None = None
    k: int | None = None
    tied: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self.paragraphs())

    def paragraphs(self) -> list[str]:
        """The sentences as one paragraph, then each caution, then each piece of advice."""
        return [" ".join(self.sentences), *self.cautions, *self.advice]


def judge(results: xr.DataTree) -> Judgement:
    """Find out whether the survey shows types, mixed prototypes, dimensions or none of them.

    The five families are compared by how well they predict whole topics that were hidden from them,
    as in `rank_models(results, across=True)`.
    docs/reference/calibration.md has the rule, and how often it is right.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives.

    Returns:
        The finding and its words. It is "undecided" where the data are too few, the best families
        are tied, or a family is missing or unfinished, as all are in a study without `learn`.

    >>> from culturesweep import sweeps
    >>> judgement = judge(sweeps.open_results("out"))
    >>> len(judgement.sentences)
    3
    """
    survey = group(results, "survey")
    if group(results, "learn") is not None:
        whole = read_ranking(results)
        if has_across(results):
            return judge_rankings(read_ranking(results, across=True), whole)
        if whole.outdated:
            return Judgement(decision_rule.UNDECIDED, *without_contest_across(whole), (UPDATE,))
    if "learn" in study_of(results):
        return Judgement(decision_rule.UNDECIDED, ("Undecided: no model has been learned yet.",))
    if survey is None or "traits" not in survey:
        return Judgement(
            decision_rule.UNDECIDED, ("There is no finding without a survey's answers.",)
        )
    return Judgement(decision_rule.UNDECIDED, NOT_LEARNED, advice=(ADD_LEARN,))


def judge_rankings(ranking: Ranking, whole: Ranking) -> Judgement:
    """From the contest across topics. That of all answers, `whole`, only adds to the words."""
    assert ranking.topics
    decision = decide(ranking.table, ranking.topics)
    if any(entry.model in FAMILIES for entry in ranking.unfinished):
        leader = next(iter(ranking.table.leaders()), None)
        decision = Decision(decision_rule.UNDECIDED, leader, doubt=decision_rule.UNFINISHED)
    leader = None if decision.doubt else decision.leader
    tied = (decision.leader, *decision.rivals) if decision.doubt == decision_rule.TIED else ()
    return Judgement(
        decision.finding,
        sentences(decision, ranking, whole),
        tuple(cautions(decision, ranking, whole)),
        tuple(_advice(decision, ranking)),
        model=leader.model if leader else None,
        k=leader.k if leader else None,
        tied=tuple(entry.model for entry in tied if entry),
    )


def asks_for_finding(results: xr.DataTree) -> bool:
    """Whether the study has `learn`, or had it in an earlier run."""
    return "learn" in study_of(results) or group(results, "learn") is not None


def describe_verdict(results: xr.DataTree) -> list[str]:
    """The finding and then the paper's test, in words.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives.

    Returns:
        A few short paragraphs. Where the results are unfinished, the first says so.

    >>> from culturesweep import sweeps
    >>> lines = describe_verdict(sweeps.open_results("out"))
    >>> any("PG" in line for line in lines)
    True
    """
    evidence = read_evidence(results)
    finding = judge(results).paragraphs() if asks_for_finding(results) else []
    lines = [unfinished(evidence.gaps), *finding, *conclusions(evidence)]
    if not finding and "traits" in (group(results, "survey") or ()):
        lines += [NOT_LEARNED[1], ADD_LEARN]
    return [line for line in lines if line]


def _advice(decision: Decision, ranking: Ranking) -> list[str]:
    lines = []
    if missing := untried(ranking):
        lines.append(f"Add {listed(missing)} to learn.models, and run the study again.")
    largest = max((entry.k for entry in ranking.asked), default=1)
    larger = sorted({min(k, MAX_K) for k in (max(3 * largest // 2, 6), max(2 * largest, 8))})
    wider = f"add {listed(map(str, larger))} to learn.k, and run the study again."
    if decision.doubt == decision_rule.SMALL_K:
        lines.append("Let learn.k start with 1 and 2, and run the study again.")
    elif decision.doubt == decision_rule.LARGE_K and largest < MAX_K:
        lines.append(f"A larger k may settle it: {wider}")
    elif decision.doubt == decision_rule.FEW_TOPICS:
        lines.append(
            f"More topics would settle it: it takes {THRESHOLDS.least_topics} or more, most of "
            "them related, and 15 are better. More respondents would not. Check in the report "
            "that each battery is one topic; `batteries: []` says that there are none."
        )
    elif decision.doubt in (decision_rule.TOO_LITTLE, decision_rule.TIED):
        lines.append(_more_data(decision, ranking.respondents))
    elif decision.finding in decision_rule.FAMILIES_FOR and decision.leader and largest < MAX_K:
        model = decision.leader.model
        if Contest(ranking.table).rise(model):
            lines.append(f"To count the {FAMILIES[model].unit}s, {wider}")
    return lines


def _more_data(decision: Decision, respondents: int) -> str:
    if decision.growth > _MOST_GROWTH:
        return (
            "More respondents alone are unlikely to settle it. Questions on more topics "
            "may, since they tell more about each person."
        )
    wanted = int(float(f"{max(decision.growth, 1.5) * respondents:.2g}"))
    return f"It would take about {wanted:,} respondents or more to settle it, or more topics."
