"""What became of a batch of results."""

from dataclasses import dataclass, field

from labqc.alerts.changes import Change
from labqc.daemon.reading.items import Reject
from labqc.storage.qc.results import StoredResult


@dataclass
class BatchOutcome:
    """When a caller holds this, all of it is on disk."""

    source: str
    stored: list[StoredResult] = field(default_factory=list)
    repeated: list[StoredResult] = field(default_factory=list)  # as they were first stored
    rejects: list[Reject] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
