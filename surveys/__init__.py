"""A survey file becomes a labelled state."""

from .reading import read
from .survey import Survey

__all__ = ["Survey", "read"]
