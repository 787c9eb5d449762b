"""Plots as blocks of a document. matplotlib is loaded only if a report is written."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Plot, Tone
from labqc.daemon.reports.studies.inputs.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def results_plot(
    level: Results,
    cells: Sequence[str],
    what: str,
    caption: str,
    *,
    red: Collection[str] = (),
    amber: Collection[str] = (),
    green: Collection[str] = (),
    lines: Sequence[tuple[float, str, Tone]] = (),
    boxes: bool = False,
    quantity: str = "result",
) -> Plot:
    def draw() -> "Figure":
        from labqc.daemon.reports.colours import COLOURS
        from labqc.daemon.reports.drawing import canvas, studies

        colours = dict.fromkeys(green, studies.METHOD_COLOURS["B"])
        colours |= dict.fromkeys(amber, canvas.WARNING) | dict.fromkeys(red, canvas.ACTION)
        return studies.results_by_cell(
            [float(value) for value in level.values],
            cells,
            what,
            colours=colours,
            lines=[(height, name, COLOURS[tone]) for height, name, tone in lines],
            boxes=boxes,
            quantity=quantity,
        )

    return Plot(draw, caption)
