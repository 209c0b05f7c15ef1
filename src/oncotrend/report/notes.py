"""The boxes of sentences that blocks stand for, on a page and in the workbook's notes."""

from collections.abc import Iterable

from oncotrend.datasets.provenance import Provenance
from oncotrend.report.blocks import Answer, Block, Data, Methods, Note, Table
from oncotrend.report.methods import methods_lines
from oncotrend.report.text import minus_signs

_DATA_HEADINGS = {
    "original": "Data: the study's own",
    "substitute": "Data: real, but not the study's own",
    "stand-in": "Data: a simulated stand-in",
    "real": "Data: real",
    "yours": "Data: yours",
}


def boxes_of(block: Note | Data | Methods) -> list[Note]:
    """Return a block as the boxes in which a page shows it."""
    if isinstance(block, Note):
        return [block]
    if isinstance(block, Methods):
        return [Note("Methods", methods_lines(block.prose, block.seed, block.sources))]
    return _data_boxes(block)


def _data_boxes(data: Data) -> list[Note]:
    """Return a box for each kind of data, and one for the notes. A user's data need only one."""
    if data.notes and all(source.kind == "yours" for source in data.sources):
        statements = [source.statement for source in data.sources if not _is_named(source, data)]
        return [Note("How the data were read", [*statements, *data.notes])]
    boxes = []
    for kind in dict.fromkeys(source.kind for source in data.sources):
        statements = [source.statement for source in data.sources if source.kind == kind]
        boxes.append(Note(_DATA_HEADINGS[kind], statements, warning=kind == "stand-in"))
    if data.notes:
        boxes.append(Note("How they were read", data.notes))
    return boxes


def _is_named(source: Provenance, data: Data) -> bool:
    """Return whether a source has files, and the notes name them all."""
    notes = " ".join(data.notes)
    return bool(source.checksums) and all(name in notes for name in source.checksums)


def workbook_notes(blocks: Iterable[Block]) -> list[tuple[str, str]]:
    """Return the topic and the text of each row of a workbook's sheet of notes."""
    notes = []
    for block in blocks:
        if isinstance(block, Answer):
            notes += [("Answer", minus_signs(text)) for text in block.sentences]
            notes += [("Take care", text) for text in block.warnings]
            notes.append(("Sheet answer", block.caption))
        elif isinstance(block, Table):
            notes.append((f"Sheet {block.name}", block.caption))
        elif isinstance(block, Note | Data | Methods):
            notes += [(box.heading, text) for box in boxes_of(block) for text in box.sentences]
    return notes
