"""What is known of each channel across restarts, and among the daemons that share a database."""

from collections.abc import Collection
from dataclasses import astuple, dataclass, fields

from sqlalchemy import Boolean, Column, Connection, Table, Text, select

from labqc.storage.bulk import insert_rows
from labqc.storage.schema import Time, metadata


@dataclass(frozen=True)
class ChannelState:
    channel: str
    holder: str | None = None  # the node that alone may send, until `held_until`
    held_until: float = 0.0
    last_message: float | None = None
    not_before: float = 0.0  # as the service asked with Retry-After
    failing_since: float | None = None
    error: str | None = None
    faulted: bool = False  # whether the failure has been raised as a fault


channel_states = Table(
    "channel_states",
    metadata,
    Column("channel", Text, primary_key=True),
    Column("holder", Text),
    Column("held_until", Time, nullable=False),
    Column("last_message", Time),
    Column("not_before", Time, nullable=False),
    Column("failing_since", Time),
    Column("error", Text),
    Column("faulted", Boolean, nullable=False),
)

node_channels = Table(
    "node_channels",
    metadata,
    Column("node", Text, primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("seen", Time, nullable=False),
)

_CHANGING = tuple(field.name for field in fields(ChannelState) if field.name != "channel")


def channel_state(tx: Connection, channel: str) -> ChannelState:
    row = tx.execute(select(channel_states).where(channel_states.c.channel == channel)).first()
    return ChannelState(*row) if row else ChannelState(channel)


def save_channel_state(tx: Connection, state: ChannelState) -> None:
    insert_rows(tx, channel_states, [astuple(state)], update=_CHANGING)


def faulted_channels(tx: Connection) -> set[str]:
    return set(tx.scalars(select(channel_states.c.channel).where(channel_states.c.faulted)))


def declare_channels(tx: Connection, node: str, channels: Collection[str], now: float) -> None:
    """Say which channels are in this node's config."""
    tx.execute(node_channels.delete().where(node_channels.c.node == node))
    insert_rows(tx, node_channels, [(node, channel, now) for channel in channels])


def declared_channels(tx: Connection, since: float) -> set[str]:
    return set(tx.scalars(select(node_channels.c.channel).where(node_channels.c.seen >= since)))
