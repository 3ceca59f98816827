"""The `survey` section of the study that init writes: its choices, and its suggestions."""

import os
import sys
import textwrap
from pathlib import Path
from typing import Any

import yaml

from ..columns.column_types import DEMOGRAPHIC
from ..columns.demographics import demographic_match
from ..normalize_text import Key, key_of, listing, name_list, shorten
from ..options import SurveyOptions
from .default_options import Proposal

_MOST_LEFT_OUT = 200
_WIDTH = 96
_WRITTEN_APART = {"columns", "exclude", "missing", "gaps", "most_gaps", "weight", "ordinal"}
_WRITTEN_APART |= {"batteries", "cluster", "by", "covariates"}


def survey_section(proposal: Proposal, inspection: dict[str, Any], folder: Path) -> list[str]:
    """The section's lines, not yet indented, for a study in this folder."""
    given = proposal.selection.options.model_dump(exclude_defaults=True, exclude=_WRITTEN_APART)
    for name in given.keys() & {"path", "catalog", "codebook"}:
        given[name] = _from(folder, given[name])
    lines = [f"{name}: {inline(value)}" for name, value in given.items()]
    for warning in inspection["warnings"]:
        lines += _comment(f"Warning: {warning}")
    for part in (_missing, _gaps, _weight, _people, _columns, _ordinal):
        lines += ["", *part(proposal)]
    return [*lines, "", *_batteries(inspection["batteries"], proposal.selection.options.batteries)]


def _batteries(found: dict[str, list[str]], given: dict[str, list[str]] | None) -> list[str]:
    lines = _comment(
        "Questions on one topic, such as the rows of a grid. The finding rests on what reaches "
        "across topics, so check these. More are looked for, unless you write `batteries: []`."
    )
    if not found:
        return [*lines, "batteries: []" if given == {} else '# batteries: {trust: ["Q8_*"]}']
    return [*lines, "batteries:", *(f"  {inline(key)}: {inline(x)}" for key, x in found.items())]


