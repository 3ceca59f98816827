"""The science: prototypes, the PG and MPG models, distances and the Axelrod dynamics."""

from typing import TYPE_CHECKING

from .errors import InputError
from .lazy import export_lazily

if TYPE_CHECKING:
    from .axelrod import count_domains, evolve
    from .components import stcb
    from .controls import random_state, shuffle_state
    from .distances import distance_moments
    from .expected import expected_moments
    from .models import generate

__all__ = [
    "InputError",
    "count_domains",
    "distance_moments",
    "evolve",
    "expected_moments",
    "generate",
    "random_state",
    "shuffle_state",
    "stcb",
]

_HOMES = {
    "axelrod": ["count_domains", "evolve"],
    "components": ["stcb"],
    "controls": ["random_state", "shuffle_state"],
    "distances": ["distance_moments"],
    "expected": ["expected_moments"],
    "models": ["generate"],
}

# Checking a study file should not wait for Numba.
__getattr__, __dir__ = export_lazily(__name__, _HOMES)
