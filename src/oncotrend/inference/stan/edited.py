"""Checks of a user's edited program, made before any time goes into sampling it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.stan.backends import has_stanli, interpreted
from oncotrend.inference.stan.programs import program_text, source_lines

Shapes = Mapping[str, tuple[int, ...]]


def check_compiles(path: Path) -> None:
    """Raise `InputError` with the compiler's message, file and line, if there is an error.

    Without stanli nothing is checked beforehand.
    """
    lines = source_lines(path)
    if not has_stanli():
        return
    import stanli

    try:
        stanli.stan_to_mir(program_text(path))
    except (RuntimeError, ValueError) as error:
        message = str(error).strip()
        position = re.search(r"line (\d+)", message)
        if not position:
            raise InputError(f"{path} does not compile. {message}") from None
        line_number = min(max(int(position[1]), 1), len(lines))
        code, file, number = lines[line_number - 1]
        cause = re.split(r"\n *-{10,}\n", message)[-1].strip()
        raise InputError(
            f"{file}, line {number}: Stan cannot compile `{code.strip()}`. {cause}"
        ) from None


def check_runs(path: Path, data: Mapping[str, Any], outputs: Shapes) -> None:
    """Check, by one step under stanli, that a program takes these data and gives the outputs."""
    try:
        model = interpreted(program_text(path), data)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{path} cannot be set up with the chapter's data, which are those of "
            f"results/stan/data.json. Pass any others as stan_data. {error}"
        ) from None
    with suppress(RuntimeError):  # a poor starting point; the real run has others
        trial = model.sample(
            chains=1, warmup=0, samples=1, adapt_engaged=False, max_depth=1, refresh=0
        )
        check_draws(path, {name: trial.draws(name) for name in trial.variables}, outputs)


def check_draws(path: Path, draws: Mapping[str, Array], outputs: Shapes) -> None:
    """Raise `InputError` if an output is missing or has another shape."""
    if absent := [name for name in outputs if name not in draws]:
        raise InputError(
            f"{path} does not give {', '.join(absent)}, which the results are made from. It must "
            f"declare {', '.join(outputs)} at the top level of its parameters, transformed "
            "parameters or generated quantities."
        )
    for name, shape in outputs.items():
        if draws[name].shape[2:] != shape:
            raise InputError(
                f"{path}: {name} has the sizes {list(draws[name].shape[2:])}, where the results "
                f"need {list(shape)}."
            )
