"""`--help` in the words of a lab: no Python types, and no bounds that only guard the database."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_KINDS = {"<str>": "TEXT", "<int>": "N", "<float>": "NUMBER", "<path>": "PATH", "<bool>": ""}
_NO_REAL_BOUND = 10**6


def use_plain_help(app: typer.Typer) -> None:
    """For the app and every command under it."""
    app.info.cls = _Group
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance is not None:
            use_plain_help(group.typer_instance)


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _reword(self, ctx)
        super().format_help(ctx, formatter)


class _Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _reword(self, ctx)
        super().format_help(ctx, formatter)


def _reword(command: Any, ctx: Any) -> None:
    """Only once help is asked for, so that it cannot change how arguments are read."""
    for parameter in command.get_params(ctx):
        if not hasattr(parameter, "display_type"):  # an older Typer has plain words already
            continue
        kind = parameter.display_type(ctx).replace(" range>", ">")
        if kind.startswith("<list["):
            kind = f"<{kind.removeprefix('<list[').removesuffix(']>')}>"
        words = _KINDS.get(kind, kind.strip("<>"))
        if parameter.param_type_name == "argument" and kind in _KINDS:
            words = ""  # its name says it
        parameter.display_type = lambda _, words=words: words
        if (parameter.max or 0) > _NO_REAL_BOUND:
            parameter.min = parameter.max = None
