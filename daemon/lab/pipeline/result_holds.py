"""The holds of results that are stored, but that no chart can vouch for."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.alerts.settings import duration_text
from labqc.daemon.lab.pipeline.misfiling import Homes, has_level_limits
from labqc.rules.charting.single import is_far_out
from labqc.rules.values import is_censored
from labqc.storage.qc.holds import (
    Hold,
    Kind,
)
from labqc.storage.qc.results import StoredResult, find_results, sent_id_of
from labqc.storage.qc.series import Series


def result_hold(
    kind: Kind, series: Series, result: StoredResult, text: str, *, far_out: bool
) -> Hold:
    return Hold(
        id=0,
        kind=kind,
        control=series.control,
        analyte=series.analyte,
        lot=series.lot,
        instrument=result.instrument,
        time=result.received if result.ahead else result.time,
        far_out=far_out,
        text=text,
        result_id=result.id,
    )


def orphan(ledger: Ledger, series: Series, result: StoredResult) -> Hold:
    """Its value is on the chart, which judges it. But the result that it meant to replace
    stands."""
    wanted = sent_id_of(result.corrects or "")
    recent = find_results(ledger.tx, series_ids=[series.id], until=result.time + 86400, limit=200)
    ids = {
        found.result.sent_id.casefold(): found.result.sent_id
        for found in recent
        if not found.result.corrects
    }
    near = get_close_matches(wanted.casefold(), ids, n=1)
    hint = f" (is it {ids[near[0]]}?)" if near else ""
    if wanted in ids.values():
        hint = " of that time and instrument"
    text = (
        f"result {result.sent_id} corrects {wanted}{hint}, which has not come. Send that, or "
        "exclude the correction"
    )
    return result_hold("orphan", series, result, text, far_out=False)


def dated_ahead(
    results: Sequence[StoredResult], stored: Mapping[int, Series], changes: list[Change]
) -> Iterator[Hold]:
    """They hold from their arrival. Their chart raises the action, if there is one."""
    ahead = [result for result in results if result.ahead]
    if not ahead:
        return
    failed: set[int] = set()
    for change in changes:
        for _, new in change.pairs:
            if new is not None:
                plan = change.timeline.plan(new.version)
                failed.update(entry.id for entry in (new.used if new.failed(plan) else ()))
                censored = [entry for entry in new.used if is_censored(entry.value)]
                far_out = [entry for entry in censored if is_far_out(entry.value, plan)]
                failed.update(entry.id for entry in far_out + new.far_out(plan))
    for result in ahead:
        text = (
            f"result {result.sent_id} is dated {duration_text(result.time - result.received)} "
            "after it arrived. Set the sender's clock or time zone, and check again"
        )
        yield result_hold(
            "ahead", stored[result.series_id], result, text, far_out=result.id in failed
        )


def misfiled(
    homes: Homes,
    results: Sequence[StoredResult],
    stored: Mapping[int, Series],
    changes: list[Change],
) -> Iterator[Hold]:
    """Results in a series with no limits, which would fail in the one that they may be meant
    for."""
    unlimited = {
        change.series.id
        for change in changes
        if not has_level_limits(change.timeline.versions[-1].plan)
    }
    for result in results if unlimited else ():
        series = stored[result.series_id]
        if series.id in unlimited and homes.far_out(result.value, *series.names):
            text = (
                f"result {result.sent_id} = {result.value} has a missing or unknown lot or "
                "instrument, so it has no limits of its own. Correct or exclude it"
            )
            yield result_hold("misfiled", series, result, text, far_out=True)
