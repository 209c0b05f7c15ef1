"""A frozen notebook links to its figures among the results, so the edition has each only once."""

import re
from pathlib import Path

from oncotrend.report.markup import png_address

_LINK = re.compile(r'(?<=src=\\")\.\./results/[\w-]+/[\w-]+\.png')  # within a notebook's JSON


def _data_address(figure: Path) -> str:
    return png_address(figure.read_bytes())


def with_links(notebook: str, results: Path) -> str:
    """Return a notebook's text, with a link in place of each figure that is in `results`."""
    for figure in results.glob("*.png"):
        link = f"../results/{results.name}/{figure.name}"
        notebook = notebook.replace(f'src=\\"{_data_address(figure)}', f'src=\\"{link}')
    return notebook


def with_figures(notebook: Path) -> str:
    """Return the text of an edition's notebook, with the figures that it links to inside it."""
    text = notebook.read_text("utf-8")
    return _LINK.sub(lambda link: _data_address(notebook.parent / link[0]), text)
