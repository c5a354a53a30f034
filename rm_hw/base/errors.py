"""The one exception that rm-hw raises for bad input."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message says why, and how to mend it."""
