"""Tell the user what was merged, skipped or left out, and what may be a mistake."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..columns.suspect_codes import doubts, minus_one_is_real
from ..normalize_text import clean, count, listing, name_list, quote, shorten
from ..tables.answers import GAP, Answers, keys_of
from ..tables.weights import effective_size, most_agents
from .background_variables import covariate_warnings
from .columns_and_rows import Selection
from .dropped_respondents import losses


def remarks(selection: Selection, features: dict[int, Answers]) -> tuple[list[str], list[str]]:
    """All notes and warnings on a survey. `features` holds only the kept rows."""
    request = selection.request
    notes = request.notes + _cell_notes(list(features.values())) + _unused_missing(selection)
    # Do not warn about a scale whose levels the user listed, since those are all real answers.
    book, scales = request.codebook, selection.scales
    unlisted = {i: book.apply_to_codes(x) for i, x in features.items() if not scales.get(i)}
    signed = {
        x.name
        for index, x in unlisted.items()
        if minus_one_is_real(x, book.labels.get(x.name, {}), index in scales)
    }
    warnings = request.warnings + doubts(list(unlisted.values()), signed)
    warnings += covariate_warnings(request.background)
    if left_out := {i: x for i, x in selection.left_out.items() if i not in request.reserved}:
        # A user who gave a pattern in `columns` expects every matching column to be used. So
        # leaving columns out is a warning in that case, and otherwise only a note.
        (notes if request.options.columns is None else warnings).append(
            f"Left out: {selection.grouped(left_out)}. "
            "To use such a column, name it in full in `columns`."
        )
    if selection.forced:
        warnings.append(
            f"Used because `columns` names them, though they do not look like questions: "
            f"{selection.grouped(selection.forced)}."
        )
    warnings += filter(None, [selection.unasked_warning])
    for more_notes, more_warnings in (
        losses(selection),
        _gap_remarks(selection),
        _design_remarks(selection),
        _scale_remarks(selection, features),
    ):
        notes += more_notes
        warnings += more_warnings
    return notes + _weight_notes(selection), warnings


def _design_remarks(selection: Selection) -> tuple[list[str], list[str]]:
    """Notes on questions that some groups were not asked, and warnings on rows with no cluster."""
    notes, warnings, request = [], [], selection.request
    if names := [x.name for i, x in selection.features.items() if i in selection.never_asked]:
        notes.append(
            f"Some groups were never asked {name_list(names)}. That costs them no respondents."
        )
    cluster = request.background.cluster
    if cluster and (lacking := int((np.array(cluster) == GAP).any(axis=0)[selection.kept].sum())):
        warnings.append(
            f"{name_list(request.options.cluster or [])} is blank for "
            f"{count(lacking, 'respondent')}. Each of them counts as a cluster of their own."
        )
    return notes, warnings


def _gap_remarks(selection: Selection) -> tuple[list[str], list[str]]:
    options, features = selection.options, selection.features
    each = sum(map(selection.skipped, features), np.zeros(selection.rows, int))[selection.kept]
    if not (gaps := int(each.sum())):
        return [], []
    people, share = int((each > 0).sum()), gaps / (len(features) * len(each))
    amount = f"{count(gaps, 'gap')} ({share:.1%} of the answers, in {count(people, 'respondent')})"
    if options.gaps == "keep":
        return [f"Kept {amount}."], []
    return [], [
        f"`gaps: answer` counts {amount} as answers. People who skip much then look alike, which "
        "makes structure of its own and can change which model wins. Unless a gap is an answer, "
        "as in a tick box, use `gaps: keep`."
    ]


def _scale_remarks(
    selection: Selection, features: dict[int, Answers]
) -> tuple[list[str], list[str]]:
    scales, warnings = defaultdict(list), []
    for index, levels in selection.scales.items():
        answers = features[index]
        ends = " to ".join(answers.shown(answers.keys[end]) for end in (0, -1))
        scales[f"{len(answers.keys)} levels, {ends}"].append(answers.name)
        known = {*selection.columns[index].keys, *answers.offered}
        empty = [key for key in answers.keys if key not in known]
        if levels is None and len(answers.keys) > 5 and set(answers.keys[-3:-1]) <= set(empty):
            warnings.append(
                f"The scale of {name_list([answers.name])} runs from {ends}, though nobody chose "
                f"{listing(empty)}. If {answers.keys[-1]} is no answer, add it to `missing`."
            )
    groups = [f"{name_list(names)} ({scale})" for scale, names in scales.items()]
    return [f"Ordered scales: {listing(groups, 8, '; ')}."] * bool(groups), warnings


def _weight_notes(selection: Selection) -> list[str]:
    weights, request = selection.weights, selection.request
    if weights is None or request.weight is None or not len(weights):
        return []
    return [
        f"Weighted by {name_list([request.names.names[request.weight]])}: the effective sample "
        f"size is {effective_size(weights):,.0f} of {count(len(weights), 'respondent')}, and a "
        f"state can hold up to {count(most_agents(weights), 'agent')}."
    ]


def _cell_notes(features: Sequence[Answers]) -> list[str]:
    def gather(items: Callable[[Answers], Iterable[str]]) -> tuple[str, str]:
        found = {answers.name: list(items(answers)) for answers in features}
        distinct = dict.fromkeys(item for group in found.values() for item in group)
        return listing(distinct), name_list([name for name in found if found[name]])

    notes = []
    for items, sentence in (
        (lambda x: map(quote, x.blanks), "Read {} as a gap in {}."),
        (lambda x: map(quote, x.declared), "The file declares {} as missing in {}."),
    ):
        values, names = gather(items)
        if values:
            notes.append(sentence.format(values, names))
    merged = defaultdict(list)
    for answers in features:
        for spellings in answers.merged:
            merged[_merge_words(spellings)].append(answers.name)
    notes += [f"Merged {words} in {name_list(names)}." for words, names in merged.items()][:10]
    if len(merged) > 10:
        notes.append(f"Merged the spellings of {count(len(merged) - 10, 'more answer')}.")
    return notes


def _merge_words(spellings: list[str]) -> str:
    visible = sorted({shorten(spelling) for spelling in spellings})
    if len(visible) == 1:
        return f"spellings of {quote(clean(spellings[0]))} that differ in spaces or Unicode form"
    return " and ".join(map(quote, visible[:6]))


def _unused_missing(selection: Selection) -> list[str]:
    given = selection.request.options.missing
    values = given if isinstance(given, list) else [x for group in given.values() for x in group]
    held = set().union(*(answers.listed for answers in selection.columns.values()))
    unused = [quote(x) for x in dict.fromkeys(values) if x != "" and not keys_of([x]) & held]
    return [f"`missing` lists {listing(unused)}, which no chosen column holds."] if unused else []
