"""Figures and times as the pages write them."""

from collections.abc import Callable
from typing import Any

from labqc.alerts.ledger import title
from labqc.alerts.settings import duration_text
from labqc.daemon.cli.limit_columns import LIMIT_COLUMNS, limit_cells
from labqc.daemon.cli.output import cell_text
from labqc.daemon.records import incident_record
from labqc.rules.plan import Plan
from labqc.rules.values import plain


def ago(now: float, moment: float | None) -> str:
    if moment is None:
        return "never"
    if abs(now - moment) < 60:
        return "just now"
    length = duration_text(abs(now - moment))
    return f"{length} ago" if moment < now else f"in {length}"


def _figure(value: float | None, digits: int = 6) -> str:
    return "" if value is None else plain(value, digits)


def _limit_cells(plan: Plan) -> dict[str, object]:
    return dict(zip(LIMIT_COLUMNS, limit_cells(plan), strict=True))


FILTERS: dict[str, Callable[..., Any]] = {
    "figure": _figure,
    "cell": cell_text,
    "limit_cells": _limit_cells,
    "about": title,
    "stage": lambda incident: incident_record(incident)["state"],
    "sentence": lambda text: text[:1].upper() + text[1:].removesuffix(".") + ".",
}
