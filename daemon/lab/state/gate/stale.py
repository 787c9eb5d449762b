"""The gate does not answer from points that are being folded again."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.storage.qc.refolds import unfinished_refolds
from labqc.storage.qc.versions import timelines


def of_unfinished_refolds(tx: Connection, duties: Iterable[Duty]) -> Iterator[Reason]:
    unfinished = unfinished_refolds(tx)
    if not unfinished:
        return
    stale = timelines(tx, {each.series_id for each in unfinished})
    # A run's signals hang on all series of its group.
    groups = {each.group for each in unfinished}
    groups.update(v.plan.group or "" for timeline in stale.values() for v in timeline.versions)
    for duty in duties:
        for lane in (*duty.own, *duty.unplaced):
            own_groups = {v.plan.group for v in lane.timeline.versions if v.plan.group}
            if lane.series.id in stale or own_groups & groups:
                text = (
                    "its charts are being worked out again after a change in their past. Ask "
                    "again shortly; if no daemon or import is running, start `labqc run`"
                )
                yield lane.reason("recomputing", text)._replace(provisional=True)
