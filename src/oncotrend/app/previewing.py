"""Reads the files as a run would, and gathers what the page shows of them."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from oncotrend.app.describing import described
from oncotrend.app.preview import Columns, Excerpt, Preview
from oncotrend.app.reading_choices import TABLES, HowToRead
from oncotrend.app.request import main_map_file, takes_map
from oncotrend.app.uploads import Files
from oncotrend.chapters.catalogue import QUESTIONS, runnable
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.chapters.pbee.data import read_files as read_individuals
from oncotrend.chapters.suitability import Available, Table, lacking_for
from oncotrend.errors import InputError
from oncotrend.tables.neighbours import Neighbours, read_neighbours
from oncotrend.tables.reading import Options, Reader
from oncotrend.tables.reading.formats.files import open_files
from oncotrend.tables.reading.opening import options_of
from oncotrend.tables.reading.rate_series import open_rates
from oncotrend.tables.reading.selection import STRATA, Selector
from oncotrend.tables.reading.sources.who.selector import WhoSelector
from oncotrend.tables.subject import Subject
from oncotrend.tables.table import RateTable

_EXCERPT_ROWS, _EXCERPT_COLUMNS = 30, 60
_MOST_LABELS = 1000  # in a menu
_WHO_CAUSES = ("cervix", "corpus")  # which WHO's files always have


@dataclass
class _Attempt:
    """How far the files could be read as one kind of table."""

    kind: str
    file: Selector | None = None
    strata: Sequence[dict[str, str]] = ({},)
    table: Table | None = None
    source: TableSource | None = None
    error: InputError | None = None


def _read_counts(attempt: _Attempt, files: UserFiles, by: Sequence[str], by_area: bool) -> None:
    reader = Reader(files.data, files.population, files.options, by_area, by=by)
    attempt.file = reader.deaths
    if by:
        attempt.strata = reader.strata(by)
    reading = reader.read(attempt.strata[0])
    attempt.table = reading.table
    attempt.source = files.source_of(reading)


def _read_rates(attempt: _Attempt, files: UserFiles, by: Sequence[str]) -> None:
    if files.population:
        raise InputError("Rates need no population. Leave it out, or give counts with it.")
    reader = open_rates(files.data, files.options)
    if reader is None:
        raise InputError("No rates by year were found. Name their column under “Roles of columns”.")
    attempt.file = reader.file
    reader.check_options()
    if by:
        attempt.strata = reader.strata(by)
    rates = reader.read(attempt.strata[0])
    attempt.table = rates.series
    attempt.source = files.source(rates.subject, rates.notes)


def _attempt(kind: str, files: Files, how: HowToRead) -> _Attempt:
    attempt = _Attempt(kind)
    try:
        given = UserFiles(files["data"], files["population"], reading=how.options)
        if kind == "counts":
            _read_counts(attempt, given, how.by, by_area=bool(files["map"]))
        elif kind == "rates":
            _read_rates(attempt, given, how.by)
        else:
            attempt.table, notes = read_individuals(given, None)
            attempt.source = given.source(Subject(), notes)
    except InputError as error:
        attempt.error = error
    return attempt


def _has_counts_by_age(file: Selector | None) -> bool:
    if file is None:
        return False
    roles = file.records.roles
    ages = roles.get("age") or roles.get("age_from")
    return bool(ages and {"deaths", "value"} & set(roles) and len(file.keys(ages[0])) > 2)


def _best_attempt(files: Files, how: HowToRead) -> _Attempt:
    """Read the files as the kind that was chosen; or as counts, unless they are plainly another."""
    if how.kind:
        return _attempt(how.kind, files, how)
    counts = _attempt("counts", files, how)
    if not counts.error:
        return counts
    if files["population"]:
        individuals = _attempt("individuals", files, how)
        return counts if individuals.error else individuals
    if _has_counts_by_age(counts.file):
        return counts
    rates = _attempt("rates", files, how)
    return rates if rates.file else counts


def _columns(file: Selector | None, kind: str) -> Columns:
    if file is None:
        return Columns()
    roles = file.records.roles
    selectable = [*STRATA, "area", "age"] if kind == "rates" else [*STRATA, "area"]
    labels = {}
    for role in selectable:
        if roles.get(role):
            column = file.readable(roles[role])
            values = list(filter(None, file.keys(column)))
            if 1 < len(values) <= _MOST_LABELS:
                labels[column] = values
    return Columns(file.column_names, roles, labels)


def _open_causes(attempt: _Attempt, how: HowToRead) -> Sequence[str]:
    """Return the file's causes of death, unless the user has selected among them."""
    file = attempt.file
    if file is None or attempt.kind != "counts":
        return ()
    causes = file.columns("cause")
    if any(set(file.columns(name)) & set(causes) for name in how.options.get("select", ())):
        return ()
    if isinstance(file, WhoSelector):
        return _WHO_CAUSES
    return list(file.keys(causes[0])) if causes else ()


