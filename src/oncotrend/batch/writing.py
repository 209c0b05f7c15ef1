"""The files of a run on many strata: the overview, the tables, the pages and the workbook."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from joblib import delayed

from oncotrend.batch import overview
from oncotrend.batch.combined import CombinedTables
from oncotrend.batch.fitting import FittedStrata
from oncotrend.batch.outcome import methods_in
from oncotrend.batch.workers import in_background
from oncotrend.chapters.inputs import UNNAMED
from oncotrend.chapters.options import ChapterOptions
from oncotrend.inference.stan.programs import program_text
from oncotrend.report import markup, workbook
from oncotrend.report.blocks import Block
from oncotrend.report.folders import NOTEBOOK, REPORT, staged
from oncotrend.report.methods import methods_lines
from oncotrend.report.rendering import Renderer
from oncotrend.tables.export import csv_file
from oncotrend.tables.reading.account import added
from oncotrend.tables.reading.recipe import RECIPE_FILE
from oncotrend.tables.subject import shared_subject
from oncotrend.wording import Prose, paragraph

_NOT_SETTINGS = ("data", "population", "select", "reading", "results")


def _setting_text(name: str, value: Any) -> str:
    if name.endswith("_file") or (name == "standard" and isinstance(value, str)):
        value = Path(value).name
    return f"{name} {value}"


def _changed_settings(options: ChapterOptions) -> str:
    changed = []
    for item in fields(options):
        value = getattr(options, item.name)
        if item.name not in _NOT_SETTINGS and repr(value) != repr(item.default):
            changed.append(_setting_text(item.name, value))
    return f"Changed settings: {', '.join(changed) or 'none'}."


def _shared_methods(fitted: FittedStrata) -> Prose:
    """Return the strata's paragraph of methods. If theirs differ, it is that of the first."""
    by_name = {
        name: methods_in(outcome)
        for name, outcome in zip(fitted.names, fitted.outcomes, strict=True)
        if outcome["status"] != "failed"
    }
    if not by_name:
        return Prose()
    name, prose = next(iter(by_name.items()))
    if len(set(by_name.values())) == 1:
        return prose
    return paragraph(f"Each one's page has its methods, and these are for {name}.", prose)


def _methods_lines(fitted: FittedStrata, methods: Prose) -> list[str]:
    options = fitted.files.options
    settings = _changed_settings(options)
    if overrides := fitted.files.request.overrides:
        settings += f" For single strata: {'; '.join(map(str, overrides))}."
    prose = paragraph("Each stratum was fitted on its own.", *fitted.read.notes, methods, settings)
    return methods_lines(prose, options.seed, [fitted.files.provenance])


def _account_lines(fitted: FittedStrata, counts: str) -> list[str]:
    """Return where the file's counts went, over all the strata that could be read."""
    accounts = [task.source.account for task in fitted.tasks.values() if task.source.account]
    if not accounts:
        return []
    note = added(accounts).note()
    account = fitted.files.without_folders(note.before + counts + note.after)
    return [account, f"results/{RECIPE_FILE} reads such files in the same way again."]


def _stan_files(fitted: FittedStrata) -> dict[str, str]:
    """Return one program for all strata, and each one's data, numbered by its row of strata.csv."""
    files = {}
    for number, outcome in enumerate(fitted.outcomes, start=1):
        for name, text in outcome.get("stan", {}).items():
            files[name.replace("data", f"data-{number}")] = text
    if edited := fitted.files.options.stan_file:
        files["model.stan"] = program_text(Path(edited))
    return files


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def _paper_section(combined: CombinedTables, folder: Path) -> str:
    """Write the figures of all strata, and return them as HTML, after the first table."""
    paper = combined.paper
    if not paper.series:
        return ""
    for figure in paper.figures:
        _write(folder / f"{figure.name}.png", figure.png)
        _write(folder / f"{figure.name}.svg", figure.svg)
    blocks: list[Block] = [paper.first_table(combined.first_table), *paper.figures]
    return "<h2>Rates and trends</h2>" + "".join(map(Renderer().html, blocks))


def _overview_methods(combined: CombinedTables) -> list[str]:
    prose = _shared_methods(combined.fitted)
    if combined.joint:
        joined = "For sums and ratios, the strata's draws were joined by a Gaussian copula."
        prose = paragraph(prose, joined, combined.joint_draws.description())
    return _methods_lines(combined.fitted, prose)


def _workbook_notes(
    combined: CombinedTables, sentences: list[str], methods: list[str]
) -> list[tuple[str, str]]:
    notes = [("Answer", sentence) for sentence in sentences]
    notes += [("Take care", warning) for warning in combined.warnings]
    for section in combined.sections:
        if section.table:
            notes += [(f"Sheet {section.table.name}", note) for note in section.notes]
    for registry in combined.registries:
        notes += [("Sheet registry", remark) for remark in registry.remarks()]
    return notes + [("Methods", line) for line in methods]


def _write_files(combined: CombinedTables, folder: Path, title: str) -> None:
    """Write the tables, the Stan files and each stratum's page."""
    fitted = combined.fitted
    for name, rows in combined.all().items():
        _write(folder / f"{name}.csv", csv_file(rows))
    _write(folder / RECIPE_FILE, fitted.files.files.recipe)
    for name, text in _stan_files(fitted).items():
        _write(folder / "stan" / name, text)
    for stratum, outcome in zip(combined.strata, fitted.outcomes, strict=True):
        own_methods = markup.box("note", "Methods", _methods_lines(fitted, methods_in(outcome)))
        page = overview.stratum_page(stratum, title, own_methods)
        _write(folder / overview.FOLDER / f"{stratum.number}.html", page)


def write_results(combined: CombinedTables, folder: Path) -> str:
    """Write the tables, the figures, the workbook, the Stan files and each stratum's page.

    Return the overview, which belongs beside a folder called `results`.
    """
    fitted = combined.fitted
    subjects = [task.source.subject for task in fitted.tasks.values()]
    subject = shared_subject(subjects)
    by = ", ".join(fitted.labels.columns)
    titles = fitted.files.files.title(subject), f"{fitted.files.chapter.title}, by {by}"

    sentences = list(combined.sentences)
    if not all(each.outcome for each in subjects):
        sentences.append(UNNAMED)
    methods = _overview_methods(combined)
    notes = _workbook_notes(combined, sentences, methods)

    # The workbook takes about as long as all the rest.
    making = delayed(workbook.workbook)(combined.all(), notes)
    with in_background(making, fitted.idle_workers) as finished_workbook:
        _write_files(combined, folder, titles[0] or titles[1])
        sections = [section.html() for section in combined.sections]
        if combined.borrowing:
            sections.insert(0, combined.borrowing.html())
        sections.append(_paper_section(combined, folder))
        if account := _account_lines(fitted, combined.counts):
            sections.append(markup.box("note", "How the files were read", account))
        sections.append(markup.box("note", "Methods", methods))
        lead = [registry.html() for registry in combined.registries]
        _write(folder / workbook.NAME, finished_workbook())
    return overview.overview(
        combined.strata, titles, by, combined.counts, sentences, sections, lead, combined.warnings
    )


def write_report(combined: CombinedTables, out: Path) -> Path:
    """Replace `report.html` and `results/` in a folder that has been claimed."""
    with staged(out) as (results, page):
        page.write_text(write_results(combined, results), "utf-8")
    (out / NOTEBOOK).unlink(missing_ok=True)  # an earlier lone run's
    return out / REPORT
