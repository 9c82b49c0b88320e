"""The look that all figures share, and how they are saved."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from adapters.streams import naming, replacing

# From Okabe and Ito's palette for colour-blind readers; the page uses the same.
POSITIVE = "#d55e00"
NEGATIVE = "#0072b2"
EXPECTED = "#009e73"
INK = "#1c2530"
MUTED = "#5d6875"

_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#aab2bc",
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    # Left to itself, matplotlib lays every axis out once more to place the title.
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 10),
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "date.converter": "concise",
    # Publishers refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "pdlife",
}
# Matplotlib's style is global, and a daemon's notices are drawn in several threads.
_one_at_a_time = threading.RLock()
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def our_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, what is drawn or saved in the block has our style."""
    with _one_at_a_time, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def new_figure(width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure in our style. Save it inside the block."""
    with our_style():
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def encode(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    """The figure as "png", "svg" or "pdf"; the same figure always gives the same bytes."""
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    """In the format that the name ends with."""
    with naming(path), replacing(path) as partial:
        partial.write_bytes(encode(figure, path.suffix[1:].lower()))
