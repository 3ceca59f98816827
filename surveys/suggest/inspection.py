"""What a survey file holds and what a study would make of it, as plain data."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from ..columns.suspect_codes import likely_missing
from ..moments import survey_moments
from ..normalize_text import count, name_list
from ..options import SurveyOptions
from ..reading import build_survey, with_batteries
from ..split_by_group import split
from ..tables.answers import UNCOUNTED
from ..topics.batteries import topics_of
from ..topics.straight_lining import straight_liners
from .background_columns import LIKELY_BACKGROUND
from .default_options import Proposal, as_given, propose
from .detect_pooled_samples import pooling_warning

_MOST_SHOWN = 25
_STRAIGHT = (
    "{} gave one answer throughout (straight-liners). The finding leaves them out. To leave them "
    "out of everything, remove their rows, or mark them in a column for `where`."
)


def inspect_survey(options: SurveyOptions) -> dict[str, Any]:
    """Describe a survey, also one that no study could use.

    Args:
        options: With `columns`, the study to describe. Without, what `init` should start from.

    Returns:
        What `inspect --json` prints.
    """
    return describe(propose(options) if options.columns is None else as_given(options))


def describe(proposal: Proposal, *, distances: bool = True) -> dict[str, Any]:
    """Describe a proposed study as plain data: its columns, its size, its notes and warnings."""
    selection = proposal.selection
    survey, problem = build_survey(selection), selection.shortage()
    survey = survey if problem else with_batteries(survey, selection.options)
    straight = 0 if problem else int(straight_liners(survey).sum())
    groups = split(survey) if survey.by and not problem else []
    return {
        "source": survey.source,
        "sha256": survey.sha256,
        "columns": [_column(proposal, index) for index in selection.columns],
        "columns_not_chosen": len(selection.request.names.names) - len(selection.columns),
        "rows": survey.rows + proposal.other_groups,
        "respondents": len(survey.traits),
        "dropped": survey.dropped + proposal.other_groups,
        "gap_rule": selection.options.gaps,
        "gaps": int((survey.traits < 0).sum()),
        "weight": selection.options.weight,
        "cluster": selection.options.cluster,
        "clusters": None if survey.clusters is None else len(set(survey.clusters.tolist())),
        "by": survey.by,
        "could_be_by": [answers.name for answers in proposal.pooled],
        "effective_size": survey.effective_size if len(survey.traits) else 0,
        "most_agents": survey.most_agents if len(survey.traits) else 0,
        "most_agents_of_groups": [x.survey.most_agents for x in groups if len(x.rows)],
        "features": len(survey.features),
        "ranges": {str(size): times for size, times in sorted(Counter(survey.ranges).items())},
        "batteries": survey.batteries,
        "topics": len(set(topics_of(survey).tolist())),
        "distances": survey_moments(survey) if distances and not problem else None,
        "problem": problem,
        "notes": survey.notes,
        "warnings": survey.warnings
        + list(map(pooling_warning, proposal.pooled))
        + [_STRAIGHT.format(count(straight, "respondent"))] * bool(straight),
        "straight_liners": straight,
        "caveats": _caveats(proposal),
    }


def _caveats(proposal: Proposal) -> list[str]:
    columns, left_out = proposal.selection.columns, proposal.selection.left_out
    doubtful = {
        "Used as opinions": sorted(proposal.unsure - left_out.keys()),
        "Left out as background": [i for i in columns if left_out.get(i) == LIKELY_BACKGROUND],
    }
    caveats = [
        f"Please confirm. {what}, by a guess: {name_list([columns[i].name for i in found], 20)}."
        for what, found in doubtful.items()
        if found
    ] + ["By default the distance is nominal, as in the paper: two answers are the same or not."]
    if proposal.selection.options.weight is None:
        hint = f" The weight may be {name_list(proposal.weights, 3)}." * bool(proposal.weights)
        caveats.append(f"Survey weights are not used: every respondent counts once.{hint}")
    return caveats


def _column(proposal: Proposal, index: int) -> dict[str, Any]:
    selection = proposal.selection
    answers, reason = selection.columns[index], selection.left_out.get(index)
    entries = list(zip(answers.keys, answers.labels, answers.counts, strict=True))[:_MOST_SHOWN]
    scale = None if reason else proposal.scales.get(index)
    suspects = (
        likely_missing(answers) if reason == LIKELY_BACKGROUND else proposal.missing.get(index, [])
    )
    return {
        "name": answers.name,
        "label": answers.question,
        "distinct": None if UNCOUNTED in answers.keys else len(answers.keys),
        "answers": [
            {"code": None if isinstance(key, str) else key, "label": label, "count": times}
            for key, label, times in entries
        ],
        "gaps": answers.gaps,
        "missing_share": answers.gaps / len(answers.codes),
        "looks_missing": [answers.written(key) for key in suspects],
        "looks_ordinal": scale and asdict(scale),
        "ordinal": index in selection.scales,
        "used": reason is None,
        "reason": reason,
    }
