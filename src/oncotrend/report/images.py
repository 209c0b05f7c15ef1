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


def png(figure: Figure, dpi: int = 150) -> bytes:
    """Return a PNG. A narrow figure gets as many pixels across as one of the standard width."""
    resolution = round(dpi * max(WIDTH / figure.get_figwidth(), 1))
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
        text = _drawn(figure, format="svg", dpi=200, metadata={"Date": None}).getvalue().decode()
    return without_control_characters(text).encode()
