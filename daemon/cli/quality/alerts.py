"""`labqc alerts`: try the channels, see what was sent, and deal with what was not."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, Reason, who
from labqc.daemon.cli.output import print_records, remark
from labqc.daemon.config.errors import UsageError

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

    from labqc.alerts.delivery.try_channels import try_channels
    from labqc.daemon.config.load import load_config
    from labqc.daemon.lab.actions.alerts import known_channel

    settings = load_config(config)
    if not settings.channels:
        raise UsageError(f"{config} has no channels; add a [channels.NAME] table")
    names = [known_channel(settings, name) for name in channels or settings.channels]
    chosen = {name: settings.channels[name] for name in names}
    replies = try_channels(chosen, time.time(), settings.http.link_base, settings.timezone)
    print_records((vars(reply) for reply in replies), as_json, "channel", "outcome", "answer")
    if any(reply.outcome != "sent" for reply in replies):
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

    from labqc.daemon.config.times import iso
    from labqc.daemon.lab.lab import open_lab
    from labqc.storage.alerting.outbox import backlog, find_deliveries

    with open_lab(config) as lab, lab.db.read() as tx:
        found = find_deliveries(tx, list(status or Status), channel, limit or None)
        unsent = backlog(tx)
    records = []
    for row in found:
        alert = json.loads(row.body)
        records.append(
            {
                "alert": row.alert_id,
                "time": iso(alert.get("time")),
                "channel": row.channel,
                "status": row.status,
                "attempts": row.attempts,
                "sent": iso(row.sent),
                "error": row.error,
                **{key: alert.get(key) for key in ("id", "incident", "event", "text")},
            }
        )
    columns = "alert", "time", "channel", "status", "attempts", "error", "text"
    print_records(records, as_json, *columns, zone=lab.config.timezone)
    if as_json:
        return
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
    from labqc.daemon.lab.actions import alerts as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        failed = actions.resend(lab, numbers or (), channel, to=to, by=who(by), reason=reason)
    _report(failed, f"queued for {to}" if to else "queued again")


@alerts.command()
def discard(
    reason: Reason,
    numbers: Numbers = None,
    channel: OneChannel = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Give up on failed alerts. They stay in their incidents' record."""
    from labqc.daemon.lab.actions import alerts as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        failed = actions.discard(lab, numbers or (), channel, who(by), reason)
    _report(failed, "discarded")


def _report(failed: dict[str, list[int]], done: str) -> None:
    lines = [f"{name}: {len(numbers)} alert(s) {done}" for name, numbers in failed.items()]
    remark("\n".join(lines) or "no alert has failed")
