"""The one error and the one warning that users are meant to see."""

import warnings


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the remedy."""


class PedcastWarning(UserWarning):
    """The work goes on, but the user should know what was assumed or repaired."""


def warn(message: str) -> None:
    warnings.warn(message, PedcastWarning, stacklevel=3)
