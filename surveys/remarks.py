"""Tell the user what was merged, skipped or left out, and what may be a mistake."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from .answers import Answers, keys_of
from .selection import Selection
from .spelling import clean, count, listing, name_list, quote, shorten
from .suspects import doubts


def remarks(selection: Selection, features: Sequence[Answers]) -> tuple[list[str], list[str]]:
    """The notes and the warnings of a reading."""
    request = selection.request
    notes = request.notes + _cell_notes(features) + _unused_missing(selection)
    warnings = request.warnings + doubts(features)
    if selection.left_out:
        # Someone who wrote a pattern expects all that it matches.
        (notes if request.options.columns is None else warnings).append(
            f"Left out: {selection.grouped(selection.left_out)}. "
            "To use such a column, name it in full in `columns`."
        )
    if selection.forced:
        warnings.append(
            f"Used because `columns` names them, though they do not look like questions: "
            f"{selection.grouped(selection.forced)}."
        )
    dropped = selection.rows - int(selection.kept.sum())
    if dropped:
        sentence = (
            f"Dropped {dropped:,} of {count(selection.rows, 'respondent')} for a missing answer."
        )
        if 2 * dropped > selection.rows:
            warnings.append(f"{sentence} {selection.costliest()}")
        else:
            notes.append(sentence)
    return notes, warnings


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
