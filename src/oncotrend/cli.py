"""The `oncotrend` command."""

import gc
import inspect
import io
import signal
import sys
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from oncotrend import __version__
from oncotrend.atomic import replacing_file
from oncotrend.chapters.options import reading_options
from oncotrend.errors import BuildError, InputError, OncotrendError
from oncotrend.locations import matching
from oncotrend.process_settings import collect_rarely, let_children_reuse_memory
from oncotrend.tables.reading.options import FLAGS, SUGGESTED, command_line

_INTERRUPTED = 130  # the exit status after Ctrl-C
# Commands import what they need when called, which keeps --help quick.
app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _report(line: str) -> None:
    typer.echo(line, err=True)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"oncotrend {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian models of cancer mortality: build the book, or run a chapter on your data."""


Open = Annotated[bool, typer.Option("--open", help="Show the book in your web browser.")]


def _announce_book(first_page: Path, show: bool) -> None:
    typer.echo(first_page)
    if show and not webbrowser.open(first_page.as_uri()):
        _report("No web browser could be started. Open the file above in one.")


@app.command()
def build(
    chapters: Annotated[list[str] | None, typer.Argument(help="Default: all of them.")] = None,
    profile: Annotated[str, typer.Option(help="quick, or full for the papers' sizes.")] = "quick",
    out: Annotated[Path, typer.Option(help="Folder for the site and the results.")] = Path(
        "_build"
    ),
    show: Open = False,
) -> None:
    """Run the chapters that are out of date, and build the book."""
    from oncotrend.book.build import build as build_book

    _announce_book(build_book(chapters or (), profile, out, _report), show)


@app.command()
def read(
    out: Annotated[Path, typer.Option(help="Folder for the site.")] = Path("_build"),
    show: Open = False,
) -> None:
    """Build the site from the frozen edition, without fitting anything."""
    from oncotrend.book.frozen import read as read_frozen

    _announce_book(read_frozen(out.resolve(), _report), show)


@app.command()
def freeze(
    chapters: Annotated[list[str] | None, typer.Argument(help="Default: all that changed.")] = None,
    out: Annotated[Path, typer.Option(help="Folder to build in.")] = Path("_build"),
) -> None:
    """In a checkout: run the chapters that changed in the full profile, and freeze them."""
    from oncotrend.book.frozen import freeze as freeze_edition

    typer.echo(freeze_edition(out.resolve(), _report, only=chapters or ()))


@app.command()
def fetch(
    chapters: Annotated[list[str] | None, typer.Argument(help="Default: all of them.")] = None,
) -> None:
    """Download the chapters' data, or say which files to save where."""
    from oncotrend.book.fetch import fetch as fetch_data

    typer.echo(fetch_data(chapters or (), _report))


@app.command()
def lessons(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path(),
    solutions: Annotated[bool, typer.Option("--solutions", help="Keep the solutions.")] = False,
) -> None:
    """Copy the lessons' notebooks into a folder, to work through in Jupyter."""
    from oncotrend.book.students import copy_lessons

    typer.echo(copy_lessons(folder.resolve(), solutions, _report))


@app.command("app")
def local_page(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="If it is in use, the next free one is taken.")
    ] = 8765,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open a local page that runs the chapters on your files."""
    from oncotrend.app.launch import serve

    serve(port, not no_browser, typer.echo)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Deaths, in one file or in several alike.")
]
Population = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Repeat it for past and future.")
]
By = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN...", help="Take each stratum on its own.")
]


def _reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for each reading option. It takes them as `**reading`."""
    signature = inspect.signature(command)
    named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(
                None,
                flag.name,
                help=flag.help,
                metavar=flag.metavar,
                rich_help_panel="Reading the files",
            ),
            annotation=list[str] | None if flag.repeated else str | None,
        )
        for name, flag in FLAGS.items()
    ]
    command.__signature__ = signature.replace(parameters=named + flags)  # type: ignore[attr-defined]
    return command


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, [], ())}


def _absolute(paths: Sequence[Path] | None) -> list[str]:
    return [str(path.absolute()) for path in paths or ()]


@app.command()
@_reads_files
def tidy(
    files: Files,
    population: Population = None,
    by: By = None,
    save_recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write how the files were read, for --recipe."),
    ] = None,
    **reading: Any,
) -> None:
    """Print the table as it was understood, as CSV."""
    gc.disable()  # on a small file, collecting during the imports takes much of the time
    import pandas as pd

    from oncotrend.tables.export import csv_text
    from oncotrend.tables.reading import Options, Reader
    from oncotrend.tables.reading.account import with_one_account

    inputs = [*files, *(population or ())]
    if save_recipe and save_recipe.resolve() in {path.resolve() for path in inputs}:
        raise InputError(f"--save-recipe would overwrite {save_recipe}, which is to be read.")
    reader = Reader(files, population, Options.of(**_given(reading)), by=by or ())
    gc.freeze()
    gc.enable()
    strata = reader.strata(by) if by else [{}]
    frames, notes = zip(*map(reader.frame, strata), strict=True)
    for note in with_one_account(note for of_stratum in notes for note in of_stratum):
        _report(note)
    if save_recipe:
        with replacing_file(save_recipe) as scratch:
            scratch.write_text(reader.recipe, "utf-8")
    rows = pd.concat(frame.assign(**s) for s, frame in zip(strata, frames, strict=True))
    sys.stdout.buffer.write(
        csv_text(rows[list(dict.fromkeys([*(by or ()), *rows]))], digits=15).encode()
    )


