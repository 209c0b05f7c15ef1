"""A figure as the bytes of a file."""

import io
import warnings

import matplotlib as mpl
from matplotlib.figure import Figure
from PIL import Image

from oncotrend.plots.style import WIDTH, house_style
from oncotrend.report.text import without_control_characters


def _drawn(figure: Figure, **options: object) -> io.BytesIO:
    file = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the page says so
        figure.savefig(file, facecolor="white", **options)  # type: ignore[arg-type]
    return file


def _for_width(dpi: int, figure: Figure) -> int:
    """Return the resolution that gives a narrow figure as many pixels across as a standard one."""
    return round(dpi * max(WIDTH / figure.get_figwidth(), 1))


def png(figure: Figure, dpi: int = 150) -> bytes:
    resolution = _for_width(dpi, figure)
    pixels = _drawn(figure, format="rgba", dpi=resolution).getvalue()
    width = int(figure.get_figwidth() * resolution)
    image = Image.frombytes("RGBA", (width, len(pixels) // (4 * width)), pixels)
    # A palette makes the file a third of the size, and line drawings look no different.
    packed = io.BytesIO()
    image.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(packed, "png")
    return packed.getvalue()


def svg(figure: Figure) -> bytes:
    """Return the figure with its text as text, in the layout that `png` found."""
    figure.set_layout_engine(None)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "oncotrend"}):
        file = _drawn(figure, format="svg", dpi=_for_width(200, figure), metadata={"Date": None})
    return without_control_characters(file.getvalue().decode()).encode()
