"""Takes each built page through the steps that finish it."""

from collections.abc import Iterable
from pathlib import Path

from oncotrend.book.finishing import downloads, programs, search, tables
from oncotrend.book.finishing.page import BuiltPage


def separate_ids(page: BuiltPage) -> None:
    """Rename a table or a figure whose id a section, or an earlier one, has too."""
    taken = {section["id"] for section in page.article.select("section[id], span[id]")}
    for figure in page.article.select("figure.ot-table[id], figure.ot-figure[id]"):
        kind = "table" if "ot-table" in figure.get_attribute_list("class") else "figure"
        while figure["id"] in taken:
            figure["id"] = f"{figure['id']}-{kind}"
        taken.add(figure["id"])


def update_roles(page: BuiltPage) -> None:
    """Replace a role of the bibliography's entries that screen readers no longer know."""
    for entry in page.article.select("[role=doc-biblioentry]"):
        entry["role"] = "listitem"


def finish(site: Path, names: Iterable[str], results: Path) -> None:
    """Finish the named pages of a built site. `results` has a folder for each chapter."""
    stan = programs.Programs(site)
    texts = {}
    # The list of programs comes last, because it says which pages use each.
    for name in sorted(names, key=lambda name: name == programs.INDEX):
        page = BuiltPage(site, name)
        texts[name] = search.paragraphs(page)
        tables.restyle(page)
        tables.offer_csv(page, results)
        if name.startswith("notebooks/") or name == programs.INDEX:
            stan.offer(page)
        separate_ids(page)
        update_roles(page)
        downloads.label_menu(page)
        downloads.write_scripts(page)
        page.save()
    search.write(site, texts)
