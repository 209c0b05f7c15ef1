"""Finds the variables that the text of a Stan program declares. It needs no compiler."""

import re
from dataclasses import dataclass

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.S)
_INNERMOST_BRACKETS = re.compile(r"\([^()\[\]{}]*\)|\[[^()\[\]{}]*\]|\{[^()\[\]{}]*\}")
_DECLARATION = re.compile(
    r"\s*(?:array\s+)?"
    r"(?P<type>int|real|complex|tuple|simplex|(?:positive_)?ordered|cholesky_factor_co(?:rr|v)"
    r"|(?:\w+_)?(?:vector|matrix))\b"
    r"\s*(?:<[^>]*>)?"
    r"(?P<variables>\s*[A-Za-z].*)",
    re.S,
)
_NAME = re.compile(r"\s*([A-Za-z]\w*)")


@dataclass(frozen=True)
class Declaration:
    """A variable's block, such as `parameters`, and its type or that of its array's elements."""

    block: str
    type: str


def _blocks(code: str) -> dict[str, str]:
    """Return the code between each block's braces, by the block's name."""
    bodies = {}
    depth = 0
    heading_start = 0
    body_start = 0
    for brace in re.finditer(r"[{}]", code):
        if brace[0] == "{":
            if depth == 0:
                body_start = brace.end()
            depth += 1
            continue
        depth -= 1
        if depth == 0:
            name = " ".join(code[heading_start : body_start - 1].split())
            bodies[name] = code[body_start : brace.start()]
            heading_start = brace.end()
    return bodies


def _placeholder(brackets: re.Match[str]) -> str:
    """Braces around statements end a statement. Other brackets are part of one."""
    inside = brackets[0][1:-1]
    if brackets[0].startswith("{") and (";" in inside or not inside.strip()):
        return ";"
    return " _ " if brackets[0].startswith("{") else " "


def _top_level_statements(body: str) -> list[str]:
    """Return a block's statements, without sizes, arguments and nested blocks."""
    while True:
        body, replaced = _INNERMOST_BRACKETS.subn(_placeholder, body)
        if not replaced:
            return body.split(";")


def declarations(text: str) -> dict[str, Declaration]:
    """Return the variables of a program, in order, by name. Local variables are left out."""
    variables = {}
    for block, body in _blocks(_COMMENT_OR_STRING.sub(" ", text)).items():
        if block in ("functions", "model"):
            continue
        for statement in _top_level_statements(body):
            declaration = _DECLARATION.fullmatch(statement)
            if declaration is None:
                continue
            for variable in declaration["variables"].split(","):
                if name := _NAME.match(variable):
                    variables[name[1]] = Declaration(block, declaration["type"])
    return variables
