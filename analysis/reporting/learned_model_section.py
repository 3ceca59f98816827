"""Which prototypes and factors a report shows, and what it says of them."""

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...learning.family_registry import FAMILIES
from ..data.model_choice import choice_of, common_model
from ..data.number_formats import listed, percent, with_answer
from ..data.read_results import NotStored
from ..finding import decision_rule
from ..finding.distinctive_answers import (
    WITH_PROTOTYPES,
    Mark,
    Portrait,
    Questions,
    portray_factors,
    portray_prototypes,
    read_questions,
    with_prototypes,
)
from ..finding.judge_results import Judgement
from ..finding.model_ranking import Ranking, label_of
from ..finding.score_table import Candidate
from ..finding.significance import INDEPENDENT, Contest
from ..prototypes.choose_model import chosen, cost_of, readable
from ..prototypes.publication_tables import NAMES, Tables

if TYPE_CHECKING:
    from ...learning.model import Model

MARKS = 6
SUFFIXES = "", "_factors", "_across", "_own"
# The model is refitted to bootstrap samples. The report calls a prototype (typical respondent)
# unreliable if it reappears in less than this share of those refits.
RELIABLE = 0.9
# A threshold for the report's wording. In the model named "strengths", a respondent holds a
# prototype "fully" at this strength or more. In the model named "mixed", a respondent is "pure" if
# at least this share of their answers comes from one prototype.
FULLY = 0.9
FACTORS = (
    "Each respondent has a place on each factor. Low and high are one standard deviation either "
    "side of the mean. Factors can be rotated without changing any prediction, so read them as a "
    "map and not as causes."
)
CHOSEN, NAMED = "You chose this model. ", "The study names this model under “report”. "
COMMON = "The groups are compared by this model. "
OWN_MODEL = "This is the finding's own model, learned across topics from the sides of scales. "
BEST_SO_FAR = "This model leads across topics, but not clearly enough for a finding. "
ONLY_A_SUMMARY = (
    "This describes all answers, with the questionnaire's batteries and ways of answering, so it "
    "is only a summary and no finding. "
)
SIDES_ONLY = (
    " The percentages here leave out those who chose a scale's middle, so they can be higher than "
    "in your file."
)
ONE_LINE = "It is one way to draw the single line, and no evidence of types or of mixing. "


class Portrayal(NamedTuple):
    """One model's prototypes or factors.

    Attributes:
        caveat: How much the finding makes of them.
        cost: What is lost by showing this k and not the best, or "".
    """

    entry: Candidate
    caveat: str
    cost: str
    portraits: list[Portrait]
    questions: Questions
    tables: Tables

    @property
    def unit(self) -> str:
        return "factors" if self.entry.model == "factors" else "prototypes"

    @property
    def suffix(self) -> str:
        """What tells its files from those of the other portrayals. The prototypes' have none."""
        if self.questions.across:
            return "_across"
        if self.entry.model not in FAMILIES and not self.caveat.startswith((CHOSEN, NAMED)):
            return "_own"
        return "_factors" * (self.unit == "factors")

    @property
    def name(self) -> str:
        """That of its figure, and of its place in the report."""
        return self.unit + self.suffix.removeprefix("_factors")

    @property
    def heading(self) -> str:
        source = "across topics" if self.questions.across else "of all answers"
        return f"The {self.unit} {source} ({label_of(self.entry.model)}, k = {self.entry.k})"

    @property
    def reading(self) -> str:
        return _how_held(self.tables) + SIDES_ONLY * self.questions.across

    @property
    def table_names(self) -> list[str]:
        """Its tables. Only the model that is chosen or common to the groups has their shares."""
        leads = self.caveat.startswith((CHOSEN, NAMED, COMMON))
        return [x for x in NAMES if x != "model_fit" and (leads or x != "group_shares")]

    @property
    def unreliable(self) -> str:
        """A warning about those that often do not come back in the bootstrap, or ""."""
        model = self.tables.model
        shaky = [
            f"{title} in {np.floor(100 * share + 1e-9):.0f}%"
            for title, share in zip(model.titles, model.errors.get("recovered", ()), strict=False)
            if share < RELIABLE
        ]
        if not shaky:
            return ""
        return (
            f"Some {self.unit} of {label_of(model.name)} with k = {model.k} do not come back "
            f"reliably: {listed(shaky)} of the bootstrap's refits. Do not build on them; a smaller "
            "k may be steadier."
        )

    def in_words(self, mark: Mark) -> str:
        text = with_answer(*self._texts(mark))
        if self.unit == "factors":
            return f"{text} ({mark.usual:.0%} if low, {mark.own:.0%} if high)"
        return f"{text} ({mark.own:.0%}, against {mark.usual:.0%} of all)"

    def table(self) -> pd.DataFrame:
        """The figure's marks as text, which a browser can show in any script."""
        rows = [
            (
                portrait.title * (not n),
                *self._texts(mark),
                percent(mark.usual, mark.usual_err),
                percent(mark.own, mark.own_err),
            )
            for portrait in self.portraits
            for n, mark in enumerate(portrait.marks)
        ]
        ends = ("low", "high") if self.unit == "factors" else ("survey", "prototype")
        return pd.DataFrame(rows, columns=["", "question", "answer", *ends])

    def _texts(self, mark: Mark) -> tuple[str, str]:
        questions = self.questions
        return questions.wording[mark.feature], questions.answers[mark.feature][mark.trait]


