"""Groups: the controls whose runs are judged together, with one budget and one incident."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from labqc.daemon.config.controls import ControlSettings
from labqc.rules.names import folded
from labqc.rules.signals import WESTGARD_RULES


def group_settings(controls: Mapping[str, ControlSettings], zone: str) -> dict[str, dict[str, Any]]:
    """What each control's plans take from its group. A control that needs none has no entry."""
    members: dict[str, list[str]] = defaultdict(list)
    for name, table in controls.items():
        if table.group or table.preset or _has_westgard_rules(table):
            members[folded(table.group or name)].append(name)
    found: dict[str, dict[str, Any]] = {}
    for group, names in members.items():
        panel = [controls[name] for name in names if controls[name].preset == "panel"]
        budgets = {table.false_alarms for table in panel if table.false_alarms is not None}
        if len(budgets) > 1:
            raise ValueError(
                f"the controls of the group {group} share one budget, but their false_alarms differ"
            )
        in_use = [table for table in panel if not table.retired] or panel
        shared: dict[str, Any] = {
            "group_series": sum(len(table.analytes) or 1 for table in in_use),
            "group_controls": len(in_use),
        }
        if budgets:
            shared["false_alarms"] = budgets.pop()
        for name in names:
            found[name] = {"group": group, "zone": zone}
            if controls[name].preset == "panel":
                found[name] |= shared
    return found


def _has_westgard_rules(table: ControlSettings) -> bool:
    tables = (table, *table.analytes.values())
    return any(name in WESTGARD_RULES for each in tables for name in each.rules)
