"""From the scores across topics to one of six findings. The calibration runs this code too."""

import math
from typing import NamedTuple

from ...learning.family_registry import FAMILIES
from .score_table import Candidate, ScoreTable
from .significance import INDEPENDENT, THRESHOLDS, Contest, Thresholds
from .topic_counts import TopicCounts

NO_STRUCTURE, ONE_DIMENSION, MIXING, PROTOTYPES, CONTINUOUS, UNDECIDED = (
    "no-structure",
    "one-dimension",
    "mixing",
    "prototypes",
    "continuous",
    "undecided",
)
# The reasons why the study's conclusion (its finding) can be "undecided".
UNTRIED, UNFINISHED, SMALL_K, LARGE_K, TOO_LITTLE, TIED, OWN_MODEL, FEW_TOPICS = (
    "untried",
    "unfinished",
    "small k",
    "large k",
    "too little data",
    "tied",
    "own model",
    "few topics",
)

ONE_DIMENSIONAL = (Candidate("factors", 1), Candidate("strengths", 1), Candidate("mixed", 2))
# For each conclusion that claims more than one dimension of opinion: the model families that
# support the conclusion if they score best.
FAMILIES_FOR = {MIXING: ("mixed",), PROTOTYPES: ("classes", "strengths"), CONTINUOUS: ("factors",)}


class Decision(NamedTuple):
    """A finding, and the comparison that settled it or failed to.

    Attributes:
        finding: One of the six above.
        leader: The candidate that the finding rests on, or else the best one.
        rivals: The candidates that it was compared with last, the nearest first.
        unseen: If the finding says that something is absent, the upper limit of that thing's lead.
        doubt: Why the finding is undecided.
        leaning: What the finding would be without that doubt, if anything.
        growth: Roughly how many times the respondents it would take to remove the doubt.
    """

    finding: str
    leader: Candidate | None = None
    rivals: tuple[Candidate, ...] = ()
    unseen: float = 0.0
    doubt: str | None = None
    leaning: str | None = None
    growth: float = math.inf

    def unless(self, holds: bool, doubt: str) -> "Decision":
        if not holds or self.doubt:
            return self
        return self._replace(finding=UNDECIDED, doubt=doubt, leaning=self.finding)


def decide(table: ScoreTable, topics: TopicCounts, limits: Thresholds = THRESHOLDS) -> Decision:
    """The finding, as docs/reference/calibration.md states the rule."""
    if not all(table.of(name) for name in FAMILIES):
        return Decision(UNDECIDED, next(iter(table.leaders()), None), doubt=UNTRIED)
    contest = Contest(table, limits)
    if any(table.of(name)[-1].k < 2 for name, family in FAMILIES.items() if family.has_k):
        return Decision(UNDECIDED, contest.leaders[0], doubt=LARGE_K)
    decision = _simple_finding(contest) or _finding_among_hypotheses(contest)
    few_linked = contest.has_structure and topics.linked < limits.least_linked
    if topics.total < limits.least_topics or few_linked:
        return Decision(UNDECIDED, decision.leader, doubt=FEW_TOPICS)
    return decision


def has_several_dimensions(contest: Contest) -> bool:
    """Whether some model clearly beats the best one that has a single dimension."""
    return _simple_finding(contest) is None


def ruled_out(contest: Contest) -> list[str]:
    """The findings whose best model is clearly beaten, and would also be at a larger k."""
    table = contest.table
    best = {finding: table.best(table.of(*models)) for finding, models in FAMILIES_FOR.items()}

    def is_out(finding: str, leader: Candidate) -> bool:
        own = (table.best(table.of(model)) for model in FAMILIES_FOR[finding])
        overtakes = any(_overtakes(contest, entry, leader) for entry in own)
        return _beats(contest, leader, best[finding]) and not overtakes

    return [finding for finding in best if any(is_out(finding, e) for e in best.values())]


def _beats(contest: Contest, first: Candidate, second: Candidate) -> bool:
    return _growth(contest, first, second) < 1


def _growth(contest: Contest, first: Candidate, second: Candidate) -> float:
    """`Contest.growth`, with the larger margin that a lead on `factors` needs."""
    limits = contest.limits
    share = limits.skew_share_of_mixed if first.model == "mixed" else limits.skew_share_of_types
    return contest.growth(first, second, share if second.model == "factors" else None)


