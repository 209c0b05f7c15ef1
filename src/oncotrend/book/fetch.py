"""`oncotrend fetch`: gets the chapters' data, or says how to get them by hand."""

from collections.abc import Callable, Sequence
from pathlib import Path

from oncotrend.chapters.catalogue import CHAPTERS, find_chapter
from oncotrend.datasets.registry import locate, mirror_folder
from oncotrend.errors import BuildError
from oncotrend.locations import cache_folder


def fetch(names: Sequence[str], report: Callable[[str], None]) -> Path:
    """Returns the folder that downloads go to."""
    chapters = [find_chapter(name) for name in names] or CHAPTERS
    lacking = []
    for source in dict.fromkeys(s for chapter in chapters for s in chapter.sources if s.url):
        lookup = locate(source)
        if lookup.path:
            report(f"{source.name}: {lookup.note}")
        else:
            report(f"{source.name}: missing, as {lookup.note}")
            lacking.append(f"  {source.name}  from  {source.url}")
    if lacking:
        folder = mirror_folder() or cache_folder("data")
        raise BuildError(
            "\n".join(
                [
                    "Not all the data could be had. Try again, or get these with a browser, and "
                    f"save them under these names in {folder}, without unpacking them:",
                    *lacking,
                ]
            )
        )
    return cache_folder("data")
