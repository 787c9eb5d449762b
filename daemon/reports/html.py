"""A document as one HTML file that needs nothing else: no script, no font, no link."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from labqc.daemon.reports.colours import COLOURS, TINTS
from labqc.daemon.reports.document import Document, Plot
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.svg import small_svg

_templates = Environment(
    loader=PackageLoader("labqc.daemon.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def to_html(document: Document) -> str:
    return _templates.get_template("document.html").render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        image=_image,
        svg=small_svg,
        palette=canvas,
        colours=COLOURS,
        tints=TINTS,
    )


def _image(plot: Plot) -> str:
    """Shown through <img>, where the ids of one plot cannot clash with those of another."""
    svg = canvas.render(plot.draw(), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
