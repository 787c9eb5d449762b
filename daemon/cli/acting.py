"""The lab for a command that may change the past."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from labqc.daemon.lab.lab import Lab, open_lab
from labqc.daemon.lab.pipeline.resuming import finish_refolds


@contextmanager
def acting_on(config: Path) -> Iterator[Lab]:
    """It finishes long refolds itself, since there may be no daemon to do so."""
    with open_lab(config) as lab:
        yield lab
        finish_refolds(lab)
