"""The study file that init writes."""

import os
import textwrap
from importlib.resources import files
from pathlib import Path
from typing import Any

from ...culture.errors import InputError
from ...support.paths import local_path
from ..normalize_text import clean
from ..options import SurveyOptions
from .default_options import propose
from .inspection import describe
from .survey_yaml import inline, survey_section

SCHEMA = "study.schema.json"

_STUDY = """\
# yaml-language-server: $schema={schema}
#
# A first study of {source}. Run it with `culturesweep run`.
{caveats}

title: {title}
seed: 1
# Distances and simulations use samples of this many people, called states.
# The survey keeps {respondents:,} of its {rows:,} respondents.
agents: {agents}

survey:
{survey}

# With the next line, "agree" is nearer to "strongly agree" than to "disagree", on the scales in
# `ordinal`. The models of `fit` know no order, so then remove `fit`, and `fitted` in `dynamics`.
# distance: ordinal

# Learn five families of models, for each number k of prototypes or factors. The finding comes
# from how well each predicts whole topics of respondents that it did not learn from.
learn:
  k: {ks}

# The rest is the test of Babeanu and Garlaschelli (2018). The finding does not need it.
# Their two models invent people from k prototypes. In PG (prototype generation) each person
# follows one, and in MPG (mixed prototype generation) each mixes them all. `fit` tunes both until
# two people differ as much as in the survey: the same mean distance (AIVD), and the same standard
# deviation of the distances (SIVD).
models: [pg, mpg]
fit:
  k: [2, 3, 4, 5]
  methods: [exact]  # by formula; `bisection` simulates, as they did

# Do the models' people behave like the survey's? In Axelrod's model, people copy answers from
# those whose distance from them is under omega. For each omega, this measures how much diversity
# is left in the long term (LTCD), and how many people could act together at the start (STCB).
# The report says when more states would help.
dynamics:
  at: [survey, fitted, learned]
  omega: auto
  states: 16
  runs: 1
"""


def write_study(options: SurveyOptions, out: Path) -> dict[str, Any]:
    """Write a study of this survey with the schema beside it, and return the inspection."""
    out = local_path(out, InputError)
    taken = f"{clean(out)} exists already. Choose another file with --out, or remove it."
    if os.path.lexists(out):
        raise InputError(taken)
    proposal = propose(options)
    inspection = describe(proposal, distances=False)
    if inspection["problem"]:
        raise InputError(inspection["problem"])
    text = _STUDY.format(
        schema=SCHEMA,
        source=inspection["source"],
        caveats="\n".join(f"# {line}" for line in inspection["caveats"]),
        title=inline(Path(inspection["source"]).stem),
        respondents=inspection["respondents"],
        rows=inspection["rows"],
        agents=_agents(_possible_agents(inspection), inspection["features"]),
        ks=_ks(inspection["respondents"], inspection["features"]),
        survey=textwrap.indent("\n".join(survey_section(proposal, inspection, out.parent)), "  "),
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


def _ks(respondents: int, features: int) -> list[int]:
    """The k to try: 1 to 8, and more in a large survey, where larger models keep scoring better."""
    larger = [k for k in (12, 16, 24) if 3 * k <= 2 * features and 80 * k <= respondents]
    return [k for k in range(1, 9) if 2 * k <= max(respondents, 2)] + larger


def _possible_agents(inspection: dict[str, Any]) -> int:
    """A group too small for `agents` gets no study, so follow the smallest that allows 50."""
    sizes, features = inspection["most_agents_of_groups"], inspection["features"]
    groups = [most for most in sizes if _agents(most, features) >= 50]
    return min([inspection["most_agents"], *groups])


def _agents(possible: int, features: int) -> int:
    """The sample size: the paper's 500, or less if the survey is small or has many questions."""
    # Use at most 80% of the possible size, so the study still runs if more rows are dropped later.
    most = min(500, max(50, 21_000 // features), possible * 4 // 5)
    return most - most % 50 if most >= 50 else max(most, min(possible, 4))
