"""What a correction does besides taking its original's place: it goes on record, and ends holds."""

from labqc.alerts.ledger import Ledger
from labqc.daemon.config.times import iso
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.holding import lift
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.holds import holds_of_results
from labqc.storage.qc.results import StoredResult, sent_id_of


def record_corrections(ledger: Ledger, admission: Admission, sender: str) -> str:
    """Returns who made them."""
    entries = []
    for result, original, reason in admission.corrections:
        series = admission.series[result.series_id]
        entries.append(
            AuditEntry(
                time=ledger.now,
                by=f"{result.operator}, by {sender}" if result.operator else sender,
                action="result.corrected",
                subject=f"{series.label}, result {sent_id_of(result.corrects or '')}",
                reason=reason,
                series_id=series.id,
                before=_shown(original) if original else None,
                after=_shown(result),
            )
        )
    add_audit_entries(ledger.tx, *entries)
    by = entries[0].by if entries else sender
    replaced = [each.original.id for each in admission.corrections if each.original]
    holds = holds_of_results(ledger.tx, replaced)
    orphans = holds_of_results(ledger.tx, [correction.id for correction in admission.awaited])
    lift(ledger, holds + [hold for hold in orphans if hold.kind == "orphan"], "a correction", by)
    return by


def _shown(result: StoredResult) -> dict[str, object]:
    return {"id": result.sent_id, "value": result.value, "time": iso(result.time)}
