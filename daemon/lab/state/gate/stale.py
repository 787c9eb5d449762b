"""The gate does not answer from points that are being folded again."""

from collections.abc import Collection, Iterable, Iterator

from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.examination import Examination
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.storage.qc.refolds import Unfinished
from labqc.storage.qc.versions import timelines


def of_unfinished_refolds(
    question: Question, unfinished: Collection[Unfinished], duties: Iterable[Duty]
) -> Iterator[Reason]:
    """Also for lanes that have no duty: it may be only for want of their sets."""
    if not unfinished:
        return
    stale = timelines(question.tx, {each.series_id for each in unfinished})
    # A run's signals hang on all series of its group.
    groups = {each.group for each in unfinished}
    groups.update(v.plan.group or "" for timeline in stale.values() for v in timeline.versions)
    for duty in duties:
        for lane in question.possible_lanes(duty):
            own_groups = {v.plan.group for v in lane.timeline.versions if v.plan.group}
            if lane.series.id in stale or own_groups & groups:
                text = (
                    "its charts are being worked out again after a change in their past. Ask "
                    "again shortly; if no daemon or import is running, start `labqc run`"
                )
                yield lane.reason("recomputing", text)._replace(provisional=True)


def half_folded(
    question: Question, unfinished: Collection[Unfinished], examined: Iterable[Examination]
) -> set[str]:
    """The controls whose check of the time asked may be among the sets that a refold has yet to
    make. What their sets say of that time was never true."""
    until = {each.series_id: each.until for each in unfinished if each.since <= question.at}
    found = set()
    for each in examined if until else ():
        for lane in question.possible_lanes(each.duty):
            if lane.series.id in until and (
                each.check is None or each.check.start.time <= until[lane.series.id]
            ):
                found |= {each.duty.control.name, lane.series.control}
    return found
