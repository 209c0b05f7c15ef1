"""`oncotrend run --by`: one fit for each stratum, in parallel, and one set of tables.

Each finished stratum is kept under the key of its data and settings, so a second run resumes.
"""

import hashlib
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.analyses.inputs import Inputs
from oncotrend.analyses.series import SUMMARIES
from oncotrend.batch import sums as across
from oncotrend.book.dependencies import code_checksum
from oncotrend.chapters.catalogue import Chapter, runnable
from oncotrend.chapters.inputs import UNNAMED
from oncotrend.compendium import farm, overview
from oncotrend.compendium.farm import Outcome
from oncotrend.compendium.joint import Joint
from oncotrend.compendium.methods import methods_lines
from oncotrend.compendium.run import checked, inputs_of
from oncotrend.compendium.wording import Wording
from oncotrend.errors import InputError
from oncotrend.inference.stan.programs import program_text
from oncotrend.locations import checksum
from oncotrend.measures.standardise import find_standard
from oncotrend.report import markup, workbook
from oncotrend.report.engines import TITLES
from oncotrend.report.folders import NOTEBOOK, claimed, staged
from oncotrend.report.progress import Steps
from oncotrend.tables.export import csv_file
from oncotrend.tables.reading import Reading
from oncotrend.tables.subject import Subject, shared_subject

_READING = ("data", "population", "select", "reading", "profile", "outcome", "covariates")
_SECONDS = 0.25  # the usual time that one more stratum adds


@dataclass(frozen=True)
class StrataRun:
    report: Path
    strata: pd.DataFrame  # each one's labels, `status` (ok, doubtful or failed) and `message`

    @property
    def failed(self) -> pd.DataFrame:
        return self.strata[self.strata["status"] == "failed"]


def _key(reading: Reading, context: str) -> str:
    places = None if reading.centroids is None else reading.centroids.tolist()
    more = None if reading.covariates is None else reading.covariates.to_csv()
    return hashlib.sha256(
        f"{context}{places}{reading.subject.counts}{reading.expected}{more}{reading.table.to_frame().to_csv()}".encode()
    ).hexdigest()