@functools.lru_cache(8)
def _excerpt(path: Path, _modified: int, sheet_name: str | None, encoding: str | None) -> Excerpt:
    file = open_files(path, Options(sheet=sheet_name, encoding=encoding, optional=("encoding",)))[0]
    sheet = file.sheet
    rows = sheet.rows[:_EXCERPT_ROWS]
    row_count = len(sheet.rows) + (0 if sheet.bulk is None else len(sheet.bulk))
    return Excerpt(
        file.name,
        sheet.numbers[:_EXCERPT_ROWS],
        [row[:_EXCERPT_COLUMNS] for row in rows],
        row_count,
        max(map(len, rows)),
    )


def excerpts(files: Files, how: HowToRead) -> dict[str, Excerpt]:
    """Return the start of the first file of each role. The parser says why one is missing."""
    by_role = {}
    for role, meaning in zip(TABLES, ("deaths", "population"), strict=True):
        for path in files[role][:1]:
            with suppress(InputError):
                own, _ = options_of(path, meaning, Options.of(**how.options))
                by_role[role] = _excerpt(path, path.stat().st_mtime_ns, own.sheet, own.encoding)
    return by_role


@functools.lru_cache(2)
def _neighbours(path: Path, _modified: int, areas: tuple[str, ...]) -> Neighbours:
    return read_neighbours(path, areas)


def _with_map(available: Available, files: Files) -> tuple[Available, str]:
    """Return what is available with any map, and what to say of that."""
    table = available.table
    if not files["map"] or not isinstance(table, RateTable) or len(table.areas) < 2:
        return available, ""
    try:
        path = main_map_file(files["map"])
        neighbours = _neighbours(path, path.stat().st_mtime_ns, tuple(table.areas))
    except InputError as error:  # a chapter's options may settle it, so the chapter stays on offer
        note = f"The map cannot be used as it is. {error}"
        return replace(available, has_neighbours=True, has_locations=True), note
    has_locations = available.has_locations or neighbours.shapes is not None
    note = " ".join([f"The map has all {len(table.areas):,} areas.", *neighbours.notes])
    return replace(available, has_neighbours=True, has_locations=has_locations), note


def _available(attempt: _Attempt, how: HowToRead) -> Available:
    source = attempt.source or TableSource()
    has_coordinates = source.centroids is not None
    return Available(
        attempt.table,
        source.expected,
        has_neighbours=has_coordinates,
        has_locations=has_coordinates,
        causes=_open_causes(attempt, how),
        is_stratified=bool(how.by),
    )


def _lacking_without_map(files: Files, how: HowToRead) -> dict[str, list[str]]:
    """Return what the chapters lack that compare no areas. They read the same file otherwise."""
    attempt = _attempt("counts", {**files, "map": ()}, how)
    available = _available(attempt, how)
    lacking = {}
    for chapter in map(runnable, QUESTIONS):
        if chapter.stratified and not takes_map(chapter):
            lacking[chapter.name] = lacking_for(chapter.name, available)
            if attempt.error:
                lacking[chapter.name] = [
                    "more answers in step 2, which appear if you untick the map"
                ]
    return lacking


def preview_of(files: Files, how: HowToRead) -> Preview:
    """Return what can be shown of the files. A fault in them is part of that, and is not raised."""
    attempt = _best_attempt(files, how)
    available, map_note = _with_map(_available(attempt, how), files)
    lacking = {chapter: lacking_for(chapter, available) for chapter in QUESTIONS}
    if files["map"] and attempt.kind == "counts" and not attempt.error:
        lacking |= _lacking_without_map(files, how)
    preview = Preview(
        attempt.kind,
        excerpts(files, how),
        _columns(attempt.file, attempt.kind),
        map_note=map_note,
        lacking=lacking,
    )
    if error := attempt.error:
        # The advice is for the command line. Where it has questions, the page has controls.
        problem = error.cause if error.questions else str(error)
        return replace(preview, problem=problem, questions=error.questions)
    assert attempt.table is not None and attempt.source is not None
    return replace(preview, understood=described(attempt.table, attempt.source, attempt.strata))
