"""What the page shows of the files before a run. `previewing` works it out."""

from dataclasses import dataclass, field

from oncotrend.errors import Question

KINDS = {
    "counts": "Counts of deaths or cases",
    "rates": "Rates that are already worked out",
    "individuals": "A sample of individuals, with their populations' totals",
}


@dataclass(frozen=True)
class Excerpt:
    """The first rows and columns of a file, with the rows' numbers in it."""

    name: str
    numbers: list[int]
    rows: list[list[str]]
    row_count: int
    column_count: int


@dataclass(frozen=True)
class Columns:
    """The columns of the file of counts, as the parser has laid it out."""

    headings: list[str] = field(default_factory=list)
    roles: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)  # of those that one can select in


@dataclass(frozen=True)
class Understood:
    """A table that could be read."""

    title: str
    summary: str
    table_html: str
    account: str
    notes: list[str]
    plot: bytes = b""  # PNG
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Preview:
    """It has either the table as it was `understood`, or the `problem` and any `questions`."""

    kind: str = "counts"
    excerpts: dict[str, Excerpt] = field(default_factory=dict)  # by the file's role
    columns: Columns = field(default_factory=Columns)
    understood: Understood | None = None
    problem: str = ""
    questions: tuple[Question, ...] = ()
    map_note: str = ""
    lacking: dict[str, list[str]] = field(default_factory=dict)  # by chapter
