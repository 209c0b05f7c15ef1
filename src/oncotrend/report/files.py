"""Blocks as the files of a results folder."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from oncotrend.atomic import replacing_file
from oncotrend.inference.fit import Fit
from oncotrend.report import blocks, scorecard, workbook
from oncotrend.report.document import Report
from oncotrend.report.engines import engine_of
from oncotrend.report.folders import REPORT
from oncotrend.report.notes import workbook_notes
from oncotrend.tables.export import csv_file


def tables_of(block: blocks.Block) -> dict[str, pd.DataFrame]:
    """Return the table that a block saves, by its name; or nothing if it saves none."""
    if isinstance(block, blocks.Table):
        return {block.name: block.rows}
    if isinstance(block, blocks.Answer):
        return {"answer": block.rows}
    if isinstance(block, blocks.Saved) and isinstance(block.result, pd.DataFrame):
        return {block.name: block.result}
    return {}


class ResultsFolder:
    """A chapter's folder of tables, figures and fits. A block is written once."""

    def __init__(self, chapter: str, path: str | Path) -> None:
        self.path = Path(path)
        self._scorecard = scorecard.Scorecard(chapter)
        self._engines: dict[str, list[str]] = {}  # behind each table and figure
        self._written: set[blocks.Block] = set()

    def write(self, name: str, content: str | bytes) -> None:
        with replacing_file(self.path / name) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)

    def save(self, block: blocks.Block) -> None:
        if block in self._written:
            return
        for name, rows in tables_of(block).items():
            self.write(f"{name}.csv", csv_file(rows))
        if isinstance(block, blocks.Table | blocks.Figure | blocks.Drawing):
            self._engines[block.name] = [engine_of(source) for source in block.made_by]
        match block:
            case blocks.Figure():
                self.write(f"{block.name}.png", block.png)
            case blocks.Saved(result=Fit() as fit):
                fit.save(self.path / f"{block.name}.nc")
            case blocks.Files():
                for name, content in block.make().items():
                    self.write(name, content)
            case blocks.Data():
                self.write("data.json", json.dumps(list(map(asdict, block.sources)), indent=1))
            case blocks.Verdicts():
                self._save_verdicts(block)
        self._written.add(block)

    def _save_verdicts(self, block: blocks.Verdicts) -> None:
        for item, checks in block.checks.items():
            self._scorecard.add(item, block.data, checks, block.note, self._engines.get(item, []))
        self.write("scorecard.csv", csv_file(self._scorecard.verdicts))
        self.write("checks.csv", csv_file(self._scorecard.checks))

    def save_report(self, report: Report) -> Path:
        """Save all of a report's blocks, its figures as SVG too, its workbook and its page."""
        tables: dict[str, pd.DataFrame] = {}
        for block in (*report.blocks, report.answer):
            self.save(block)
            tables |= tables_of(block)
            if isinstance(block, blocks.Figure):
                self.write(f"{block.name}.svg", block.svg)
        notes = workbook_notes([report.answer, *report.blocks])
        if report.title:
            notes.insert(0, ("Title", report.title))
        self.write(workbook.NAME, workbook.workbook(tables, notes))
        self.write(REPORT, report.html())
        return self.path / REPORT
