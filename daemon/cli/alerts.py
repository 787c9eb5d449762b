"""`labqc alerts`: try the channels, see what was sent, and deal with what was not."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, Reason
from labqc.daemon.cli.output import print_json, print_records, print_table, remark
from labqc.daemon.errors import NotFoundError, UsageError

if TYPE_CHECKING:
    from labqc.daemon.config.model import Config
    from labqc.daemon.lab import Lab

commands = typer.Typer()
alerts = typer.Typer(help="Try the channels, list alerts, resend them.", no_args_is_help=True)
commands.add_typer(alerts, name="alerts")

OneChannel = Annotated[str | None, typer.Option(metavar="NAME", help="Only this channel.")]
Numbers = Annotated[
    list[int] | None,
    typer.Argument(metavar="[ALERT]...", help="Numbers from `labqc alerts list`. Default: all."),
]


class Status(StrEnum):
    PENDING = "pending"
    FAILED = "failed"
    SENT = "sent"


@alerts.command("test")
def send_test(
    channels: Annotated[
        list[str] | None, typer.Argument(metavar="[CHANNEL]...", help="Default: all.")
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Send a test alert, and show what each channel answered."""
    import time

    from labqc.alerts.delivery.trial import try_channels
    from labqc.daemon.config.load import load_config

    settings = load_config(config)
    if not settings.channels:
        raise UsageError(f"{config} has no channels; add a [channels.NAME] table")
    chosen = {n: settings.channels[_known(n, settings)] for n in channels or settings.channels}
    trials = try_channels(chosen, time.time(), settings.http.link_base, settings.timezone)
    print_records((vars(trial) for trial in trials), as_json, "channel", "outcome", "answer")
    if any(trial.outcome != "sent" for trial in trials):
        sys.exit(1)


@alerts.command("list")
def list_alerts(
    status: Annotated[list[Status] | None, typer.Option(help="Only in this state.")] = None,
    channel: OneChannel = None,
    limit: Annotated[int, typer.Option(min=0, max=10**9, help="The newest; 0 for all.")] = 50,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show how each alert stands with each of its channels."""
    import json

    from labqc.daemon.lab import open_lab
    from labqc.daemon.times import iso, local
    from labqc.storage.alerting.outbox import backlog, find_deliveries

    with open_lab(config) as lab, lab.db.read() as tx:
        found = find_deliveries(tx, list(status or Status), channel, limit or None)
        unsent = backlog(tx)
    records = [
        {
            "alert": row.alert_id,
            "time": iso(alert["time"]),
            "channel": row.channel,
            "status": row.status,
            "attempts": row.attempts,
            "sent": iso(row.sent),
            "error": row.error,
            **{key: alert[key] for key in ("id", "incident", "event", "text")},
        }
        for row in found
        for alert in [json.loads(row.body)]
    ]
    if as_json:
        print_json(records)
        return
    columns = "alert", "time", "channel", "status", "attempts", "error", "text"
    shown = (record | {"time": local(record["time"], lab.config.timezone)} for record in records)
    print_table(columns, ([record[key] for key in columns] for record in shown))
    for name, counts in sorted(unsent.items()):
        remark(f"{name}: {counts.pending} pending, {counts.failed} failed")


@alerts.command()
def resend(
    numbers: Numbers = None,
    channel: OneChannel = None,
    to: Annotated[
        str | None, typer.Option(metavar="NAME", help="Send them by this channel instead.")
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the audit trail.")] = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Queue failed alerts again. The daemon sends them."""
    from labqc.alerts.delivery.failed import resend_failed
    from labqc.daemon.lab import open_lab

    with open_lab(config) as lab:
        if to is not None:
            _known(to, lab.config)
        failed = _failed(lab, numbers, channel)
        for name in sorted(set(failed) - set(lab.config.channels)) if to is None else ():
            raise UsageError(f"{name} has left the config; add --channel {name} --to ANOTHER")
        with lab.db.write() as tx:
            for name, alert_ids in failed.items():
                resend_failed(tx, name, alert_ids, to or name, lab.clock(), _who(by), reason)
    for name, alert_ids in failed.items():
        remark(f"{len(alert_ids)} alert(s) queued for {to or name}")


@alerts.command()
def discard(
    reason: Reason,
    numbers: Numbers = None,
    channel: OneChannel = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Give up on failed alerts. They stay in their incidents' record."""
    from labqc.alerts.delivery.failed import discard_failed
    from labqc.daemon.lab import open_lab

    if not reason.strip():
        raise UsageError("--reason is empty; say why, for the audit trail")
    with open_lab(config) as lab:
        failed = _failed(lab, numbers, channel)
        with lab.db.write() as tx:
            for name, alert_ids in failed.items():
                discard_failed(tx, name, alert_ids, lab.clock(), _who(by), reason)
    for name, alert_ids in failed.items():
        remark(f"{len(alert_ids)} alert(s) discarded for {name}")


def _failed(lab: "Lab", numbers: list[int] | None, channel: str | None) -> dict[str, list[int]]:
    """The numbers of the chosen failed alerts, by channel."""
    from labqc.storage.alerting.outbox import find_deliveries

    with lab.db.read() as tx:
        rows = find_deliveries(tx, ["failed"], channel)
    if channel is not None and not rows:
        _known(channel, lab.config)
    for number in sorted(set(numbers or ()) - {row.alert_id for row in rows}):
        raise NotFoundError(f"alert {number} has not failed; see labqc alerts list --status failed")
    failed: dict[str, list[int]] = {}
    for row in rows:
        if not numbers or row.alert_id in numbers:
            failed.setdefault(row.channel, []).append(row.alert_id)
    if not failed:
        remark("no alert has failed")
    return failed


def _known(name: str, config: "Config") -> str:
    from labqc.daemon.config.catalog import near

    if name not in config.channels:
        raise UsageError(f"there is no channel {name}{near(name, config.channels)}")
    return name


def _who(by: str | None) -> str:
    import getpass

    return by or getpass.getuser()