def _how_held(tables: Tables) -> str:
    """How to read the chances. Whatever this says of the respondents comes from the model."""
    model: Model = tables.model
    if model.name == "strengths":
        levels, shares = model.arrays["strength"], model.arrays["strength_share"]
        return (
            "Each respondent belongs to one prototype. The chances are those of somebody who holds "
            f"it fully: {shares[levels >= FULLY].sum():.0%} hold theirs with a strength of {FULLY} "
            f"or more, and the mean strength is {levels @ shares:.2f}."
        )
    if model.name == "mixed":
        from scipy.special import betainc

        # Find the share of respondents who take at least FULLY from one prototype. Each proportion
        # of a Dirichlet distribution has a beta distribution. At most one proportion can be that
        # large, so the tail probabilities add up.
        total = float(model.arrays["concentration"])
        alphas = total * model.arrays["share"]
        pure = betainc(total - alphas, alphas, 1 - FULLY).sum() if model.k > 1 else 1
        return (
            "Each respondent blends these prototypes. The chances are those of somebody who "
            f"follows one alone; by the model, {pure:.0%} take {FULLY:.0%} or more from just one."
        )
    readings = {"classes": "Each respondent belongs to one prototype.", "factors": FACTORS}
    return readings.get(model.name, f"The profiles and memberships are those of {model.name}.py.")


def portrayals(
    results: xr.DataTree, ranking: Ranking | None, across: Ranking | None, judgement: Judgement
) -> list[Portrayal]:
    """The user's choice, the finding's own model, and the best of each kind on all answers.

    Unless it was chosen, a model that does not clearly beat independent answers is left out: it
    would portray noise.
    """
    wanted: list[tuple[Candidate, str, Ranking]] = []
    if ranking and any(choice_of(results)):
        who = CHOSEN if "choice" in results.attrs else NAMED
        with suppress(NotStored):
            wanted.append((chosen(results, None, None), who + ONLY_A_SUMMARY, ranking))
    elif ranking and (common := common_model(results)):
        wanted.append((Candidate(*common), COMMON + ONLY_A_SUMMARY, ranking))
    chosen_kinds = [entry.model == "factors" for entry, _, _ in wanted]
    if across and (contest := Contest(across.table)).has_structure:
        entry, caveat = contest.leaders[0], BEST_SO_FAR
        if judgement.model and judgement.k:
            entry = Candidate(judgement.model, judgement.k)
            caveat = OWN_MODEL + ONE_LINE * (judgement.finding == decision_rule.ONE_DIMENSION)
        wanted.append((readable(across, entry), caveat, across))
    if ranking and INDEPENDENT in (table := ranking.table).entries:
        best = [table.best(table.of("factors"))] if table.of("factors") else []
        if table.of(*WITH_PROTOTYPES) and False not in chosen_kinds:
            best.append(Candidate(*with_prototypes(results, None, None)))
        wanted += [
            (readable(ranking, entry), ONLY_A_SUMMARY, ranking)
            for entry in sorted(best, key=table.score, reverse=True)
            if (entry.model == "factors") not in chosen_kinds
            and Contest(table).beats(entry, INDEPENDENT)
        ]
    if ranking:
        taken = {entry.model for entry, _, _ in wanted}
        own = (e for e in _own_models(ranking) if e.model not in taken)
        wanted += [(entry, ONLY_A_SUMMARY, ranking) for entry in own]

    shown: dict[str, Portrayal] = {}
    for entry, caveat, source in wanted:
        with suppress(NotStored):
            questions = read_questions(results, source is across)
            if entry.model == "factors":
                portraits = portray_factors(results, questions, entry.k, MARKS)
            else:
                portraits = portray_prototypes(results, questions, *entry, MARKS)
            tables, cost = Tables(results, *entry, source is across), cost_of(source, entry)
            portrayal = Portrayal(entry, caveat, cost, portraits, questions, tables)
            # All user-written models have the same `portrayal.name`, so only the first one that can
            # be portrayed is shown.
            shown.setdefault(portrayal.name, portrayal)
    return list(shown.values())


def _own_models(ranking: Ranking) -> list[Candidate]:
    """The user's models, the best first. One without scores is taken at its largest k."""
    scored = [readable(ranking, e) for e in ranking.table.leaders() if e.model not in FAMILIES]
    unscored = (model for model in ranking.unscored() if model not in FAMILIES)
    return scored + [max(e for e in ranking.asked if e.model == model) for model in unscored]
