"""The science: prototypes, the PG and MPG models, distances and the Axelrod dynamics."""

from .errors import InputError

__all__ = ["InputError"]
