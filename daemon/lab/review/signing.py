"""A month's sign-offs, and whether the data is still what was signed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.review.facts import BEFORE, INCIDENTS, Facts, digest_of
from labqc.daemon.lab.review.months import Month
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.admin.sign_offs import SignOff, add_sign_off, sign_offs_of, signed_months
from labqc.storage.qc.periods import first_set_time
from labqc.storage.qc.series import all_series

MonthState = Literal["running", "unsigned", "signed", "changed"]

SHORT_DIGEST = 12  # so many of its first characters are shown, and are enough to sign with
_FIRST_MONTH = Month(1900, 1)


class DataChangedError(UsageError):
    """What was shown is no longer what is stored."""


@dataclass(frozen=True)
class MonthStanding:
    month: Month
    state: MonthState
    sign_offs: list[SignOff]  # oldest first
    changed: list[str]  # since the last sign-off, in words


def months_to_review(tx: Connection, config: Config, now: float) -> list[Month]:
    """Those with a set or a sign-off, the latest first."""
    zone = config.timezone
    months = set(map(Month.parse, signed_months(tx)))
    month = _FIRST_MONTH
    while (time := first_set_time(tx, month.start(zone))) is not None and time <= now:
        month = max(month, Month.of(time, zone))
        months.add(month)
        month = month.plus(1)
    return sorted(months, reverse=True)


def unsigned_months(tx: Connection, config: Config, now: float) -> list[Month]:
    signed = signed_months(tx)
    months = months_to_review(tx, config, now)
    return [m for m in months if str(m) not in signed and m.is_over(now, config.timezone)]


def month_standing(
    tx: Connection, config: Config, month: Month, now: float, parts: Mapping[str, str] | None = None
) -> MonthStanding:
    """`parts` are the month's digests, if they are at hand."""
    signed = sign_offs_of(tx, str(month))
    if not signed:
        over = month.is_over(now, config.timezone)
        return MonthStanding(month, "unsigned" if over else "running", [], [])
    changed = _changes(tx, signed[-1].parts, parts or Facts.of_month(tx, config, month).parts())
    return MonthStanding(month, "changed" if changed else "signed", signed, changed)


def sign(lab: Lab, month: Month, shown: str, by: str, comment: str) -> SignOff:
    """`shown` is the digest of the review that the signer has read."""
    by, comment = stated(by, "your name"), stated(comment, "a comment")
    config, shown = lab.config, shown.strip().lower()
    if not month.is_over(lab.clock(), config.timezone):
        raise UsageError(f"{month.name} is not over, so it cannot be signed yet")
    if len(shown) < SHORT_DIGEST:
        raise UsageError(f"give the review's digest, or its first {SHORT_DIGEST} characters")
    # Read outside the write lock, so that intake does not wait. Whatever comes in between is not
    # in the stored digest, and so shows as a change since the sign-off.
    with lab.db.read() as tx:
        parts = Facts.of_month(tx, config, month).parts()
    digest = digest_of(parts)
    if not digest.startswith(shown):
        raise DataChangedError(
            f"the data of {month.name} has changed since that review was shown, so nothing was "
            "signed; read it again"
        )
    with lab.db.write() as tx:
        for last in sign_offs_of(tx, str(month))[-1:]:
            if (last.digest, last.by, last.comment) == (digest, by, comment):
                return last  # a form that was sent twice
        signed = SignOff(str(month), lab.clock(), by, comment, digest, parts)
        add_sign_off(tx, signed)
        subject, after = f"review of {month}", {"digest": digest}
        add_audit_entries(
            tx, AuditEntry(signed.time, by, "review.signed", subject, comment, after=after)
        )
    return signed


def _changes(tx: Connection, signed: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    differing = {name for name in {*signed, *now} if signed.get(name) != now.get(name)}
    ids = [int(name) for name in differing - {INCIDENTS, BEFORE}]
    changed = [series.label for series in all_series(tx, ids)]
    if INCIDENTS in differing:
        changed.append("the incidents")
    if BEFORE in differing:
        changed.append("the figures of the month before")
    return changed
