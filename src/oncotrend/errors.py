"""Errors whose message is written for the user, and shown without a traceback."""


class OncotrendError(Exception):
    """The base of all errors that the user can act on.

    Examples
    --------
    >>> issubclass(InputError, OncotrendError)
    True
    """

    def _render_traceback_(self) -> list[str]:
        # IPython's hook: a notebook shows the message alone, as the command line does.
        return [f"{type(self).__name__}: {self}"]


class InputError(OncotrendError, ValueError):
    """A file, table or option cannot be used as given. It is also a `ValueError`.

    Examples
    --------
    >>> from oncotrend.inference.laplace import Laplace
    >>> try:
    ...     Laplace(draws=5)
    ... except InputError:
    ...     print("refused")
    refused
    """


class FitError(OncotrendError):
    """An engine could not produce a fit, as when the data are too sparse for the model.

    Examples
    --------
    >>> issubclass(FitError, OncotrendError)
    True
    """


class BuildError(OncotrendError):
    """A chapter or the book could not be built."""
