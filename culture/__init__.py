"""The science: prototypes, the PG and MPG models, distances and the Axelrod dynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError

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

_MODULES = {
    "count_domains": "axelrod",
    "distance_moments": "distances",
    "evolve": "axelrod",
    "expected_moments": "expected",
    "generate": "models",
    "random_state": "controls",
    "shuffle_state": "controls",
    "stcb": "components",
}


def __getattr__(name: str) -> Any:
    """Import on first use: checking a study file should not wait for Numba."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
