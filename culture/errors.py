"""The error that marks a mistake in what the user gave us."""


class InputError(ValueError):
    """A mistake in the input. The message names the cause and the cure."""
