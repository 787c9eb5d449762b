"""Post a release: the gate's answer for a sample, kept so that it can be recalled."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.scheduling import record_schedule
from labqc.daemon.lab.state.gate.answer import Gate, gate
from labqc.daemon.lab.state.selection import Selection
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.bulk import to_json
from labqc.storage.qc.releases import Release, State, add_release, find_releases, save_recalls

LONGEST_NAME = 200


def post_release(
    lab: Lab,
    sample: str,
    selection: Selection,
    times: Sequence[float] | None,
    by: str,
    override: str | None = None,
) -> Release:
    """A no is stored too. `override` is a manager's reason for releasing all the same.

    `times` are those that the sample's time may mean; each gets a row, so that a failure near
    either recalls it. Posting the same again while its release stands gives that release.
    """
    by, sample = stated(by, "a name"), stated(sample, "the sample's name")
    if override is not None:
        override = stated(override, "the reason for the override")
    for name in (sample, *filter(None, asdict(selection).values())):
        if len(name) > LONGEST_NAME or not name.isprintable():
            raise UsageError(f"a name is one line of at most {LONGEST_NAME} characters")
    question = json.dumps(asdict(selection), ensure_ascii=False)
    with lab.db.write() as tx:
        now = lab.clock()
        times = times or [now]
        record_schedule(tx, lab.config, now)
        answer = gate(tx, lab.config, selection, times, now, thorough=override is not None)
        earlier = [each for each in find_releases(tx, sample=sample) if each.question == question]
        for standing in earlier:
            if (
                standing.state == "released"
                and standing.at == answer.at
                and (answer.release or standing.override)
            ):
                return standing
        overridden = override is not None and not answer.release
        state: State = "released" if answer.release or overridden else "held"
        asking = Gate(tx, lab.config, selection, now, thorough=True)
        grounds = {source for at in times for source in asking.grounds(at)} if overridden else ()
        rows = {
            at: add_release(
                tx,
                Release(
                    id=0,
                    sample=sample,
                    question=question,
                    at=at,
                    posted=now,
                    by=by,
                    override=override if overridden else None,
                    answer=to_json(answer.record()),
                    state=state,
                    overridden=to_json(sorted(grounds)),
                ),
            )
            for at in times
        }
        if state == "released":
            # An earlier time is no new measurement, and says nothing of the one that was recalled.
            ended = [each for each in earlier if each.state == "recalled" and each.at <= max(times)]
            save_recalls(tx, [each._replace(state="superseded") for each in ended])
        if overridden:
            entry = AuditEntry(
                time=now,
                by=by,
                action="release.overridden",
                subject=f"sample {sample}, {selection}",
                reason=override,
                before={"release": False, "reasons": [reason.text for reason in answer.reasons]},
                after={"release": True},
            )
            add_audit_entries(tx, entry)
    return rows[answer.at]
