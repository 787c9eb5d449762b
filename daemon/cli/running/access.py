"""`user` and `token`: who may use the pages and the API."""

import getpass
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, who
from labqc.daemon.cli.output import print_records, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.roles import Role

commands = typer.Typer()
user = typer.Typer(help="Add, change and remove logins to the pages.", no_args_is_help=True)
token = typer.Typer(help="Add and remove API tokens.", no_args_is_help=True)
commands.add_typer(user, name="user")
commands.add_typer(token, name="token")

Name = Annotated[str, typer.Argument(help="As the audit trail is to show it.")]
_ROLES = (
    "A viewer reads; an operator also sends results and deals with incidents; a manager does all."
)
NewRole = Annotated[Role, typer.Option(help=_ROLES)]


@user.command("add")
def add_user(
    name: Name, role: NewRole = Role.VIEWER, by: By = None, config: ConfigPath = DEFAULT_CONFIG
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from labqc.daemon.lab.actions import access
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config, create=True) as lab:
        access.add_user(lab, name, role, _password(), who(by))
    remark(f"{name} can log in, as {role}. The pages and the API now need a login or a token.")


@user.command()
def password(name: Name, by: By = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Set a new password. It is asked for, or read from standard input."""
    from labqc.daemon.lab.actions import access
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config, existing=True) as lab:
        access.change_user(lab, name, role=None, password=_password(), by=who(by))
    remark(f"{name} has a new password, and is logged out everywhere.")


@user.command("role")
def change_role(
    name: Name,
    role: Annotated[Role, typer.Argument(help=_ROLES)],
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Give a user another role."""
    from labqc.daemon.lab.actions import access
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config, existing=True) as lab:
        access.change_user(lab, name, role=role, password=None, by=who(by))
    remark(f"{name} is now {role}, and is logged out everywhere.")


@user.command("remove")
def remove_user(name: Name, by: By = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Remove a user, at once. The audit trail keeps what they did."""
    _remove("user", name, by, config)


@user.command("list")
def list_users(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the users."""
    _list("user", config, as_json)


@token.command("add")
def add_token(
    name: Name, role: NewRole = Role.VIEWER, by: By = None, config: ConfigPath = DEFAULT_CONFIG
) -> None:
    """Make a token and print it. It cannot be shown again."""
    from labqc.daemon.lab.actions import access
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config, create=True) as lab:
        print(access.add_token(lab, name, role, who(by)))
    remark(f"It has the {role} role. Send it as `Authorization: Bearer TOKEN`.")


@token.command("remove")
def remove_token(name: Name, by: By = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Remove a token, at once."""
    _remove("token", name, by, config)


@token.command("list")
def list_tokens(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the tokens' names."""
    _list("token", config, as_json)


def _password() -> str:
    """Never from an argument, which other processes and the shell's history would see."""
    if not sys.stdin.isatty():
        if not (line := sys.stdin.readline().rstrip("\r\n")):
            raise UsageError("there is no terminal: give the password on standard input")
        return line
    typed = getpass.getpass("Password: ")
    if typed != getpass.getpass("Again: "):
        raise UsageError("the two passwords differ")
    return typed


def _remove(kind: Literal["user", "token"], name: str, by: str | None, config: Path) -> None:
    from labqc.daemon.lab.actions import access
    from labqc.daemon.lab.lab import open_lab
    from labqc.storage.admin.users import has_users

    with open_lab(config, existing=True) as lab:
        access.remove(lab, kind, name, who(by))
        remark(f"The {kind} {name} is removed.")
        with lab.db.read() as tx:
            if kind == "user" and not has_users(tx):
                closed = "nobody can log in, and labqc will not start again without one"
                effect = closed if lab.config.http.exposed else "on this machine no login is asked"
                remark(f"It was the last user: {effect}.")


def _list(kind: Literal["user", "token"], config: Path, as_json: bool) -> None:
    from labqc.daemon.lab.lab import open_lab
    from labqc.storage.admin.users import accounts

    with open_lab(config) as lab, lab.db.read() as tx:
        found = ({"name": a.name, "role": a.role, "since": iso(a.made)} for a in accounts(tx, kind))
        print_records(found, as_json, "name", "role", "since", zone=lab.config.timezone)
