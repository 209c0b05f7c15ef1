"""Makes text safe to put into a page."""

import html
import re

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def without_control_characters(text: str) -> str:
    """Return the text with a space for each character that XML, and so SVG, cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def escape_xml(text: object) -> str:
    """Return the text as it can stand in an SVG drawing, or in an attribute."""
    return html.escape(without_control_characters(str(text)))


def escape(text: object) -> str:
    """Return the text as HTML. Dollars and backslashes are fenced off from MathJax."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", escape_xml(text))


def one_line(text: str) -> str:
    """Return the text with single spaces between its words."""
    return " ".join(text.split())


def first_sentence(text: str) -> str:
    """Return the text up to the first full stop that a new sentence follows."""
    return re.split(r"(?<=\.) (?=[A-Z])", one_line(text), maxsplit=1)[0]


def plain(text: object) -> str:
    """Return the text as Markdown in which no character is active."""
    line = one_line(without_control_characters(str(text)))
    return re.sub(r"[^\w .,]|_", lambda match: f"&#{ord(match[0])};", line)


def minus_signs(prose: str) -> str:
    """Return the prose with a true minus sign before each negative number."""
    return re.sub(r"(?<=[\s(])-(?=\d)", "−", prose)
