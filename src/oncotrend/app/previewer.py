"""Reads the files in a thread, so that the page goes on answering while a large one is read."""

import queue
import threading
from dataclasses import replace
from pathlib import Path

from oncotrend.app.controls import Choices
from oncotrend.app.messages import for_the_page
from oncotrend.app.preview import Preview
from oncotrend.app.reading_choices import HowToRead, how_to_read
from oncotrend.app.uploads import Files
from oncotrend.errors import InputError


class Previewer:
    """Keeps the preview that was asked for last. Those that were overtaken are not made."""

    def __init__(self, uploads_folder: Path) -> None:
        self.preview: Preview | None = None
        self._folder = uploads_folder
        self._asked = 0
        self._answered = 0
        self._waiting: queue.SimpleQueue[tuple[int, Files, Choices]] = queue.SimpleQueue()
        # A daemon, so that Ctrl-C need not wait for it.
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        """Start the thread, and so the loading of its libraries, unless that has been done."""
        if not self._thread.is_alive():
            self._thread.start()

    @property
    def is_busy(self) -> bool:
        return self._answered < self._asked

    def ask(self, files: Files, choices: Choices) -> None:
        self.start()
        self._asked += 1
        self._waiting.put((self._asked, files, choices))

    def _work(self) -> None:
        # The libraries for maps, models and plots load here, while the user looks for a file.
        from oncotrend.app.previewing import excerpts, preview_of

        while True:
            number, files, choices = self._waiting.get()
            if number < self._asked:
                continue
            try:
                try:
                    preview = preview_of(files, how_to_read(choices, files))
                except InputError as error:  # something typed cannot be used
                    preview = Preview(excerpts=excerpts(files, HowToRead()), problem=str(error))
            except BaseException as error:  # a library in Rust raises no Exception when it panics
                problem = f"Something unforeseen went wrong in reading the files ({error!r})."
                preview = Preview(problem=problem)
            if number == self._asked:
                self.preview = self._in_the_pages_terms(preview)
                self._answered = number

    def _in_the_pages_terms(self, preview: Preview) -> Preview:
        def short(text: str) -> str:
            return for_the_page(text, self._folder)

        if understood := preview.understood:
            notes = list(map(short, understood.notes))
            preview = replace(preview, understood=replace(understood, notes=notes))
        return replace(
            preview,
            excerpts={
                role: replace(excerpt, name=short(excerpt.name))
                for role, excerpt in preview.excerpts.items()
            },
            problem=short(preview.problem),
            questions=tuple(replace(each, text=short(each.text)) for each in preview.questions),
            map_note=short(preview.map_note),
        )
