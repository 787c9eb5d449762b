"""The sources that poll, each as a loop for a thread of its own."""

import threading
from collections.abc import Callable

from labqc.daemon.lab import Lab


def source_loops(lab: Lab) -> dict[str, Callable[[threading.Event], None]]:
    return {}
