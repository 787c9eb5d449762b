"""Users, API tokens and login sessions. No password, token or cookie is stored, only its hash."""

from typing import Literal, NamedTuple

from sqlalchemy import Column, Connection, ForeignKey, Table, Text, select

from labqc.storage.bulk import insert_rows
from labqc.storage.schema import Time, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

Kind = Literal["user", "token"]


def _accounts(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("key", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("role", Text, nullable=False),
        Column("hash", Text, nullable=False, unique=True),
        Column("made", Time, nullable=False),
    )


users, tokens = _accounts("users"), _accounts("tokens")
_TABLES: dict[Kind, Table] = {"user": users, "token": tokens}
_SEALED = {kind: SealedTable(table, Part(kind, changes=True)) for kind, table in _TABLES.items()}

sessions = Table(
    "sessions",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("user_key", Text, ForeignKey(users.c.key), nullable=False),
    Column("expires", Time, nullable=False),
)


class Account(NamedTuple):
    """A user or a token."""

    key: str  # the name, folded
    name: str
    role: str
    hash: str
    made: float


def save_account(tx: Connection, kind: Kind, account: Account) -> None:
    _SEALED[kind].save(tx, [account], update=("role", "hash"))


def delete_account(tx: Connection, kind: Kind, key: str) -> None:
    if kind == "user":
        delete_sessions_of(tx, key)
    _SEALED[kind].delete(tx, _TABLES[kind].c.key == key)


def accounts(tx: Connection, kind: Kind) -> list[Account]:
    return list(map(Account._make, tx.execute(select(_TABLES[kind]).order_by("key"))))


def account_by_key(tx: Connection, kind: Kind, key: str) -> Account | None:
    row = tx.execute(select(_TABLES[kind]).where(_TABLES[kind].c.key == key)).first()
    return None if row is None else Account._make(row)


def has_users(tx: Connection) -> bool:
    return tx.scalar(select(users.c.key).limit(1)) is not None


def token_by_hash(tx: Connection, digest: str) -> Account | None:
    row = tx.execute(select(tokens).where(tokens.c.hash == digest)).first()
    return None if row is None else Account._make(row)


def add_session(tx: Connection, digest: str, user_key: str, now: float, expires: float) -> None:
    tx.execute(sessions.delete().where(sessions.c.expires <= now))
    insert_rows(tx, sessions, [(digest, user_key, expires)])


def user_of_session(tx: Connection, digest: str, now: float) -> Account | None:
    query = select(users).join(sessions).where(sessions.c.hash == digest, sessions.c.expires > now)
    row = tx.execute(query).first()
    return None if row is None else Account._make(row)


def delete_session(tx: Connection, digest: str) -> None:
    tx.execute(sessions.delete().where(sessions.c.hash == digest))


def delete_sessions_of(tx: Connection, user_key: str) -> None:
    tx.execute(sessions.delete().where(sessions.c.user_key == user_key))
