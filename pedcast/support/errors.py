"""The one error and the one warning that users are meant to see."""

import warnings


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the remedy.

    Examples:
        >>> import pedcast
        >>> try:
        ...     pedcast.simulate("room", runs=0)
        ... except pedcast.InputError as error:
        ...     print(error)
        The number of runs is 0. Give 1 to 10,000.
    """


class PedcastWarning(UserWarning):
    """The work goes on, but the user should know what was assumed or repaired.

    Examples:
        To stop at the first one:

        >>> import pedcast, warnings
        >>> with warnings.catch_warnings(action="error", category=pedcast.PedcastWarning):
        ...     pedcast.simulate("room", model="entry_speed", duration=1)
        Traceback (most recent call last):
        pedcast.support.errors.PedcastWarning: 100 people had not left ...
    """


def warn(message: str) -> None:
    warnings.warn(message, PedcastWarning, stacklevel=3)
