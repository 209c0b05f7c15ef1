"""All that the page remembers: files, choices and runs.

It is on the server and shared by all tabs, so a reload or a second tab loses nothing. Only the
server's event loop changes it. Files are read in another thread, which only hands over a preview.
"""

import itertools
import shutil
from collections import defaultdict
from pathlib import Path

from oncotrend.app.chapter_form import chapter_form, parameters_of
from oncotrend.app.controls import Control, Form, Key, value_of
from oncotrend.app.examples import EXAMPLES
from oncotrend.app.preview import Preview
from oncotrend.app.previewer import Previewer
from oncotrend.app.reading_choices import EACH, how_to_read
from oncotrend.app.reading_form import reading_form
from oncotrend.app.request import Request
from oncotrend.app.runs import Run
from oncotrend.app.uploads import ROLES, Uploads
from oncotrend.chapters.catalogue import QUESTIONS, Chapter, runnable
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing


class Workspace:
    """A user's work, in a temporary folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.uploads = Uploads(folder / "uploads")
        self.previewer = Previewer(self.uploads.folder)
        self.chapter: Chapter | None = None
        self.run: Run | None = None  # the last that was started
        self.refusal = ""  # why the last one asked for was not started
        self.changes = 0  # to the files and the choices
        self._finished: Run | None = None
        self._run_numbers = itertools.count(1)
        # Choices for reading belong to their files of counts, and parameters to their chapter.
        self._reading_choices: dict[frozenset[Path], dict[Key, Control]] = defaultdict(dict)
        self._chapter_choices: dict[Chapter | None, dict[Key, Control]] = defaultdict(dict)

    # Files

    def use_files(self, role: str, names: list[str]) -> None:
        self.uploads.use_only(role, names)
        self._read_again()

    def set_in_use(self, role: str, name: str, in_use: bool) -> None:
        self.uploads.set_in_use(role, name, in_use)
        self._read_again()

    def use_example(self, name: str) -> None:
        for role in ROLES:
            self.uploads.use_only(role, [])
        for role, path in EXAMPLES[name].files.items():
            self.uploads.use_only(role, [self.uploads.copy(role, path)])
        self._read_again()

    # Reading them

    @property
    def preview(self) -> Preview | None:
        """The latest preview. It is of earlier files or choices while the previewer is busy."""
        return self.previewer.preview if self.uploads.files()["data"] else None

    @property
    def _of_reading(self) -> dict[Key, Control]:
        return self._reading_choices[frozenset(self.uploads.files()["data"])]

    def reading_form(self) -> Form:
        if self.preview is None:
            return ()
        return reading_form(self.preview, self.uploads.files(), self._of_reading)

    def choose_reading(self, control: Control) -> None:
        _store(self._of_reading, control)
        self._read_again()

    def forget_reading_choices(self) -> None:
        self._of_reading.clear()
        self._read_again()

    def _read_again(self) -> None:
        self._changed()
        if self.uploads.files()["data"]:
            self.previewer.ask(self.uploads.files(), dict(self._of_reading))

    def _changed(self) -> None:
        self.changes += 1
        self.refusal = ""

    # The question

    def choose_chapter(self, name: str) -> None:
        self.chapter = runnable(name)
        self._changed()

    def lacking(self, chapter: str) -> list[str]:
        """Return what a chapter lacks, as far as the latest preview tells."""
        if self.preview is None:
            return ["a file"]
        return self.preview.lacking.get(chapter, ["a table that can be read"])

    def chapter_form(self) -> Form:
        if self.chapter is None or self.lacking(self.chapter.name):
            return ()
        selections = (each for each in self._of_reading.values() if each.key[0] == "select")
        by = [control.key[1] for control in selections if control.value == EACH]
        choices = self._chapter_choices[self.chapter]
        return chapter_form(self.chapter, self.uploads.files(), by, choices)

    def choose_parameter(self, control: Control) -> None:
        _store(self._chapter_choices[self.chapter], control)
        self._changed()

    def parameters_problem(self) -> str:
        """Return what is wrong with the chapter's parameters, if anything."""
        if self.chapter is None:
            return ""
        try:
            parameters_of(self.chapter, self.uploads.files(), self._chapter_choices[self.chapter])
        except InputError as error:
            return str(error)
        return ""

    def unused_files(self) -> list[str]:
        """Return the names of the files in use that the run would not read."""
        try:
            return [path.name for path in self.request().unused_files]
        except InputError:
            return []

    # Runs

    def request(self) -> Request:
        """Return the run that the page now describes. Raise InputError if there is none."""
        files = self.uploads.files()
        if not files["data"]:
            raise InputError("First give a file of counts, or pick an example.")
        if self.chapter is None:
            raise InputError("First choose a question.")
        lacking = self.lacking(self.chapter.name)
        if lacking and not self.previewer.is_busy:
            raise InputError(f"“{QUESTIONS[self.chapter.name]}” needs {listing(lacking)}.")
        choices = self._chapter_choices[self.chapter]
        how = how_to_read(self._of_reading, files)
        parameters = parameters_of(self.chapter, files, choices)
        borrow = value_of(choices, "borrow") if how.by else ""
        modified = tuple(path.stat().st_mtime_ns for paths in files.values() for path in paths)
        return Request(self.chapter, files, how, parameters, borrow, modified)

    @property
    def is_running(self) -> bool:
        return self.run is not None and self.run.status.state == "running"

    @property
    def finished(self) -> Run | None:
        """The last run that gave a report. One that fails or is cancelled does not replace it."""
        if self.run and self.run.status.state == "done":
            return self.run
        return self._finished

    @property
    def report_is_outdated(self) -> bool:
        """Whether the finished run's files or choices are no longer those of the page."""
        try:
            return self.finished is not None and self.finished.request != self.request()
        except InputError:
            return True

    def start_run(self) -> None:
        if self.is_running:
            return
        try:
            run = Run(self.request(), self.folder / "runs" / str(next(self._run_numbers)))
        except (InputError, OSError) as error:
            self.refusal = str(error)
            return
        kept = self.finished
        for earlier in (self.run, self._finished):
            if earlier and earlier is not kept:
                earlier.cancel()
                shutil.rmtree(earlier.folder, ignore_errors=True)
        self._finished = kept
        self.run = run
        self.refusal = ""

    def cancel_run(self) -> None:
        if self.run:
            self.run.cancel()


def _store(choices: dict[Key, Control], control: Control) -> None:
    if control.value:
        choices[control.key] = control
    else:
        choices.pop(control.key, None)
