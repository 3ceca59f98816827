"""The study file that init writes."""

import os
import sys
import textwrap
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from ..culture.errors import InputError
from ..surveys.inspection import inspect_survey
from ..surveys.options import SurveyOptions
from ..surveys.spelling import clean, shorten

SCHEMA = "study.schema.json"
_MOST_LEFT_OUT = 200

_STUDY = """\
# yaml-language-server: $schema={schema}
#
# A first study of {source}. Run it with `culturesweep run`.
{caveats}

title: {title}
seed: 1
# The size of each state. The survey keeps {respondents:,} of its {rows:,} respondents.
agents: {agents}

survey:
{survey}

models: [pg, mpg]

# Tune alpha and beta to the survey's AIVD and SIVD, for each number of prototypes k.
fit:
  k: [2, 3, 4, 5]
  methods: [exact]  # also: bisection, as in the paper

# Long-term diversity against short-term collective behaviour. To publish, raise states and runs.
dynamics:
  at: [survey, fitted]
  omega: auto
  states: 3
  runs: 1
"""


def write_study(options: SurveyOptions, out: Path) -> dict[str, Any]:
    """Write a study of this survey with the schema beside it, and return the inspection."""
    out = out.expanduser()
    taken = f"{clean(out)} exists already. Choose another file with --out, or remove it."
    if os.path.lexists(out):
        raise InputError(taken)
    inspection = inspect_survey(options)
    if inspection["problem"]:
        raise InputError(inspection["problem"])
    text = _STUDY.format(
        schema=SCHEMA,
        source=inspection["source"],
        caveats="\n".join(f"# {line}" for line in inspection["caveats"]),
        title=_yaml(Path(inspection["source"]).stem),
        respondents=inspection["respondents"],
        rows=inspection["rows"],
        agents=_agents(inspection["respondents"], inspection["features"]),
        survey=textwrap.indent("\n".join(_survey_lines(options, inspection, out.parent)), "  "),
    )
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
        if not os.path.lexists(schema := out.with_name(SCHEMA)):
            schema.write_bytes(files("culturesweep.configs").joinpath(SCHEMA).read_bytes())
    except OSError as error:
        raise InputError(
            f"{clean(error.filename or out)} cannot be written: {error.strerror}. "
            "Choose another file with --out."
        ) from None
    return inspection


def _agents(respondents: int, features: int) -> int:
    """The paper's 500, or fewer where there are few respondents or slow, long vectors."""
    # Some room is left, so that the study still runs once missing codes are declared.
    most = min(500, max(50, 21_000 // features), respondents * 4 // 5)
    return most - most % 50 if most >= 50 else max(most, min(respondents, 4))


def _yaml(value: Any) -> str:
    """A value on one line. Text is always quoted, so that No and 1e3 stay text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if isinstance(value, str):
        return yaml.safe_dump(
            value, default_style='"', allow_unicode=True, width=sys.maxsize
        ).strip()
    return str(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="#   ")


def _from(folder: Path, name: str) -> str:
    """A path as a study in `folder` must give it: relative if it is near, so both can move."""
    given = Path(name).expanduser()
    path = given.parent.resolve() / given.name
    relative = os.path.relpath(path, folder.resolve())
    if Path(relative).parts.count("..") > 1:
        return str(path)
    return f"./{relative}" if relative.startswith("~") else relative


def _survey_lines(options: SurveyOptions, inspection: dict[str, Any], folder: Path) -> list[str]:
    given = options.model_dump(exclude_defaults=True, exclude={"columns", "exclude", "gaps"})
    for name in given.keys() & {"path", "catalog"}:
        given[name] = _from(folder, given[name])
    lines = [f"{name}: {_yaml(value)}" for name, value in given.items()]
    for warning in inspection["warnings"]:
        lines += _comment(f"Warning: {warning}")
    columns = inspection["columns"]
    suspects = Counter(value for column in columns for value in column["looks_missing"])
    if "missing" not in given:
        lines += [
            "# Codes or labels that mean no answer. Check the codebook, then remove the # below."
            if suspects
            else "# Codes or labels that mean no answer, besides empty cells. For example:",
            f"# missing: {_yaml([x for x, _ in suspects.most_common(12)] or [-1, 'Refused'])}",
        ]
    lines += [
        f"gaps: {options.gaps}  # drop incomplete respondents, or count a gap as an answer",
        "# The features. Remove those that are no matter of opinion, such as age group or region.",
        "columns:",
    ]
    others = 0
    for column in columns:
        label = "" if column["label"] == column["name"] else shorten(column["label"], 80)
        if column["used"]:
            lines.append(f"  - {_yaml(column['name'])}" + (f"  # {label}" if label else ""))
        elif (others := others + 1) <= _MOST_LEFT_OUT:
            lines.append(f"  # - {_yaml(column['name'])}  # left out: {column['reason']}")
    if others > _MOST_LEFT_OUT:
        lines.append(f"  # {others - _MOST_LEFT_OUT:,} more are left out; inspect lists them.")
    return lines
