"""Which model and k the report portrays. Tables, `classify` and `shares_by` follow it."""

import xarray as xr

from ...culture.errors import InputError
from ...learning.family_registry import FAMILIES
from ..data.model_choice import choice_of, common_model
from ..data.read_learned_models import portrayed_model
from ..finding.distinctive_answers import with_prototypes
from ..finding.model_ranking import Ranking, label_of, read_ranking
from ..finding.score_table import Candidate
from ..finding.significance import INDEPENDENT

# Sometimes the best-scoring number of prototypes is simply the largest that was tried. The report
# then shows a smaller model, with at most _MOST_READABLE prototypes. It takes the smallest that
# keeps the share _KEPT_GAIN of the best model's advantage over treating all answers as independent.
# A model with up to _FEW prototypes is never replaced.
_KEPT_GAIN, _MOST_READABLE, _FEW = 0.95, 6, 4


def chosen(
    results: xr.DataTree, model: str | None, k: int | None, across: bool = False
) -> Candidate:
    """What is not given comes from the study's `report` section, and then from the scores."""
    choice = choice_of(results)
    common = None if across or k or choice.model or choice.k else common_model(results)
    if common and model in (None, common[0]):
        # The prototypes then have the same numbers as in the comparison of the groups.
        return Candidate(*common)
    if not across and model in (None, choice.model):
        model, k = choice.model, choice.k if k is None else k
    if model is None:
        entry = Candidate(*with_prototypes(results, None, k, across))
        if k is None:
            return readable(read_ranking(results, across), entry)
        model = entry.model
    if k is None:
        ranking = read_ranking(results, across)
        if entries := ranking.table.of(model):
            return readable(ranking, ranking.table.best(entries))
        if model not in FAMILIES and model in ranking.unscored():
            return Candidate(*with_prototypes(results, model, None, across))
        k = portrayed_model(results, model, None, across).k
    return Candidate(model, k)


def chosen_prototypes(
    results: xr.DataTree, model: str | None, k: int | None, across: bool = False
) -> tuple[str, int]:
    """For figures of prototypes: given neither model nor k, those that `shares_by` counts."""
    if model is None and k is None:
        entry = chosen(results, None, None, across)
        if entry.model != "factors":
            model, k = entry
    return with_prototypes(results, model, k, across)


def check_choice(results: xr.DataTree) -> None:
    """Raise an InputError if the results cannot show what the user chose."""
    if any(choice_of(results)):
        entry = chosen(results, None, None)
        if entry.model in FAMILIES and not FAMILIES[entry.model].has_k:
            raise InputError(f"{entry.model} has no prototypes or factors. Choose another model.")
        portrayed_model(results, *entry)


def readable(ranking: Ranking, best: Candidate) -> Candidate:
    """`best` itself, unless it is large and won only by being the largest k tried."""
    table = ranking.table
    smaller = [e for e in table.of(best.model) if 1 < e.k <= min(_MOST_READABLE, best.k - 1)]
    if best.k <= _FEW or not ranking.at_edge(best) or not smaller:
        return best
    if INDEPENDENT in table.entries:
        for entry in smaller:
            if _kept_gain(ranking, entry, best) >= _KEPT_GAIN:
                return entry
    return best if best.k <= _MOST_READABLE else smaller[-1]


def cost_of(ranking: Ranking, entry: Candidate) -> str:
    """A sentence on what is lost by portraying this k and not its model's best, or ""."""
    table = ranking.table
    if entry not in table.entries or (best := table.best(table.of(entry.model))) == entry:
        return ""
    lead, error = table.lead(best, entry)
    words = f"The best score of {label_of(entry.model)} is at k = {best.k}"
    words += ", the largest tried" * ranking.at_edge(best)
    words += f". Showing k = {entry.k} costs {lead:.4f} ± {error:.4f} of score"
    if INDEPENDENT in table.entries and 0 < (kept := _kept_gain(ranking, entry, best)) <= 1:
        words += f", and keeps {kept:.0%} of the gain over independent answers"
    return words + "."


def _kept_gain(ranking: Ranking, entry: Candidate, best: Candidate) -> float:
    gain, most = (ranking.table.lead(each, INDEPENDENT)[0] for each in (entry, best))
    return gain / most if most > 0 else 0.0
