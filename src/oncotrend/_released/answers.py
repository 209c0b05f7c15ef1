"""The answer as older notebooks hand it to their page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

from oncotrend.report import blocks
from oncotrend.report.notes import workbook_notes
from oncotrend.report.rendering import answer_table_html, statements_html


@dataclass(frozen=True)
class Answer(blocks.Answer):
    @classmethod
    def of(cls, block: blocks.Answer, record: tuple[str, Sequence[str]] = ("", ())) -> "Answer":
        """Return the block, with the sentence and the warnings of a back-test."""
        answer = cls(*(getattr(block, item.name) for item in fields(block)))
        sentences = [*block.sentences, record[0]]
        return replace(answer, sentences=sentences, warnings=[*block.warnings, *record[1]])

    def worded(self, words: Callable[[str], str], warnings: Sequence[str] = ()) -> "Answer":
        """Return it in the words for the user's counts, and with further warnings."""
        return replace(
            self,
            sentences=[words(text) for text in self.sentences if text],
            warnings=[words(text) for text in (*warnings, *self.warnings) if text],
            caption=words(self.caption),
            columns={words(heading): cell for heading, cell in self.columns.items()},
        )

    @property
    def notes(self) -> list[tuple[str, str]]:
        return workbook_notes([self])

    def statements(self) -> str:
        return statements_html(self)

    def table(self) -> str:
        return answer_table_html(self)
