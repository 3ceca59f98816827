"""A survey file becomes a labelled state."""

from .options import SurveyOptions
from .reading import read
from .survey import Survey

__all__ = ["Survey", "SurveyOptions", "read"]
