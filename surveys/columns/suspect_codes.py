"""Find answers that may be missing codes or typing errors. They only get a warning."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from ..normalize_text import Key, fold, listing, name_list, quote
from ..tables.answers import Answers
from .name_matching import worded, words_of
from .non_answer_words import refusals_among, sounds_missing
from .order_from_labels import places_of

_MISSING_CODE = re.compile(r"9*[6-9]|([5-8])\1+|9{2,}\d")
_DECORATION = re.compile(r"</?[a-z][^<>]*>|&nbsp;|[*_`]|[.!]$")


def suspect_keys(answers: Answers, elsewhere: Collection[Key] = ()) -> list[Key]:
    """The answers that seem to mean "no answer". `elsewhere` has those found in other columns."""
    whole = [key for key in answers.keys if isinstance(key, int)]
    codes = _below_scale(whole) + _above_scale([key for key in whole if key >= 0])
    # An 8 or 9 that directly follows the codes 1 to 7 could be part of the scale. Treat it as "no
    # answer" only if other columns use the same code that way.
    if whole and whole[-1] in (8, 9):
        plain = [code for code in whole[-2:] if str(code) in answers.labels]
        codes += [code for code in plain if code > 7 and code in elsewhere]
    labels = dict(zip(answers.keys, answers.labels, strict=True))
    # Some archives label the middle of a scale with dots or dashes, which elsewhere mean no answer.
    inner = {labels[x] for x in whole if x + 1 in labels and x > 1 and not words_of(labels[x])}
    refusals = refusals_among([label for label in answers.labels if label not in inner])
    rest = tuple(x for key, x in labels.items() if x not in refusals and key not in codes)
    if codes and places_of(tuple(label for label in answers.labels if label not in refusals)):
        codes = []  # the labels form a scale, so a code such as -1 is a real answer
    elif codes and all(map(words_of, answers.labels)) and not places_of(rest):
        # Every code has a label, and the labels are an unordered list. A high code is then a real
        # answer (in a list of sports, 9 may be polo), so suspect only negative codes.
        codes = [code for code in codes if code < 0]
    # Some programs write 0 for a skipped question. Suspect that if 0 is rare and unlabelled, and
    # the other codes start at 1.
    if whole[:4] == [0, 1, 2, 3] and labels[0] == "0":
        zeros, ones = (answers.counts[answers.keys.index(code)] for code in (0, 1))
        codes += [0] * (zeros < min(0.02 * len(answers.codes), ones / 8))
    return [
        key
        for key, label in labels.items()
        if label in refusals or (key in codes and not fold(label).startswith("other"))
    ]


def likely_missing(answers: Answers) -> list[Key]:
    """Like `suspect_keys`, but an unlabelled -1 beside 0 and 1 is taken as a real answer."""
    signs = {*answers.keys} <= {-1, 0, 1} and not worded(answers)
    return [] if signs else suspect_keys(answers)


def minus_one_is_real(answers: Answers, codebook: Mapping[Key, str], is_scale: bool) -> bool:
    """Has the user shown that -1 is an answer, by their codebook's labels or by `ordinal`?

    This holds only beside 0 and 1. Below a longer scale, -1 is too often a missing code.
    """
    if not {-1} <= {*answers.keys} <= {-1, 0, 1}:
        return False
    if answers.labels[answers.keys.index(-1)] in refusals_among(answers.labels):
        return False
    return is_scale or -1 in codebook


def _below_scale(codes: list[int]) -> list[int]:
    """The negative codes, unless they belong to a symmetric scale such as -2 to 2."""
    reach = max((x for x in codes if 1 < x < 11 and -x in codes and 1 - x in codes), default=0)
    bipolar = reach and all(-x in codes for x in codes if 0 < x < 7)
    return [x for x in codes if x < (-reach if bipolar else 0)]


def _above_scale(codes: list[int]) -> list[int]:
    """High codes such as 8, 9, 77 and 99 that stand apart from the scale."""
    found: list[int] = []
    for i in range(len(codes) - 1, 0, -1):
        if not _MISSING_CODE.fullmatch(str(codes[i])):
            break
        if codes[i] > codes[i - 1] + 1 and (codes[i] != 6 or 7 in codes):
            found = codes[i:]
    return found


def doubts(features: Sequence[Answers], signed: Collection[str] = ()) -> list[str]:
    """Warnings about the answers of the features. In those named `signed`, -1 is a real answer."""
    missing: dict[str, list[str]] = defaultdict(list)
    inside: dict[Key, list[str]] = defaultdict(list)
    others = []
    anywhere = {key for answers in features for key in suspect_keys(answers)}
    for answers in features:
        suspects = suspect_keys(answers, anywhere)
        suspects = [key for key in suspects if key != -1 or answers.name not in signed]
        for key in suspects:
            missing[answers.shown(key)].append(answers.name)
        for code in answers.listed:
            if isinstance(code, int) and {code - 1, code + 1} <= {*answers.keys} - {*suspects}:
                inside[code].append(answers.name)
        others += _odd_spellings(answers)
    found = [
        f"{shown} looks like no answer, but counts as one in {name_list(names)}. "
        "If it is none, add it to `missing`."
        for shown, names in sorted(missing.items(), key=lambda item: -len(item[1]))
    ]
    within = [
        f"{code} is listed as missing, but lies within the scale of {name_list(names)}. "
        "If it is an answer there, give `missing` column by column."
        for code, names in inside.items()
    ]
    return _first(found, "answers look like none") + within + _first(others, "spellings look odd")


def _first(warnings: list[str], what: str, most: int = 12) -> list[str]:
    rest = len(warnings) - most
    return warnings if rest < 2 else [*warnings[:most], f"{rest:,} more {what}."]


def _odd_spellings(answers: Answers) -> list[str]:
    name, found = name_list([answers.name]), []
    if answers.doubtful:
        found.append(
            f"In {name}, {quote(answers.doubtful)} could have a decimal mark or a thousands mark. "
            "Set `decimal` to say which."
        )
    entries = list(zip(answers.keys, answers.labels, answers.counts, strict=True))
    words = [entry for entry in entries if isinstance(entry[0], str)]
    # Find stray text in a column of numbers. A label such as "5 - Agree" beside 2, 3 and 4 is not
    # stray: it is the labelled end of the scale.
    strays = [
        quote(label)
        for _, label, _ in words
        if not sounds_missing(label)
        and not ((end := re.match(r"\d+\b", label)) and int(end[0][:9]) not in answers.keys)
    ]
    rare = sum(times for _, _, times in words) <= max(1, sum(answers.counts) / 5)
    if strays and rare and len(entries) - len(words) > 1:
        found.append(
            f"{name} holds numbers, but also {listing(strays)}, which counts as an answer. "
            "If it is none, mend the file or add it to `missing`."
        )
    alike = defaultdict(list)
    for key, label, _ in words:
        alike[_DECORATION.sub("", str(key)).strip()].append(quote(label))
    found += [
        f"In {name}, {' and '.join(labels)} count as different answers. If they are one, "
        "mend the file."
        for bare, labels in alike.items()
        if bare and len(labels) > 1
    ]
    return found
