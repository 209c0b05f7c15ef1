"""Errors whose message is written for the user, and shown without a traceback."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """Something that a user must say before their files can be read.

    Attributes
    ----------
    option : str
        The reading option that answers it, by its name in Python, such as `select` or `absent`.
    file : str
        The file that raises it.
    column : str
        For `select` and `population_select`, the column to select in. For `columns`, the role to
        give to a column. Otherwise it is empty.
    values : tuple of str
        The answers to choose from.
    suggested : str or None
        An answer that was tried, and gets further. The later questions arose with this answer.
    text : str
        What is unclear, in a sentence.
    advice : str
        How to answer it on the command line, in a sentence.
    replaces : str
        The name of a selection that was given and found nothing, which the answer is to replace.

    Examples
    --------
    >>> import pandas as pd
    >>> import oncotrend
    >>> rows = pd.DataFrame({"sex": ["F", "M"], "year": 2020, "deaths": [8, 9], "population": 1e4})
    >>> try:
    ...     oncotrend.read(rows)
    ... except InputError as error:
    ...     print([(q.option, q.column, q.values) for q in error.questions])
    [('select', 'sex', ('F', 'M'))]
    """

    option: str
    file: str
    column: str = ""
    values: tuple[str, ...] = ()
    suggested: str | None = None
    text: str = ""
    advice: str = ""
    replaces: str = ""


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

    Attributes
    ----------
    questions : tuple of Question
        What must be said before the files can be read, in the order in which it arises.
    options : dict
        The reading options that were given, with each question's suggested answer. It is empty if
        no answer is suggested.

    Examples
    --------
    >>> from oncotrend.inference.laplace import Laplace
    >>> try:
    ...     Laplace(draws=5)
    ... except InputError:
    ...     print("refused")
    refused
    """

    def __init__(self, cause: str = "", *questions: Question) -> None:
        super().__init__(" ".join([cause, *(q.advice for q in questions if q.advice)]))
        self.cause = cause
        self.questions = questions
        self.options: dict[str, object] = {}


class FitError(OncotrendError):
    """An engine could not produce a fit, as when the data are too sparse for the model.

    Examples
    --------
    >>> issubclass(FitError, OncotrendError)
    True
    """


class BuildError(OncotrendError):
    """A chapter or the book could not be built."""