def inline(value: Any) -> str:
    """A value as YAML on one line. Text is always quoted, so that No and 1e3 stay text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, str):
        return yaml.safe_dump(
            value, default_style='"', allow_unicode=True, width=sys.maxsize
        ).strip()
    return "null" if value is None else str(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _from(folder: Path, name: str) -> str:
    """The path to write into a study in `folder`: relative if near, so both can move together."""
    given = Path(name).expanduser()
    path = given.parent.resolve() / given.name
    relative = os.path.relpath(path, folder.resolve())
    if Path(relative).parts.count("..") > 1:
        return str(path)
    return f"./{relative}" if relative.startswith("~") else relative


def _missing(proposal: Proposal) -> list[str]:
    selection = proposal.selection
    given, columns = selection.options.missing, selection.columns
    intro = "Codes or labels that mean no answer, besides empty cells."
    if not proposal.missing:
        example = '# missing: [-1, "Refused"]'
        return [f"# {intro}", f"missing: {inline(given)}" if given else example]
    values = {i: list(map(columns[i].written, keys)) for i, keys in proposal.missing.items()}
    groups = selection.request.names.grouped(values)
    stay, most = map(proposal.kept_once_declared, (None, selection.options.with_(gaps="keep")))
    lines = _comment(
        f"{intro} Those behind a # only look like it, and count as answers for now. Check the "
        f"codebook, then remove each #. That leaves {stay:,} respondents"
        + (f", or {most:,} with `gaps: keep`." if most > stay else ".")
    )
    declared = given if isinstance(given, dict) else {"*": given} if given else {}
    one_line = f"# missing: {inline({name: values[index] for name, index in groups.items()})}"
    if not declared and len(one_line) <= _WIDTH:
        return [*lines, one_line]
    lines.append("missing:" if declared else "# missing:")
    lines += [f"  {inline(name)}: {inline(codes)}" for name, codes in declared.items()]
    for name, index in groups.items():
        answers, keys = columns[index], proposal.missing[index]
        labels = [
            answers.offered[x] for x in keys if x in answers.offered and x not in answers.order
        ]
        entry = f"{inline(name)}: {inline(values[index])}"
        if name in declared:  # YAML allows each key only once
            lines.append(f"  # Also {inline(values[index])} for {inline(name)}, in its list above.")
        else:
            remark = f"  # {shorten(', '.join(labels), 80)}" if labels else ""
            lines.append(f"  # {entry}{remark}" if declared else f"#   {entry}{remark}")
    return lines


def _gaps(proposal: Proposal) -> list[str]:
    selection, options = proposal.selection, proposal.selection.options
    drop, keep = (
        int(selection.staying(options.with_(gaps=rule)).sum()) for rule in ("drop", "keep")
    )
    return [
        *_comment(
            f"drop: only the {drop:,} respondents who answered everything. keep: the {keep:,} who "
            "miss no more than the share most_gaps of their answers. Each state fills the "
            "gaps anew."
        ),
        f"gaps: {options.gaps}",
        *[f"most_gaps: {options.most_gaps}"] * (options.gaps == "keep"),
    ]


def _weight(proposal: Proposal) -> list[str]:
    chosen = proposal.selection.options.weight
    others = [name for name in proposal.weights if name != chosen]
    if chosen is None:
        return [
            "# The column of survey weights. Without one, every respondent counts once.",
            f"# weight: {inline(others[0] if others else 'weight')}",
        ]
    return [
        "# The survey weight. Check in the codebook that it suits these questions.",
        *_comment(f"It could also be {name_list(others)}." * bool(others)),
        f"weight: {inline(chosen)}",
    ]


def _people(proposal: Proposal) -> list[str]:
    """`cluster`, `by` and `covariates`: as they were chosen, or else as a suggestion."""
    selection, options = proposal.selection, proposal.selection.options
    pooled = [answers.name for answers in proposal.pooled]
    facts = [
        answers.name
        for index, answers in selection.columns.items()
        if DEMOGRAPHIC in (reason := selection.left_out.get(index, ""))
        or (reason == "continuous" and demographic_match(answers)[1] == "age")
    ]
    keys = {
        "cluster": ("Rows that are not independent: one person's, or one school's.", ["person"]),
        "by": ("Countries or waves to compare. Each is also studied alone.", pooled or ["country"]),
        "covariates": (
            "Who holds which prototype? Columns to relate them to.",
            facts[:6] or ["age"],
        ),
    }
    lines = []
    for key, (meaning, example) in keys.items():
        given = getattr(options, key)
        chosen = given != SurveyOptions.model_fields[key].default
        lines += [
            f"# {meaning}",
            f"{key}: {inline(given)}" if chosen else f"# {key}: {inline(example)}",
        ]
    return lines


def _columns(proposal: Proposal) -> list[str]:
    lines = ["# The features. Put a # before any that is no matter of opinion.", "columns:"]
    others = 0
    for index, answers in proposal.selection.columns.items():
        label = "" if answers.question == answers.name else shorten(answers.question, 80)
        if not (reason := proposal.selection.left_out.get(index)):
            lines.append(f"  - {inline(answers.name)}" + (f"  # {label}" if label else ""))
        elif (others := others + 1) <= _MOST_LEFT_OUT:
            lines.append(f"  # - {inline(answers.name)}  # left out: {reason}")
    if others > _MOST_LEFT_OUT:
        lines.append(f"  # {others - _MOST_LEFT_OUT:,} more are left out; inspect lists them.")
    return lines


def _ordinal(proposal: Proposal) -> list[str]:
    selection = proposal.selection
    found = {selection.columns[index].name for index in proposal.scales}
    entries = {
        index: (scale.levels, index in selection.scales, _about_scale(proposal, index))
        for index, scale in proposal.scales.items()
    }
    lines = [
        f"  {inline(name)}: {inline(levels)}" + "  # in the order of its codes" * (levels is None)
        for name, levels in selection.options.ordinal.items()
        if name not in found
    ]
    for name, index in selection.request.names.grouped(entries).items():
        levels, declared, remark = entries[index]
        lines.append(f"  {'' if declared else '# '}{inline(name)}: {inline(levels)}  # {remark}")
    if not lines:
        return [
            "# Ordered scales, each with its levels from lowest to highest. None was found.",
            '# ordinal: {"Q2_*": [1, 2, 3, 4, 5], "Q3": ["Never", "Sometimes", "Often"]}',
        ]
    intro = "# Ordered scales, each with its levels from lowest to highest. Check what was found."
    return [intro, "ordinal:", *lines]


def _about_scale(proposal: Proposal, index: int) -> str:
    """The comment on a scale: the evidence for its order, and anything to fix before using it."""
    answers, scale = proposal.selection.columns[index], proposal.scales[index]
    parts = [f"by {scale.basis}" if scale.sure else f"a guess, by {scale.basis}"]
    ends = [answers.offered.get(end) for end in (scale.levels[0], scale.levels[-1])]
    if all(ends) and not answers.order:
        parts.append(" to ".join(shorten(end, 30) for end in ends))
    unchosen: list[Key] = [x for x in scale.levels if key_of(x) not in answers.keys]
    if unchosen:
        parts.append(f"nobody chose {listing(map(inline, unchosen))}")
    if keys := proposal.missing.get(index):
        parts.append(f"first add {listing(inline(answers.written(x)) for x in keys)} to missing")
    return "; ".join(parts)
