"""Tries the options that an error would suggest, and gathers all that is missing in one message.

A stage that cannot go on raises an error with questions, any one of which may settle it. Their
answers are tried here, and then those of the errors that follow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, NamedTuple

from oncotrend.errors import InputError, Question
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.options import SUGGESTED, Options, command_line
from oncotrend.tables.reading.recipe import FILE_OPTIONS

_MOST_READS = 24
_MOST_ANSWERS = 4  # that are tried for one question
_SELECTIONS = ("select", "population_select")


class Files(NamedTuple):
    """What advice needs to know to name a file."""

    data: Sequence[str]
    several: bool


@dataclass(frozen=True)
class _Outcome:
    """How far some options get. `error` is None if they read the files."""

    options: Options
    error: InputError | None
    answered: list[Question] = field(default_factory=list)


def _file_name(question: Question) -> str:
    return PurePath(question.file.partition(" (")[0]).name


def _is_for_one_file(question: Question, options: Options, files: Files) -> bool:
    """Whether the plain option is in use already, and so must be left for another file."""
    if not files.several or not is_named(question.file, _file_name(question)):
        return False
    if question.option == "columns":
        return question.column in options.columns
    return question.option in FILE_OPTIONS and getattr(options, question.option) is not None


def _with_answer(options: Options, question: Question, answer: str, files: Files) -> Options:
    """Return the options with one more."""
    name = question.option
    if _is_for_one_file(question, options, files):
        file = _file_name(question)
        own = dict(options.for_file.get(file, {}))
        if name == "columns":
            own["column"] = own.get("column", {}) | {question.column: answer}
        else:
            own[name] = answer
        return replace(options, for_file=options.for_file | {file: own})
    value: Any
    if name in _SELECTIONS:
        same = {question.replaces, question.column}
        value = {column: v for column, v in getattr(options, name).items() if column not in same}
        value[question.column] = [answer]
    elif name == "columns":
        value = options.columns | {question.column: answer}
    elif name in ("accept", "thousands"):
        value = (*getattr(options, name), answer)
    else:
        value = getattr(Options.of(**{name: answer}), name)
    return replace(options, **{name: value})


def _answers(question: Question) -> Sequence[str]:
    """Return the answers to try. Of a label that was not found, only a likely one is tried."""
    if question.suggested:
        return [question.suggested]
    return [] if question.replaces else question.values[:_MOST_ANSWERS]


def _is_for_the_user(question: Question) -> bool:
    """Whether an answer must never be filled in: any would work, and a wrong one mislead."""
    if question.option == "population_select" and role_of(question.column) in ("area", "sex"):
        return not question.suggested
    return question.option in ("accept", "thousands")


def _asks_the_same(one: InputError, other: InputError) -> bool:
    def subjects(error: InputError) -> list[tuple[str, ...]]:
        return [(q.option, q.file, q.column, q.replaces) for q in error.questions]

    return subjects(one) == subjects(other) or (one.cause == other.cause and not other.questions)


class _Search:
    def __init__(self, read: Callable[[Options], None], files: Files) -> None:
        self._read = read
        self._files = files
        self._reads = 0

    def _step(self, start: _Outcome, question: Question, answer: str) -> _Outcome | None:
        """Return the outcome of one answer, or None if it gets no further."""
        assert start.error
        try:
            options = _with_answer(start.options, question, answer, self._files)
        except InputError:  # the option takes no such value
            return None
        if options == start.options or self._reads >= _MOST_READS:
            return None
        self._reads += 1
        advice = question.advice
        if _is_for_one_file(question, start.options, self._files):
            advice = f"Say so for this file alone, with --for-file {_file_name(question)}:…"
        elif question.values:  # its example is to be the answer that works
            advice = advice.replace(f"={question.values[0]}'", f"={answer}'")
        asked = replace(question, suggested=answer, text=start.error.cause, advice=advice)
        try:
            self._read(options)
        except InputError as error:
            if _asks_the_same(error, start.error):
                return None
            return _Outcome(options, error, [*start.answered, asked])
        return _Outcome(options, None, [*start.answered, asked])

    def furthest(self, start: _Outcome) -> _Outcome:
        """Return the first answers that read the files, or else those that get furthest."""
        best = start
        for question in start.error.questions if start.error else ():
            if _is_for_the_user(question):
                continue
            for answer in _answers(question):
                step = self._step(start, question, answer)
                outcome = step and self.furthest(step)
                if outcome and not outcome.error:
                    return outcome
                if outcome and len(outcome.answered) > len(best.answered):
                    best = outcome
                elif outcome and str(outcome.error) == str(best.error):
                    break  # what is left does not depend on this answer
        return best

    def working(self, start: _Outcome) -> list[Question]:
        """Return those of an error's questions that some answer takes further."""
        assert start.error
        self._reads = 0
        working = []
        for question in start.error.questions:
            has_no_guess = question.replaces and not question.suggested
            if has_no_guess or any(self._step(start, question, a) for a in _answers(question)):
                working.append(replace(question, text=start.error.cause, suggested=None))
        return working


def _sentences(questions: Sequence[Question], cause: str) -> str:
    return " ".join([cause, *(question.advice for question in questions if question.advice)])


def advised(
    error: InputError, options: Options, read: Callable[[Options], None], files: Files
) -> InputError:
    """Return the error with only advice that gets further, and with all the questions after it.

    `read` reads the files with some options, or raises an `InputError`.
    """
    search = _Search(read, files)
    start = _Outcome(options, error)
    outcome = search.furthest(start)
    questions = list(outcome.answered)
    lines = [_sentences([question], question.text) for question in questions]
    if questions:  # the first error's other remedies, as far as they work
        first = questions[0]
        others = [
            q for q in error.questions if (q.option, q.values) != (first.option, first.values)
        ]
        alternatives = search.working(_Outcome(options, InputError(error.cause, *others)))
        lines[0] = _sentences([first, *alternatives], error.cause)
    if outcome.error:
        left = search.working(outcome)
        questions += left
        lines.append(_sentences(left, outcome.error.cause))
    causes = [question.text for question in outcome.answered]
    message = lines[0]
    for earlier, line in zip(causes, lines[1:], strict=False):
        is_continued = line.startswith(f"{earlier} ")
        message += line.removeprefix(earlier) if is_continued else f"\nAfter that: {line}"
    if outcome.answered:
        result = "gets as far as the last point" if outcome.error else "reads the files"
        message += f"\nThis {result}. Its values are examples, so put in those that you mean:"
        message += f"\n{SUGGESTED}{command_line(outcome.options.as_flags())}"
    advice = InputError(message)
    advice.cause = error.cause
    advice.questions = tuple(questions)
    if outcome.answered:
        advice.options = outcome.options.given()
        if options.recipe and not PurePath(options.recipe.source).suffix:
            advice.options["recipe"] = options.recipe
    return advice