def _beside(labels: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    own = labels.rename(columns={c: f"stratum_{c}" for c in labels if c in rows})
    return own.join(rows, how="inner")


def _combined(labels: pd.DataFrame, outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    parts: dict[str, dict[int, pd.DataFrame]] = {}
    for k, outcome in enumerate(outcomes):
        for name, text in outcome["tables"].items():
            parts.setdefault(name, {})[k] = pd.DataFrame(**json.loads(text))
    return {
        name: _beside(labels, pd.concat(frames).droplevel(1).infer_objects())
        for name, frames in parts.items()
    }


def _stan_files(outcomes: Sequence[Outcome], own: str | None) -> dict[str, str]:
    """One program for all strata, and the data of each, numbered by its row of strata.csv."""
    files = {}
    for row, outcome in enumerate(outcomes, start=1):
        for name, text in outcome.get("stan", {}).items():
            files[name.replace("data", f"data-{row}")] = text
    return files | ({"model.stan": own} if own else {})


def _settings(chapter: Chapter, parameters: Mapping[str, Any]) -> dict[str, Any]:
    if chapter.name not in SUMMARIES:
        raise InputError(
            f"--by works for {', '.join(SUMMARIES)}. Run {chapter.name} once for each --select."
        )
    settings = {key: value for key, value in parameters.items() if key not in _READING}
    known = inspect.signature(SUMMARIES[chapter.name]).parameters
    if unused := sorted(set(settings) - set(known)):
        raise InputError(f"With --by, {chapter.name} does not use {unused[0]}.")
    if "standard" in settings:
        settings["standard"] = find_standard(settings["standard"])
    return settings


def _methods(chapter: Chapter, settings: Mapping[str, Any], done: Sequence[Outcome]) -> str:
    changed = ", ".join(
        f"{k} {Path(v).name if v and k.endswith('_file') else getattr(v, 'file', v)}"
        for k, v in settings.items()
    )
    engine = TITLES[settings.get("engine") or chapter.engines[0]]
    described = next((outcome["methods"] for outcome in done if outcome.get("methods")), "")
    what = described or f"The model of the chapter {chapter.name} was fitted by {engine}."
    return f"Each stratum was fitted on its own. {what} Changed settings: {changed or 'none'}."


@dataclass
class _Run:
    """The strata of one run. `readings` and `keys` go by row, and `outcomes` by key."""

    chapter: Chapter
    settings: dict[str, Any]
    labels: pd.DataFrame
    store: farm.Store
    readings: dict[int, Reading]
    keys: list[str]
    outcomes: dict[str, Outcome]

    def joint(self, pairs: Sequence[tuple[int, int]]) -> Joint:
        found = Joint(
            self.labels, lambda k: self.store.draws(self.keys[k]), self.settings.get("seed", 1)
        )
        failed = [k for k, key in enumerate(self.keys) if self.outcomes[key]["status"] == "failed"]
        drawn = {k: r for k, r in self.readings.items() if self.outcomes[self.keys[k]].get("drawn")}
        for counts in dict.fromkeys(reading.subject.counts for reading in drawn.values()):
            alike = {k: r.table for k, r in drawn.items() if r.subject.counts == counts}
            found.add_total(alike, counts, failed)
        found.add_ratios(pairs, {k: reading.table for k, reading in drawn.items()})
        return found

    def stratum(self, row: int, inputs: Inputs) -> overview.Stratum:
        outcome, notes = self.outcomes[self.keys[row]], []
        if reading := self.readings.get(row):
            notes = [Wording(reading.subject.counts).of_note(note) for note in reading.notes]
            notes += [UNNAMED] * (not reading.subject.outcome)
        message, *notes = map(inputs.without_folders, [outcome["message"], *notes])
        name, digest = ", ".join(self.labels.loc[row]), outcome.get("digest", {})
        return overview.Stratum(row + 1, name, outcome["status"], message, notes, digest)

    def write(self, out: Path, inputs: Inputs, joint: Joint, own: str | None) -> pd.DataFrame:
        done, labels = [self.outcomes[key] for key in self.keys], self.labels
        notes = [
            " ".join(self.readings[k].notes) if k in self.readings else "" for k in labels.index
        ]
        listed = _beside(labels, pd.DataFrame(done)[["status", "message"]].assign(notes=notes))
        strata = [self.stratum(row, inputs) for row in labels.index]
        headlines = pd.DataFrame([s.digest.get("headline", {}) for s in strata])
        tables = {"overview": _beside(labels, headlines.assign(flag=[s.flag for s in strata]))}
        tables |= joint.tables | _combined(labels, done) | {"strata": listed}
        subject = shared_subject([reading.subject for reading in self.readings.values()])
        counts = subject.outcome or ("counts" if len(_outcomes(self.readings)) > 1 else "deaths")
        what = Wording(counts)(_methods(self.chapter, self.settings, done))
        lines = methods_lines(what, joint.seed, [inputs.provenance])
        methods, by = markup.box("note", "Methods", lines), ", ".join(labels.columns)
        titles = inputs.title(subject), f"{self.chapter.title}, by {by}"
        with staged(out) as (results, page):
            files = {f"{item}.csv": csv_file(rows) for item, rows in tables.items()}
            files |= {f"stan/{name}": text for name, text in _stan_files(done, own).items()}
            for s in strata:
                text = overview.own_page(s, titles[0] or titles[1], methods)
                files[f"{overview.FOLDER}/{s.number}.html"] = text
            for name, text in files.items():
                (results / name).parent.mkdir(exist_ok=True)
                (results / name).write_bytes(text.encode())
            said = [*(("Answer", s) for s in joint.sentences), *joint.notes]
            said += [("Methods", line) for line in lines]
            (results / workbook.NAME).write_bytes(workbook.workbook(tables, said))
            sections = [*joint.sections, methods]
            text = overview.overview(strata, titles, by, counts, joint.sentences, sections)
            page.write_text(text, "utf-8")
        return listed


def _outcomes(readings: Mapping[int, Reading]) -> set[str]:
    return {reading.subject.counts for reading in readings.values()}


def run_strata(
    name: str,
    given: Mapping[str, Any],
    by: Sequence[str],
    out: Path,
    scheduler: str | None = None,
    workers: int = -1,
    progress: Callable[[str], None] = print,
    compare: Sequence[str] = (),
) -> StrataRun:
    """`compare` names two strata, or two values of one column, for a rate ratio."""
    chapter = runnable(name)
    parameters = checked(chapter, given)
    settings, inputs = _settings(chapter, parameters), inputs_of(parameters)
    Subject().counting(parameters.get("outcome"))
    reader, map_file = (
        inputs.reader(name != "apc", parameters.get("covariates")),
        Path(settings.get("map_file") or ""),
    )
    strata = reader.strata(by)
    labels = pd.DataFrame(strata)
    if compare and name != "apc":
        raise InputError("--compare needs standardised rates, so it works for apc only.")
    pairs = across.pairs(labels, compare) if compare else []
    own = program_text(Path(settings["stan_file"])) if settings.get("stan_file") else None
    parts = [code_checksum(chapter, [__name__]), settings, own]
    context = json.dumps(
        [*parts, map_file.is_file() and checksum(map_file)], sort_keys=True, default=repr
    )
    with claimed(out, "report"), Steps(name, 1.3 * _SECONDS * len(strata) + 4, progress) as steps:
        run, jobs = _Run(chapter, settings, labels, farm.Store(out / "strata"), {}, [], {}), {}
        steps.begin("reading the strata", 0.15 * _SECONDS * len(strata))
        for row, stratum in enumerate(strata):
            try:
                reading = reader.read(stratum)
            except InputError as error:
                run.keys.append(str(row))
                run.outcomes[str(row)] = farm.failure(error)
                continue
            reading = replace(reading, subject=reading.subject.counting(parameters.get("outcome")))
            run.readings[row] = reading
            run.keys.append(key := _key(reading, context))
            if stored := run.store.get(key):
                run.outcomes[key] = stored
            else:
                jobs[key] = key, name, reading, settings
        steps.total -= _SECONDS * (len(strata) - len(jobs))
        steps.begin(f"{len(strata):,} strata, {len(jobs):,} to fit", 3 + _SECONDS)
        todo = list(jobs.values())
        fits = (
            farm.on_cluster(todo, scheduler) if scheduler and todo else farm.locally(todo, workers)
        )
        with closing(fits):
            for done, (key, outcome) in enumerate(fits, start=1):
                run.outcomes[key] = outcome
                if outcome["status"] != "failed":
                    run.store.put(key, outcome)
                quietly = bool(done % max(1, len(jobs) // 10))
                steps.begin(
                    f"fitted {done:,} of {len(jobs):,}", _SECONDS * (done < len(jobs)), quietly
                )
        steps.begin("writing the report", steps.total - steps.done - steps.size)
        listed = run.write(out, inputs, run.joint(pairs), own)
        (out / NOTEBOOK).unlink(missing_ok=True)  # an earlier single run's
        run.store.keep_only(run.keys)
    return StrataRun(out / "report.html", listed)
