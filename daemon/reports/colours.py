"""The colour of each tone, and the tint behind it, for HTML and PDF alike."""

from labqc.daemon.reports.document import Tone
from labqc.daemon.reports.drawing import canvas

COLOURS = {
    Tone.PLAIN: canvas.INK,
    Tone.NOTE: canvas.MUTED,
    Tone.KEY: canvas.DATA,
    Tone.GOOD: canvas.GOOD,
    Tone.WARNING: canvas.WARNING_TEXT,
    Tone.ACTION: canvas.ACTION,
}
TINTS = {Tone.KEY: "#eef4fb", Tone.GOOD: "#edf7f1", Tone.WARNING: "#fdf5e6", Tone.ACTION: "#fcefef"}
