"""Makes text safe to put into a page."""

import html
import re


def escape(text: object) -> str:
    """For HTML. Dollars and backslashes are fenced off so that MathJax leaves them alone."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))


def plain(text: object) -> str:
    """For Markdown prose: a label from a reader's file, with no character left active."""
    return re.sub(r"[^\w .,]|_", lambda found: f"&#{ord(found[0])};", " ".join(str(text).split()))