@app.command()
@_reads_files
def run(
    chapter: Annotated[
        str,
        typer.Argument(
            help="apc, joinpoint, reallocation, age-space-time, forecast, pbee or atlas."
        ),
    ],
    files: Files,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For report.html, results/ and the notebook.")
    ],
    population: Population = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="A map, or a list of neighbours.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="YEARS", help="How far to project.")
    ] = None,
    parameter: Annotated[
        list[str] | None, typer.Option("-p", metavar="NAME VALUE", help="A notebook parameter.")
    ] = None,
    by: By = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="With --by: a Dask cluster.")
    ] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="A B", help="With --by: the rate ratio of A to B.")
    ] = None,
    borrow: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="With --by: the column whose places are peers."),
    ] = None,
    **reading: Any,
) -> None:
    """Run a chapter on your data, and write a report."""
    given: dict[str, Any] = {
        "map_file": map_file and str(map_file.absolute()),
        "horizon": horizon,
        "select": reading.pop("select", None),
    }
    given = _given(given)
    given |= {
        "data": _absolute(files),
        "population": _absolute(population),
        "reading": _given(reading),
    }
    for pair in parameter or ():
        name, _, value = pair.partition("=")
        if name == "reading":
            given[name] = reading_options(name, value) | given[name]
        else:
            given[name] = value
    if scheduler and not by:
        raise InputError("--scheduler shares out strata, so it needs --by.")
    if compare and not by:
        raise InputError("--compare takes two strata, so it needs --by.")
    if borrow and not by:
        raise InputError("--borrow names one of the columns of --by, so it needs --by.")
    if not by:
        from oncotrend.book.run import run_chapter

        typer.echo(run_chapter(chapter, given, out.resolve(), _report))
        return
    from oncotrend.batch.workers import loading
    from oncotrend.chapters.catalogue import runnable

    # The workers start while this process imports its own modules, and reads the files.
    modules = ["oncotrend.batch.executor", f"{runnable(chapter).package}.results"]
    with nullcontext() if scheduler else loading(modules):
        from oncotrend.batch.failures import failure_count, failure_lines
        from oncotrend.batch.run import run_strata

        more: dict[str, Any] = {"progress": _report, "compare": compare or (), "borrow": borrow}
        run = run_strata(chapter, given, by, out.resolve(), scheduler, **more)
    typer.echo(run.report)
    for line in failure_lines(run.strata):
        _report(line)
    if len(run.failed):
        raise BuildError(f"{failure_count(run.strata)}; the others' results are written.")


def _names_files(word: str) -> bool:
    return any(path.is_file() for path in matching(Path(word)))


def _one_value_each(arguments: Sequence[str]) -> list[str]:
    """Rewrites `-p NAME VALUE`, `--by A B` and the like as options of one value, for the parser."""
    rewritten, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if word == "-p":
            if len(rest) < 2:
                raise InputError("-p takes a name and a value.")
            rewritten += [word, f"{rest.pop(0)}={rest.pop(0)}"]
        elif word == "--compare":
            if len(rest) < 2:
                raise InputError("--compare takes two strata.")
            rewritten += [word, rest.pop(0), word, rest.pop(0)]
        elif word == "--by" and rest:
            rewritten += [word, rest.pop(0)]
            while rest and not rest[0].startswith("-") and not _names_files(rest[0]):
                rewritten += [word, rest.pop(0)]
        else:
            rewritten.append(word)
    return rewritten


def _with_whole_command(message: str, arguments: Sequence[str]) -> str:
    """Return a message with the reading options that it suggests as a command to paste."""
    before, mark, options = message.rpartition(f"\n{SUGGESTED}")
    if not mark:
        return message
    flags = {flag.name for flag in FLAGS.values()}
    kept = []
    words = iter(arguments)
    for word in words:
        if word in flags:
            next(words, None)
        elif word.partition("=")[0] not in flags:
            kept.append(word)
    return f"{before}\n  oncotrend {command_line(kept)} {options}"


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    collect_rarely()
    let_children_reuse_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may not fit a Windows pipe's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(_one_value_each(sys.argv[1:]), prog_name="oncotrend")
    except (OncotrendError, OSError) as error:
        _report(f"Error: {_with_whole_command(str(error), sys.argv[1:])}")
        sys.exit(1)
    except (KeyboardInterrupt, SystemExit) as end:
        if getattr(end, "code", _INTERRUPTED) != _INTERRUPTED:
            raise
        _report("Stopped. Earlier results are as they were.")
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