def _simple_finding(contest: Contest) -> Decision | None:
    """No structure, or one dimension. Each claims that nothing more is there, so it needs power."""
    table, limits = contest.table, contest.limits

    def absence(finding: str, simple: Candidate, share: float, tolerated: float) -> Decision | None:
        rivals = tuple(entry for entry in contest.leaders if entry != simple)
        if any(contest.beats(rival, simple, share) for rival in rivals):
            return None
        unseen = max(contest.upper_limit(rival, simple) for rival in rivals)
        unseen += limits.unseen_penalties * table.penalty
        hinted = [
            contest.growth(r, simple, share) for r in rivals if contest.hints(r, simple, share)
        ]
        growth = min(hinted, default=unseen / max(tolerated, 1e-12))
        return (
            Decision(finding, simple, rivals, unseen, growth=growth)
            .unless(any(contest.beats(own, simple, share) for own in contest.own), OWN_MODEL)
            .unless(growth > 1, TOO_LITTLE)
        )

    # Pick the one-dimensional model of each family. If that k was not tried, use the family's
    # smallest k above it, which includes the one-dimensional model as a special case.
    lines = [next(e for e in table.of(line.model) if e.k >= line.k) for line in ONE_DIMENSIONAL]
    decision = absence(NO_STRUCTURE, INDEPENDENT, 0, limits.unseen_structure)
    if decision:
        return decision.unless(tuple(lines) != ONE_DIMENSIONAL, SMALL_K)
    tolerated = limits.unseen_dimension * contest.gain
    decision = absence(ONE_DIMENSION, table.best(lines), limits.dimension_share, tolerated)
    if decision and decision.leader not in ONE_DIMENSIONAL:
        return Decision(UNDECIDED, decision.leader, decision.rivals, doubt=SMALL_K)
    # The upper limit on a second dimension allows for the overfitting of one more factor only. With
    # k = 1 and 3, say, the needless third factor could hide a real second one.
    return decision and decision.unless(Candidate("factors", 2) not in table.entries, SMALL_K)


def _finding_among_hypotheses(contest: Contest) -> Decision:
    table = contest.table
    mixed, types, factors = (table.best(table.of(*models)) for models in FAMILIES_FOR.values())
    if contest.beats(mixed, types) and _beats(contest, mixed, factors):
        return _win(contest, MIXING, mixed, types, factors)
    if contest.beats(factors, types) and contest.beats(factors, mixed):
        return _win(contest, CONTINUOUS, factors, types, mixed)
    if _beats(contest, types, factors) and not contest.beats(mixed, types):
        return _types(contest, types, mixed, factors)
    leader, *others = sorted((mixed, types, factors), key=table.score, reverse=True)
    tied = tuple(entry for entry in others if not _beats(contest, leader, entry))
    rising = any(contest.rise(entry.model) for entry in (leader, *tied))
    growth = max(_growth(contest, leader, entry) for entry in tied)
    return Decision(UNDECIDED, leader, tied, doubt=LARGE_K if rising else TIED, growth=growth)


def _types(contest: Contest, types: Candidate, mixed: Candidate, factors: Candidate) -> Decision:
    """`prototypes` also claims that people do not mix, so mixing must have been detectable."""
    table, limits = contest.table, contest.limits
    lead, error = table.lead(mixed, types)
    room = limits.unseen_mixing * contest.gain - lead
    growth = max(
        (limits.unseen_errors * error / room) ** 2 if room > 0 else contest.growth(mixed, types),
        limits.least_gain * table.penalty / contest.gain,
    )
    if growth > 1:
        return Decision(UNDECIDED, types, (mixed,), doubt=TIED, growth=growth)
    # The `strengths` model can use its background answer profile as an extra class, and would then
    # report one type of respondent too few. So prefer the `classes` model, unless `strengths` beats
    # it by the margin that we require as evidence of a further dimension.
    classes = table.best(table.of("classes"))
    if _beats(contest, classes, factors) and not contest.beats(
        types, classes, limits.dimension_share
    ):
        return _win(contest, PROTOTYPES, classes, factors)
    # At the same k, the `strengths` model has one more answer profile than the `mixed` model (its
    # background profile). So `mixed` may still overtake `strengths` at a larger k.
    return _win(contest, PROTOTYPES, types, factors).unless(
        _overtakes(contest, mixed, types), LARGE_K
    )


def _win(contest: Contest, finding: str, leader: Candidate, *beaten: Candidate) -> Decision:
    rivals = tuple(sorted(beaten, key=contest.table.score, reverse=True))
    lost = [m for models in FAMILIES_FOR.values() if leader.model not in models for m in models]
    lost = [model for model in lost if model != "mixed" or finding != PROTOTYPES]
    others = [entry for entry in contest.leaders if entry.model in lost]
    overtaken = any(_overtakes(contest, entry, leader) for entry in others)
    return Decision(finding, leader, rivals).unless(overtaken, LARGE_K)


def _overtakes(contest: Contest, rival: Candidate, leader: Candidate) -> bool:
    """Whether a larger k might turn the order.

    Only if the leader's score still rises: once it is level, a rival can at best come close.
    """
    behind = contest.table.lead(leader, rival)[0]
    return contest.rise(leader.model) > 0 and contest.rise(rival.model) > behind
