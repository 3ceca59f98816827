"""Choose the options of a first study: its questions, its rule for gaps, its weight and scales."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...culture.limits import MAX_FEATURES
from ..columns.column_types import demographics, not_questions
from ..columns.demographics import demographic_match
from ..columns.fieldwork_columns import fieldwork_match
from ..columns.likely_scales import Scale, is_rating, likely_scales
from ..columns.non_answer_words import sounds_unasked
from ..columns.skips.filter_messages import (
    common_questions_note,
    reason_for,
    where_text,
    who_was_asked,
    widest_group,
)
from ..columns.skips.filter_questions import Route, find_routes
from ..columns.skips.not_asked_codes import empty_rows, unasked_keys
from ..columns.sum_scores import sums_of_others
from ..columns.suspect_codes import likely_missing, minus_one_is_real
from ..normalize_text import Key, count, name_list
from ..options import SurveyOptions
from ..selecting.columns_and_rows import TOO_MANY_GAPS, Selection, allowed_gaps, named_in_full
from ..selecting.load_chosen_columns import Reading, load
from ..selecting.repeated_respondents import find_people, read_cluster
from ..tables.answers import GAP, Answers
from ..tables.reader_interface import Request
from .background_columns import LIKELY_BACKGROUND, by_layout
from .detect_pooled_samples import offers, pooled_by, waves_within
from .weight_choice import choose_weight, likely_weights

_GROUPS = "country, wave or other group"
# The share of respondents that may be dropped for missing answers before we suggest keeping them.
_FEW = 0.05
_MANY = 0.2
# A question counts as often blank if more than this share of its answers is missing.
_MOST_BLANK = 0.25


@dataclass
class Proposal:
    """What init proposes: the options to write, and the suggestions left for the user to decide.

    Attributes:
        selection: The features and respondents.
        missing: The likely missing codes of each feature that has some.
        scales: The features that look like scales, whether `ordinal` has them or not.
        weights: The columns that may be the weight, likeliest first.
        pooled: The columns of countries, waves or years that could be `by`.
        unsure: The columns that are kept, though they may be no opinions.
        other_groups: How many rows were left out by a `where` that the user did not give.
    """

    selection: Selection
    missing: dict[int, list[Key]] = field(default_factory=dict)
    scales: dict[int, Scale] = field(default_factory=dict)
    weights: list[str] = field(default_factory=list)
    pooled: list[Answers] = field(default_factory=list)
    unsure: set[int] = field(default_factory=set)
    other_groups: int = 0

    def kept_once_declared(self, options: SurveyOptions | None = None) -> int:
        """How many respondents would stay if the likely missing codes were declared."""
        return int(self.selection.staying(options or self.selection.options, self.missing).sum())


def as_given(options: SurveyOptions) -> Proposal:
    """Use the options exactly as given. Suggestions are listed, but not applied."""
    request, columns = load(options, Path(), None)
    reasons = not_questions(request, columns)
    columns = {index: request.codebook.apply_to_codes(x) for index, x in columns.items()}
    proposal = _with_suggestions(Selection(request, columns, reasons))
    proposal.pooled = offers(request, pooled_by(request, columns))
    proposal.weights = [request.names.names[i] for i in likely_weights(request, columns, reasons)]
    return proposal


def propose(options: SurveyOptions) -> Proposal:
    """Fill in the options that the user left open. Columns named in full are always kept."""
    draft = _Draft(*load(options, Path(), None))
    request, columns, reasons = draft.request, draft.columns, draft.reasons
    pooled = pooled_by(request, columns)
    unsure = _leave_out_facts(draft, pooled)
    unasked = draft.selection().never_asked if options.by else {}
    routes = find_routes(columns, dict.fromkeys(unasked, "") | reasons)
    routes = [route for route in routes if route.columns.keys() - draft.named]
    common = len(draft.questions) - sum(len(x.columns.keys() - draft.named) for x in routes)
    if narrower := _one_group(request, columns, routes, common):
        proposal = propose(narrower[0])
        proposal.selection.request.warnings.append(narrower[1])
        proposal.other_groups = len(columns[min(columns)].codes) - proposal.selection.rows
        return proposal
    _leave_out_routes(draft, routes)

    free = "gaps" not in options.model_fields_set
    if options.gaps != "answer":
        draft.leave_out(_often_blank(draft.as_asked()), TOO_MANY_GAPS)
    lenient = _lenient(options, len(draft.questions)) if free else options
    costly = set(_too_costly(draft.as_asked(), lenient)) - draft.named
    draft.leave_out(costly, TOO_MANY_GAPS)

    weights = [] if options.weight else choose_weight(request, columns, reasons)
    proposal = _with_suggestions(draft.selection())
    if free and _dropping_costs(proposal, lenient := _lenient(options, len(draft.questions))):
        _choose(request, gaps="keep", most_gaps=lenient.most_gaps)
        proposal = _with_suggestions(draft.selection())
    pooled |= _choose_cluster(draft, proposal.selection)
    proposal = _with_suggestions(draft.selection())
    _choose_scales(proposal)
    proposal.selection, proposal.weights = draft.selection(), weights
    proposal.pooled, proposal.unsure = offers(request, pooled), unsure
    if costly:
        request.notes.append(_price_of(costly, draft, proposal.selection))
    return proposal


class _Draft:
    """The chosen columns, and the reasons so far for leaving some of them out."""

    def __init__(self, request: Reading, columns: dict[int, Answers]) -> None:
        columns = {index: request.codebook.apply_to_codes(x) for index, x in columns.items()}
        self.request, self.columns = request, columns
        self.reasons, self.named = not_questions(request, columns), named_in_full(request)

    @property
    def questions(self) -> dict[int, Answers]:
        return {i: x for i, x in self.columns.items() if i not in self.reasons or i in self.named}

    def as_asked(self) -> dict[int, Answers]:
        """The questions for counting gaps, without empty rows and groups that were never asked."""
        questions = self.questions
        if self.request.background.by:
            selection = self.selection()
            for index in questions.keys() & selection.never_asked.keys():
                answers, skipped = questions[index], selection.skipped(index)
                filled = replace(answers, codes=np.where(skipped, GAP, answers.codes.clip(0)))
                questions[index] = filled
        rows = ~empty_rows(self.questions)
        return {index: answers.within(rows) for index, answers in questions.items()}

    def leave_out(self, indexes: Iterable[int], reason: str) -> None:
        self.reasons.update({index: reason for index in indexes if index not in self.named})

    def selection(self) -> Selection:
        return Selection(self.request, self.columns, self.reasons)


def _leave_out_facts(draft: _Draft, pooled: dict[int, Answers]) -> set[int]:
    """Leave out demographics and other background. Returns the doubtful columns that stay."""
    facts = demographics(draft.questions)
    if len(draft.questions) - len(facts) > 1:
        for index, reason in facts.items():
            draft.leave_out([index], reason)
    elif names := [draft.columns[index].name for index in facts if index not in draft.named]:
        draft.request.warnings.append(
            "Used though they look like demographics, since fewer than two other questions were "
            f"found: {name_list(names)}. A study of them is not one of opinions."
        )
    draft.leave_out(pooled.keys() & draft.questions.keys(), _GROUPS)
    draft.leave_out(sums_of_others(draft.questions), "sum of other columns")
    likely, unsure = by_layout(draft.questions, {i: draft.columns[i] for i in facts} | pooled)
    # Leave out the columns that are probably background variables rather than opinions. There are
    # two exceptions. The demographic columns in `facts` that are still here were kept on purpose.
    # Columns with many blanks are left out in a separate step, which gives the blanks as the
    # reason.
    draft.leave_out(likely.difference(facts, _often_blank(draft.as_asked())), LIKELY_BACKGROUND)
    named = {i for i, x in draft.questions.items() if demographic_match(x)[0] or fieldwork_match(x)}
    return (unsure | {i for i in named if not is_rating(draft.columns[i])}) - draft.named


def _leave_out_routes(draft: _Draft, routes: list[Route]) -> None:
    if routes:
        draft.request.notes.append(common_questions_note(routes, draft.columns))
    for route in routes:
        draft.leave_out(route.columns, reason_for(route, draft.columns))
        if route.split and route.by is not None and route.by not in draft.reasons:
            draft.leave_out([route.by], "form")


def _choose_cluster(draft: _Draft, selection: Selection) -> dict[int, Answers]:
    """Name the column of persons in `cluster`, if there surely is one. Returns those of waves."""
    people, request = find_people(selection), draft.request
    if people.clusters is None or not (people.column or request.background.cluster):
        return {}
    if people.column:
        index = request.names.match_one(people.column, "cluster")
        _choose(request, cluster=[people.column])
        request.roles["cluster"] = [index]
        request.background.cluster = [read_cluster(request, people.column)]
        draft.leave_out({index} & draft.columns.keys(), "in `cluster`")
        request.warnings.append(
            f"A panel in long form: the {len(people.clusters):,} rows are "
            f"{people.clusters.max() + 1:,} people. `cluster: {name_list([people.column])}` keeps "
            "each person's rows together."
        )
    kept = {index: answers.within(selection.kept) for index, answers in draft.questions.items()}
    # In a panel survey a person has one row for each wave, so a column that differs between those
    # rows may name the wave. Look for one only if more than 30 rows repeat a person, since with
    # fewer a column could differ by chance.
    repeats = len(people.clusters) - people.clusters.max() > 30
    waves = waves_within(people.clusters, kept) if repeats else []
    draft.leave_out(waves, _GROUPS)
    return {index: draft.columns[index] for index in waves}


def _choose(request: Request, **options: Any) -> None:
    request.options = request.options.with_(**options)


def _with_suggestions(selection: Selection) -> Proposal:
    unlisted = {i: x for i, x in selection.features.items() if not selection.scales.get(i)}
    missing, labels = {}, selection.request.codebook.labels
    for index, x in unlisted.items():
        signed = minus_one_is_real(x, labels.get(x.name, {}), index in selection.scales)
        if keys := [key for key in likely_missing(x) if key != -1 or not signed]:
            missing[index] = keys
    others = {i: answers for i, answers in unlisted.items() if i not in selection.scales}
    return Proposal(selection, missing, likely_scales(others))


def _too_few(left: int, possible: int) -> bool:
    """Are so few questions left that it is better to drop respondents instead?"""
    return left < min(2, possible) or (left < 5 and 3 * left < possible)


def _one_group(
    request: Request, columns: dict[int, Answers], routes: list[Route], common: int
) -> tuple[SurveyOptions, str] | None:
    """If too few questions were put to everybody: options that study one group, and a warning."""
    if not routes:
        return None
    options, group = request.options, widest_group(routes, columns)
    start = f"{who_was_asked(routes, columns)} All were asked only {count(common, 'question')}, so"
    if group and _too_few(common, common + group[2]):
        by, values, _ = group
        return (
            options.with_(where=options.where | {columns[by].name: values}),
            f"{start} this is a study of one group alone: {where_text(columns[by], values)}.",
        )
    largest = max(routes, key=lambda route: len(route.columns) * (1 - route.unasked.mean()))
    if not _too_few(common, common + len(largest.columns)):
        return None
    # The questionnaire has several versions, but no column says who got which. So use the questions
    # of one version. The other versions' respondents are then dropped for their missing answers.
    routed = {index for route in routes for index in route.columns}
    names = [columns[index].name for index in largest.columns]
    missing = {"*": options.missing} if isinstance(options.missing, list) else dict(options.missing)
    for index, keys in largest.columns.items():
        answers = columns[index]
        missing[answers.name] = [*missing.get(answers.name, []), *map(answers.written, keys)]
    others = [columns[index].name for index in routed - largest.columns.keys()]
    update = {
        "columns": [*(options.columns or ["*"]), *names],
        "exclude": options.exclude + others,
        "missing": {name: values for name, values in missing.items() if values},
    }
    warning = f"{start} this is a study of those who were asked {name_list(names)}."
    return options.with_(**update), warning


def _often_blank(questions: dict[int, Answers]) -> list[int]:
    """The questions with many gaps. If nearly all have many, those far above the median."""

    def blank(answers: Answers) -> float:
        keys = unasked_keys(answers)
        # An unlabelled code such as 9 may mean "don't know" rather than "not asked", so count it as
        # half a blank.
        sure = [key for key in keys if sounds_unasked(answers.shown(key))]
        return float(answers.rows_without(sure).mean() + answers.rows_without(keys).mean()) / 2

    shares = {index: blank(answers) for index, answers in questions.items()}
    most = _MOST_BLANK
    if _too_few(sum(share <= most for share in shares.values()), len(shares)):
        most += float(np.median(list(shares.values())))
    return [index for index, share in shares.items() if share > most]


def _lenient(options: SurveyOptions, features: int) -> SurveyOptions:
    """The options with `gaps: keep`, allowing one gap even with only three or four questions."""
    share = options.most_gaps
    if "most_gaps" not in options.model_fields_set:
        share = {3: 0.34, 4: 0.25}.get(features, share)
    return options.with_(gaps="keep", most_gaps=share)


def _too_costly(questions: dict[int, Answers], options: SurveyOptions) -> list[int]:
    """The questions to leave out so that their gaps do not drop over a tenth of the respondents."""
    order = sorted(questions, key=lambda index: questions[index].gaps)
    if len(order) < 3:
        return []
    gaps, kept = np.zeros(len(questions[order[0]].codes), np.int32), []
    for size, index in enumerate(order[:MAX_FEATURES], 1):
        gaps += questions[index].codes == GAP
        kept.append((gaps <= allowed_gaps(options, size)).mean())
    # Some respondents miss so many answers that they are dropped whichever questions we use. So
    # take as the baseline the share of respondents kept with only the better-answered half of the
    # questions.
    floor = max(0.9 * max(kept[len(kept) // 2 :]), min(0.5, max(kept[1:])))
    return order[max(size for size, share in enumerate(kept, 1) if share >= floor) :]


def _price_of(costly: set[int], draft: _Draft, without: Selection) -> str:
    """A note on how many respondents these questions would cost, so that the user can choose."""
    reasons = {index: why for index, why in draft.reasons.items() if index not in costly}
    staying = int(Selection(draft.request, draft.columns, reasons).kept.sum())
    names = name_list([draft.columns[index].name for index in sorted(costly)])
    return (
        f"Using {names} too would keep {count(staying, 'respondent')} in place of "
        f"{int(without.kept.sum()):,}. If the questions matter more, add them to `columns`."
    )


def _dropping_costs(proposal: Proposal, lenient: SurveyOptions) -> bool:
    """Would `gaps: keep` save many respondents, now or once the missing codes are declared?"""
    selection = proposal.selection
    now = selection.staying(lenient).sum() - selection.kept.sum()
    later = proposal.kept_once_declared(lenient) - proposal.kept_once_declared()
    asked_for = "most_gaps" in selection.options.model_fields_set
    return asked_for or now > _FEW * selection.rows or later > _MANY * selection.rows


def _choose_scales(proposal: Proposal) -> None:
    """Put the sure scales into `ordinal`, unless they have an answer that is off the scale."""
    selection, options = proposal.selection, proposal.selection.options
    sized = selection.request.names.match_all(list(options.ranges), "ranges")
    ready = {
        selection.columns[index].name: scale.levels
        for index, scale in proposal.scales.items()
        if scale.sure
        and index not in proposal.missing
        and index not in sized
        and not (options.gaps == "answer" and selection.columns[index].gaps)
    }
    _choose(selection.request, ordinal=options.ordinal | ready)
