"""Brings every failed check of a report up beside its answer."""

from collections.abc import Iterable
from dataclasses import replace

from oncotrend.report.blocks import Answer, Block, Note

HEADING = "Diagnostics: take care"


def with_failed_checks(answer: Answer, blocks: Iterable[Block]) -> Answer:
    """Add a warning for each fit that failed a check, unless the answer has warned of it."""
    warnings = list(answer.warnings)
    given = " ".join(warnings)
    for block in blocks:
        if isinstance(block, Note) and block.heading == HEADING:
            for sentence in block.sentences:
                last_problem = sentence.rstrip(".").rpartition("; ")[2]
                if last_problem not in given:
                    warnings.append(f"A further fit failed a check. {sentence}")
    return replace(answer, warnings=list(dict.fromkeys(warnings)))
