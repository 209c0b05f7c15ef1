"""Notes on how a file was read, which can be written with any word for the counts."""

from collections.abc import Iterable

from oncotrend.wording import DEATHS, Words


class NoteOnCounts(str):
    """A note with the word for the counts between two texts. As a string it says "deaths"."""

    before: str
    after: str

    def __new__(cls, before: str, after: str) -> "NoteOnCounts":
        note = super().__new__(cls, before + DEATHS.counts + after)
        note.before = before
        note.after = after
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.before, self.after


def notes_in(notes: Iterable[str], words: Words) -> list[str]:
    """Return the notes, written with `words`. What they quote from a file is not changed."""
    return [
        note.before + words.counts + note.after if isinstance(note, NoteOnCounts) else note
        for note in notes
    ]
