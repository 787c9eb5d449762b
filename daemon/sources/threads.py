"""The sources that poll or are wired to an instrument, each as a loop for a thread of its own."""

import threading
from collections.abc import Callable
from functools import partial

from labqc.daemon.lab.lab import Lab
from labqc.daemon.sources import folder, sql
from labqc.daemon.sources.wired import serving

_LOOPS = {
    "folder": folder.run,
    "sql": sql.run,
    "astm": serving.run,
    "hl7": serving.run,
    "lines": serving.run,
}


def source_loops(lab: Lab) -> dict[str, Callable[[threading.Event], None]]:
    """By the name for its thread. Each runs until its event is set."""
    return {
        f"source {name}": partial(_LOOPS[source.type], lab, name)
        for name, source in lab.config.sources.items()
        if source.type in _LOOPS
    }
