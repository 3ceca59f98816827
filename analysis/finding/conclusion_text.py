"""A decision in words: what was found, how sure it is, and what it does not show."""

import math

from ...learning.family_registry import FAMILIES
from ..data.cell_status import FAILED
from ..data.number_formats import listed
from . import decision_rule
from .decision_rule import Decision
from .model_ranking import Ranking, label_of
from .score_table import Candidate
from .significance import INDEPENDENT, Contest

NO_EVIDENCE = "This is no evidence for or against mixed rationalities."
NOT_LEARNED = (
    "Undecided: this study learned no models from the survey, so it has no finding.",
    "The paper's test cannot give one, since MPG also beats PG where nobody mixes anything.",
)
_ONLY_WITHIN = "answers go together within topics or through ways of answering"
CLAIMS = {
    decision_rule.NO_STRUCTURE: "unrelated answers",
    decision_rule.ONE_DIMENSION: "a single dimension",
    decision_rule.MIXING: "mixed prototypes",
    decision_rule.PROTOTYPES: "unmixed types",
    decision_rule.CONTINUOUS: "continuous dimensions",
}


def sentences(decision: Decision, ranking: Ranking, whole: Ranking) -> tuple[str, ...]:
    """`ranking` is that across topics, and `whole` that of all answers."""
    if decision.doubt in (decision_rule.UNFINISHED, decision_rule.UNTRIED):
        return _incomplete(decision, ranking)
    contest, within = Contest(ranking.table), Contest(whole.table).has_structure
    if decision.doubt:
        known = _what_is_known(decision, contest, within)
        return (
            known,
            _what_is_open(decision, contest, ranking),
            _what_not_to_claim(decision, contest),
        )
    if decision.finding in decision_rule.FAMILIES_FOR:
        return _of_a_hypothesis(decision, contest)
    if decision.finding == decision_rule.NO_STRUCTURE:
        return _of_no_structure(decision, within)
    return _of_one_dimension(decision, contest)


