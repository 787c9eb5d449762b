"""What all drawing starts and ends with: the palette, a new figure, and its bytes.

Figures are made without pyplot, so nothing holds on to them and any thread can draw its own.
"""

import io
import re
import threading
import warnings
from typing import Literal

import matplotlib
from matplotlib.figure import Figure

Format = Literal["png", "svg", "pdf"]

INK = "#1c2733"
MUTED = "#64748b"
GRID = "#e5e9ef"
DATA = "#1f5fa8"
DATA_LIGHT = "#dbe8f6"
GOOD = "#1a7f4b"
WARNING = "#c77700"
WARNING_TEXT = "#9a5b00"  # darker, to be read as small text
ACTION = "#c22a2a"
# For things of equal rank. Colour-blind readers can tell them apart, and none looks like a signal.
CATEGORIES = (DATA, "#56b4e9", "#009e73", "#8e6bbf", "#7a5c3e", "#cc79a7", "#3d4852", "#9aa82f")

# Set once and never changed, because matplotlib's settings are shared by all threads.
matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # a name with $ in it is a name
        "text.usetex": False,
        "text.color": INK,
        "font.family": "DejaVu Sans",
        "font.size": 8.5,
        "axes.titlesize": 9.5,
        "axes.titleweight": "bold",
        "axes.titlelocation": "left",
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.offset_threshold": 7,
        "grid.color": GRID,
        "grid.linewidth": 0.6,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.linewidth": 1.2,
        "lines.markersize": 4,
        "svg.fonttype": "path",
        "svg.hashsalt": "labqc",  # the same figure gives the same bytes
        "pdf.fonttype": 42,
    }
)
# A character that the font lacks is drawn as a box, which says all that the warning would.
warnings.filterwarnings("ignore", message=r"Glyph \d+ .*missing from font")

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NO_METADATA: dict[Format, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
# matplotlib's caches of fonts and of laid-out text are not safe to fill from two threads.
_rendering = threading.Lock()


def new_figure(width: float = 7.2, height: float = 3.0) -> Figure:
    """An empty figure. Sizes are in inches; the default width fills an A4 page."""
    return Figure(figsize=(width, height), layout="constrained", facecolor="white")


def label(text: object, longest: int = 40) -> str:
    """A user's text, fit to be drawn: on one line, and short enough to leave room for the plot."""
    line = _UNPRINTABLE.sub(" ", str(text))
    return line if len(line) <= longest else line[: longest - 1] + "…"


def render(figure: Figure, kind: Format, dpi: int = 150) -> bytes:
    output = io.BytesIO()
    with _rendering:
        figure.savefig(output, format=kind, dpi=dpi, metadata=_NO_METADATA[kind])
    return output.getvalue()
