"""Users, API tokens and logins."""

import hashlib
import hmac
import secrets
import threading
from unicodedata import normalize

from sqlalchemy import Connection

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.lab.actions.typed_text import FieldError, stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.roles import Role
from labqc.rules.names import folded
from labqc.storage.admin import users as stored
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.admin.users import Account, Kind

SHORTEST_PASSWORD = 8
LONGEST_NAME = 60
# A shift for those who act; a month for a viewer, which is what a wall screen is.
SESSION_SECONDS = {Role.VIEWER: 30 * 86400, Role.OPERATOR: 12 * 3600, Role.MANAGER: 12 * 3600}

_COST = "scrypt$32768$8$3"  # N, r and p. Each hash names its own, so they can be raised.
_NOBODY = f"{_COST}${'00' * 16}$"
_hashing = threading.Lock()  # each takes 32 MB and a core, which intake needs more


def add_user(
    lab: Lab, name: str, role: Role, password: str, by: str, *, keep_manager: bool = False
) -> None:
    """`keep_manager`, here and below, is for those with no shell to mend a lock-out from."""
    if keep_manager and role is not Role.MANAGER:
        with lab.db.read() as tx:
            if not _managers(tx):
                raise FieldError("role", "the first user must be a manager, who can add the others")
    _add(lab, "user", name, role, _new_hash(password), by)


def add_token(lab: Lab, name: str, role: Role, by: str) -> str:
    """The token, which cannot be shown again."""
    token = f"labqc_{secrets.token_urlsafe(32)}"
    _add(lab, "token", name, role, digest(token), by)
    return token


def change_user(
    lab: Lab,
    name: str,
    role: Role | None,
    password: str | None,
    by: str,
    *,
    keep_manager: bool = False,
) -> None:
    """Either change ends the user's logins."""
    by, hashed = stated(by, "a name"), None if password is None else _new_hash(password)
    with lab.db.write() as tx:
        old = _existing(tx, "user", name)
        if keep_manager and role not in (None, Role.MANAGER):
            _check_not_last_manager(tx, old)
        new = old._replace(role=str(role or old.role), hash=hashed or old.hash)
        stored.save_account(tx, "user", new)
        stored.delete_sessions_of(tx, old.key)
        after = {"role": new.role, "new_password": hashed is not None}
        entry = AuditEntry(lab.clock(), by, "user.changed", f"user {old.name}")
        add_audit_entries(tx, entry._replace(before={"role": old.role}, after=after))


def remove(lab: Lab, kind: Kind, name: str, by: str, *, keep_manager: bool = False) -> None:
    by = stated(by, "a name")
    with lab.db.write() as tx:
        old = _existing(tx, kind, name)
        if keep_manager and kind == "user":
            _check_not_last_manager(tx, old)
        stored.delete_account(tx, kind, old.key)
        subject, before = f"{kind} {old.name}", {"role": old.role}
        add_audit_entries(
            tx, AuditEntry(lab.clock(), by, f"{kind}.removed", subject, before=before)
        )


def log_in(lab: Lab, name: str, password: str) -> tuple[str, int] | None:
    """A session's secret and how many seconds it lasts, or None for a wrong name or password."""
    with lab.db.read() as tx:
        user = stored.account_by_key(tx, "user", folded(name)) if name.isprintable() else None
    # An unknown name costs the same work, so the time taken does not tell which names exist.
    known = user.hash if user else _NOBODY
    if not hmac.compare_digest(_hash(password, known.rpartition("$")[0]), known) or user is None:
        return None
    secret, seconds = secrets.token_urlsafe(32), SESSION_SECONDS[Role(user.role)]
    with lab.db.write() as tx:
        if stored.account_by_key(tx, "user", user.key) != user:
            return None  # removed or changed while the password was being checked
        now = lab.clock()
        stored.add_session(tx, digest(secret), user.key, now, now + seconds)
    return secret, seconds


def log_out(lab: Lab, secret: str) -> None:
    with lab.db.write() as tx:
        stored.delete_session(tx, digest(secret))


def digest(secret: str) -> str:
    """Enough for 256 random bits. Timing a look-up by it tells nothing of the secret."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _add(lab: Lab, kind: Kind, name: str, role: Role, hashed: str, by: str) -> None:
    by, name = stated(by, "a name", "by"), stated(name, f"the {kind}'s name", "name")
    # In the audit trail brackets mark a token, and two names stand for no person.
    reserved = "(" in folded(name) or folded(name) in ("config", "labqc")
    if len(name) > LONGEST_NAME or not name.isprintable() or reserved:
        raise FieldError(
            "name",
            f"a name is one line of at most {LONGEST_NAME} characters with no brackets, "
            'and not "config" or "labqc"',
        )
    with lab.db.write() as tx:
        if stored.account_by_key(tx, kind, folded(name)):
            raise FieldError("name", f"there is already a {kind} {name}")
        now = lab.clock()
        stored.save_account(tx, kind, Account(folded(name), name, role.value, hashed, now))
        add_audit_entries(
            tx, AuditEntry(now, by, f"{kind}.added", f"{kind} {name}", after={"role": role.value})
        )


def _managers(tx: Connection) -> list[Account]:
    return [user for user in stored.accounts(tx, "user") if user.role == Role.MANAGER]


def _check_not_last_manager(tx: Connection, user: Account) -> None:
    if _managers(tx) == [user]:
        raise FieldError("role", f"{user.name} is the last manager; make another user one first")


def _existing(tx: Connection, kind: Kind, name: str) -> Account:
    found = stored.account_by_key(tx, kind, folded(stated(name, f"the {kind}'s name")))
    if found is None:
        known = [account.name for account in stored.accounts(tx, kind)]
        raise NotFoundError(f"there is no {kind} {name}{near(name, known)}")
    return found


def _new_hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise FieldError("password", f"a password needs at least {SHORTEST_PASSWORD} characters")
    return _hash(password, f"{_COST}${secrets.token_hex(16)}")


def _hash(password: str, recipe: str) -> str:
    _, n, r, p, salt = recipe.split("$")
    typed = normalize("NFKC", password).encode(errors="replace")
    with _hashing:
        key = hashlib.scrypt(
            typed, salt=bytes.fromhex(salt), n=int(n), r=int(r), p=int(p), maxmem=2**28, dklen=32
        )
    return f"{recipe}${key.hex()}"