def without_contest_across(whole: Ranking) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The sentences and the caution for results of version 1.1, which has only the one contest."""
    best = whole.table.leaders()[:1]
    return (
        "Undecided: these results were made before the contest across topics, which gives the "
        "finding.",
        *(f"Of all answers, the best description is {named(entry)}." for entry in best),
        "That may reflect the questionnaire's batteries and ways of answering, and not the people.",
    ), (
        "Caution: these scores are from an earlier release, which always hid every fifth column "
        "together. They depend on the order of the columns, so do not quote a finding from them.",
    )


def left_across_topics(ranking: Ranking, whole: Ranking) -> str:
    """How much of what can be predicted is left across topics, or "" if nothing can be."""
    across, all_answers = Contest(ranking.table), Contest(whole.table)
    if not all_answers.has_structure or INDEPENDENT not in ranking.table.entries:
        return ""
    share = min(across.gain / all_answers.gain, 1)
    return (
        f"Of what can be predicted in this survey, {share:.0%} is left across topics: the best "
        f"model gains {across.gain:.3f} per answer on independent answers there, and "
        f"{all_answers.gain:.3f} on all answers. Any rest lies within batteries, in the levels on "
        "one side of a scale, and in ways of answering."
    )


def _of_no_structure(decision: Decision, within: bool) -> tuple[str, ...]:
    return (
        f"No structure across topics: {_ONLY_WITHIN}, but a person's side on one topic says "
        "nothing about the others."
        if within
        else "No structure: some of a person's answers do not help to predict the others.",
        "No model predicted hidden topics clearly better than each question's overall frequencies, "
        "and one that raised the chance of the right answer by over "
        f"{_percent(math.expm1(decision.unseen))} would very likely have been noticed.",
        "This does not show that opinions are random, only that these topics are practically "
        "unrelated in this sample.",
    )


def _of_one_dimension(decision: Decision, contest: Contest) -> tuple[str, ...]:
    assert decision.leader
    return (
        "One dimension is enough: across topics, people differ along a single line. It may be one "
        "attitude, two camps, or only a way of answering, such as a habit of saying yes.",
        "That line helps to predict hidden topics "
        f"({_sureness(contest, decision.leader, INDEPENDENT)}), more dimensions or types added "
        f"nothing clear, and a further pattern over {_percent(decision.unseen / contest.gain)} as "
        "strong would very likely have been noticed.",
        "This is no evidence for several rationalities, mixed or not, and it does not tell what "
        "the line means.",
    )


def _of_a_hypothesis(decision: Decision, contest: Contest) -> tuple[str, ...]:
    leader, rival = decision.leader, decision.rivals[0]
    assert leader
    count = f"{leader.k} or more" if contest.rise(leader.model) else leader.k
    margin = _sureness(contest, leader, rival)
    if decision.finding == decision_rule.MIXING:
        return (
            f"People blend several outlooks: opinions across topics are best described by {count} "
            "prototypes, which each respondent mixes in proportions of their own.",
            "That model predicted hidden topics clearly better than unmixed types or continuous "
            f"dimensions did ({margin} on the nearest, {label_of(rival.model)}).",
            "This supports mixed rationalities against those rivals, but does not prove that "
            "people reason so, or that no untried model would do better.",
        )
    if decision.finding == decision_rule.PROTOTYPES:
        unevenly = ", more or less strongly, against a common background" * (
            leader.model == "strengths"
        )
        return (
            f"People fall into types: opinions across topics are best described by {count} "
            f"prototypes, of which each respondent follows one{unevenly}.",
            "That model predicted hidden topics clearly better than continuous dimensions did "
            f"({margin}), and letting people mix the prototypes added nothing clear.",
            "This gives no support to mixed rationalities, but does not show that nobody mixes, "
            "or that other questions would give the same types.",
        )
    return (
        "People differ by degrees, not by type: opinions across topics are best described by "
        f"{count} continuous dimensions.",
        "That model predicted hidden topics clearly better than any with prototypes, mixed or "
        f"not ({margin} on the nearest, {label_of(rival.model)}).",
        "This gives no support to mixed rationalities, and it does not tell what the dimensions "
        "mean: some may be only ways of answering.",
    )


def _what_is_known(decision: Decision, contest: Contest, within: bool) -> str:
    if decision.doubt == decision_rule.OWN_MODEL:
        return (
            f"Undecided: your model {contest.own[0].model} found a pattern that the five built-in "
            "families missed."
        )
    if not contest.has_structure:
        seen = f"{_ONLY_WITHIN}, but nothing was seen" if within else "nothing was seen"
        return f"Undecided: {seen} that reaches across topics."
    if not _may_compare(decision, contest):
        return "Undecided, but this much is known: at least one dimension reaches across topics."
    beaten = [CLAIMS[finding] for finding in decision_rule.ruled_out(contest)]
    known = f", and {listed(beaten)} are ruled out" if beaten else ""
    return f"Undecided, but this much is known: several dimensions reach across topics{known}."


def _may_compare(decision: Decision, contest: Contest) -> bool:
    """Whether enough topics and enough k were tried to set the families against one another."""
    return (
        decision.doubt in (decision_rule.TIED, decision_rule.LARGE_K)
        and bool(decision.rivals)
        and decision_rule.has_several_dimensions(contest)
    )


def _what_not_to_claim(decision: Decision, contest: Contest) -> str:
    if _may_compare(decision, contest) and decision_rule.MIXING in decision_rule.ruled_out(contest):
        return "This gives no support to mixed rationalities."
    return NO_EVIDENCE


def _what_is_open(decision: Decision, contest: Contest, ranking: Ranking) -> str:
    leader, topics = decision.leader, ranking.topics
    assert leader and topics
    if decision.doubt == decision_rule.FEW_TOPICS:
        number = f"{topics.total:,} topic{'s' * (topics.total > 1)}"
        if contest.has_structure and topics.linked < topics.total:
            number += f", of which {topics.linked} go together with any other"
        return (
            f"The questions cover only {number}. That is too few to tell types, blends and "
            "dimensions from one another, or from their absence."
        )
    if decision.doubt == decision_rule.TOO_LITTLE:
        simplest = "one dimension" if contest.has_structure else "their frequencies"
        return (
            f"No model predicted hidden topics clearly better than {simplest} alone, but "
            f"{ranking.respondents:,} respondents are too few to be sure that no more is there."
        )
    if decision.doubt == decision_rule.OWN_MODEL:
        return (
            f"They alone would point to {CLAIMS[str(decision.leaning)]}, but it predicted hidden "
            "topics clearly better."
        )
    if decision.doubt == decision_rule.SMALL_K:
        return "Some of the simplest models were not tried, and one of them may be the best."
    if decision.doubt == decision_rule.LARGE_K:
        return (
            f"Too few prototypes and dimensions were tried: so far {named(contest.leaders[0])} "
            "predicts hidden topics best, but with a larger k another family could overtake it."
        )
    hypotheses = [
        f"{CLAIMS[finding]} ({named(entry, ', ')})"
        for entry in (leader, *decision.rivals)
        for finding, models in decision_rule.FAMILIES_FOR.items()
        if entry.model in models
    ]
    lead, error = contest.table.lead(leader, decision.rivals[0])
    return (
        f"This survey cannot tell between {listed(hypotheses)}: the scores of the first two differ "
        f"by {abs(lead):.4f} ± {error:.4f}, which is too little to decide."
    )


def _incomplete(decision: Decision, ranking: Ranking) -> tuple[str, ...]:
    if decision.doubt == decision_rule.UNTRIED:
        first = f"Undecided: the study leaves out {listed(untried(ranking))}."
    else:
        failed = FAILED in ranking.unfinished.values()
        first = f"Undecided: some of the models {'failed' if failed else 'are unfinished'}."
    if decision.leader is None:
        return first, "No model has a score yet."
    return (
        first,
        f"The best of the others at predicting hidden topics is {named(decision.leader)}, but a "
        "finding needs all five families, since any of them could change it.",
        NO_EVIDENCE,
    )


def untried(ranking: Ranking) -> list[str]:
    asked = {entry.model for entry in ranking.asked}
    return [f"`{name}`" for name in FAMILIES if name not in asked]


def _sureness(contest: Contest, first: Candidate, second: Candidate) -> str:
    lead, error = contest.table.lead(first, second)
    return f"a lead of {lead / max(error, 1e-9):,.0f} standard errors"


def named(entry: Candidate, joint: str = " with ") -> str:
    return label_of(entry.model) + f"{joint}k = {entry.k}" * (entry != INDEPENDENT)


def _percent(share: float) -> str:
    """As a percentage, rounded up since it is an upper limit."""
    tenths = math.ceil(1000 * share)
    return f"{tenths / 10:g}%" if tenths < 20 else f"{math.ceil(tenths / 10)}%"
