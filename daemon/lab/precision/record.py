"""A stored estimate as a JSON record. Showing one needs none of the statistics."""

import json
from typing import Any

from labqc.daemon.config.times import iso
from labqc.storage.qc.estimates import StoredEstimate
from labqc.storage.qc.series import Series


def estimate_record(series: Series, stored: StoredEstimate) -> dict[str, Any]:
    times = {"time": iso(stored.time), "since": iso(stored.since), "until": iso(stored.until)}
    return {**series.record(), **times, "sets": stored.sets, **json.loads(stored.detail)}
