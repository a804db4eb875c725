"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that Wristwise cannot use. The message names the place, the cause and the cure."""
