"""The annotations from which the command line's reading flags were once made."""

from typing import Annotated

import typer

from oncotrend.tables.reading.options import FLAGS


def _annotation(option: str, kind: object = str | None) -> object:
    flag = FLAGS[option]
    return Annotated[kind, typer.Option(help=flag.help, metavar=flag.metavar)]


Select = _annotation("select", list[str] | None)
Column = _annotation("columns", list[str] | None)
Ages = _annotation("ages")
Years = _annotation("years")
Decimal = _annotation("decimal")
Encoding = _annotation("encoding")
Sheet = _annotation("sheet")
Absent = _annotation("absent")
PeriodWidth = _annotation("period_width", int | None)
