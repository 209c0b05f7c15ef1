"""The scripts that the book's playable figures need, which come with Bokeh's wheel."""

import shutil
from importlib.util import find_spec
from pathlib import Path

from oncotrend.locations import ASSETS

BOKEH = ("bokeh.min.js", "bokeh-widgets.min.js")
SLIDER_NAMES = ASSETS / "book" / "_static" / "sliders.js"  # for screen readers


def copy_scripts(folder: Path) -> None:
    spec = find_spec("bokeh")
    for name in BOKEH:
        source = Path(str(spec and spec.origin)).parent / "server" / "static" / "js" / name
        shutil.copyfile(source, folder / name)
