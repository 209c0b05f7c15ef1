"""The `oncotrend` command."""

import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from oncotrend import __version__
from oncotrend.errors import BuildError, InputError, OncotrendError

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


@app.command()
def build(
    chapters: Annotated[list[str] | None, typer.Argument(help="Default: all of them.")] = None,
    profile: Annotated[str, typer.Option(help="quick, or full for the papers' sizes.")] = "quick",
    out: Annotated[Path, typer.Option(help="Folder for the site and the results.")] = Path(
        "_build"
    ),
) -> None:
    """Run the chapters that are out of date, and build the book."""
    from oncotrend.compendium.build import build as build_book

    typer.echo(build_book(chapters or (), profile, out, _report))


@app.command()
def read(
    out: Annotated[Path, typer.Option(help="Folder for the site.")] = Path("_build"),
) -> None:
    """Build the site from the frozen edition, without fitting anything."""
    from oncotrend.compendium.frozen import read as read_frozen

    typer.echo(read_frozen(out.resolve(), _report))


@app.command()
def freeze(
    out: Annotated[Path, typer.Option(help="Folder to build in.")] = Path("_build"),
) -> None:
    """In a checkout: run the chapters that changed in the full profile, and freeze them."""
    from oncotrend.compendium.frozen import freeze as freeze_edition

    typer.echo(freeze_edition(out.resolve(), _report))


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Deaths. WHO's files may be several.")
]
_READING = "Reading the files"


def _reading_option(help_text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel=_READING)


Population = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Repeat it for past and future.")
]
Select = Annotated[
    list[str] | None,
    _reading_option(
        "Keep these rows; with != drop them. Values of one column are summed.",
        metavar="COLUMN=VALUE",
    ),
]
Column = Annotated[
    list[str] | None,
    _reading_option("Name a column outright, as in deaths=Obs.", metavar="ROLE=NAME"),
]
Ages = Annotated[
    str | None, _reading_option("Keep these ages, as in 20-84 or 40+.", metavar="RANGE")
]
Years = Annotated[str | None, _reading_option("Keep these years of deaths.", metavar="RANGE")]
Decimal = Annotated[
    str | None, _reading_option("The decimal mark, if numbers do not show it.", metavar="MARK")
]
Encoding = Annotated[str | None, _reading_option("Of a text file, such as cp1250.", metavar="NAME")]
Sheet = Annotated[str | None, _reading_option("Of a workbook.", metavar="NAME")]
Absent = Annotated[
    str | None, _reading_option("What a cell without a row means.", metavar="zero|missing")
]
PeriodWidth = Annotated[
    int | None, _reading_option("If periods are labelled by their first year.", metavar="YEARS")
]
By = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN...", help="Take each stratum on its own.")
]


def _reading(context: typer.Context) -> dict[str, Any]:
    names = ("ages", "years", "decimal", "encoding", "sheet", "absent", "period_width")
    given = {name: context.params[name] for name in names} | {
        "columns": list(context.params["column"] or ())
    }
    return {name: value for name, value in given.items() if value not in (None, [])}


def _absolute(paths: Sequence[Path] | None) -> list[str]:
    return [str(path.absolute()) for path in paths or ()]


@app.command()
def tidy(
    context: typer.Context,
    files: Files,
    population: Population = None,
    by: By = None,
    select: Select = None,
    column: Column = None,
    ages: Ages = None,
    years: Years = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    absent: Absent = None,
    period_width: PeriodWidth = None,
) -> None:
    """Print the table as it was understood, as CSV."""
    import pandas as pd

    from oncotrend.tables.export import csv_text
    from oncotrend.tables.reading import Options, Reader

    reader = Reader(files, population, Options.of(select, **_reading(context)))
    strata = reader.strata(by) if by else [{}]
    readings = [reader.read(stratum) for stratum in strata]
    for note in dict.fromkeys(note for reading in readings for note in reading.notes):
        _report(note)
    rows = pd.concat(
        reading.table.to_frame().assign(**s) for s, reading in zip(strata, readings, strict=True)
    )
    sys.stdout.buffer.write(
        csv_text(rows[list(dict.fromkeys([*(by or ()), *rows]))], digits=15).encode()
    )


@app.command()
def run(
    context: typer.Context,
    chapter: Annotated[
        str, typer.Argument(help="apc, reallocation, age-space-time, forecast, pbee or atlas.")
    ],
    files: Files,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For report.html, results/ and the notebook.")
    ],
    population: Population = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="A map or an INLA graph.")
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
    select: Select = None,
    column: Column = None,
    ages: Ages = None,
    years: Years = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    absent: Absent = None,
    period_width: PeriodWidth = None,
) -> None:
    """Run a chapter on your data, and write a report."""
    from oncotrend.compendium.run import run_chapter
    from oncotrend.compendium.strata import run_strata

    given: dict[str, Any] = {
        "map_file": map_file and str(map_file.absolute()),
        "horizon": horizon,
        "select": select,
    }
    given = {name: value for name, value in given.items() if value is not None}
    given |= {
        "data": _absolute(files),
        "population": _absolute(population),
        "reading": _reading(context),
    }
    given |= dict(pair.partition("=")[::2] for pair in parameter or ())
    if scheduler and not by:
        raise InputError("--scheduler shares out strata, so it needs --by.")
    if not by:
        typer.echo(run_chapter(chapter, given, out.resolve()))
        return
    done = run_strata(chapter, given, by, out.resolve(), scheduler, progress=_report)
    typer.echo(done.report)
    for row in done.failed.head(20).to_dict("records"):
        _report(f"Failed: {', '.join(list(row.values())[: len(by)])}: {row['message']}")
    if len(done.failed):
        raise BuildError(
            f"{len(done.failed):,} of {len(done.strata):,} strata failed; the others' results are "
            "written."
        )


def _one_value_each(arguments: Sequence[str]) -> list[str]:
    """Rewrites `-p NAME VALUE` and `--by A B` as options of one value, which the parser takes."""
    rewritten, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if word == "-p":
            if len(rest) < 2:
                raise InputError("-p takes a name and a value.")
            rewritten += [word, f"{rest.pop(0)}={rest.pop(0)}"]
        elif word == "--by" and rest:
            rewritten += [word, rest.pop(0)]
            while rest and not rest[0].startswith("-") and not Path(rest[0]).is_file():
                rewritten += [word, rest.pop(0)]
        else:
            rewritten.append(word)
    return rewritten


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    try:
        app(_one_value_each(sys.argv[1:]), prog_name="oncotrend")
    except (OncotrendError, OSError) as error:
        _report(f"Error: {error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
