"""Settings that come back bring their limits back.

A slip in the config, such as a lost `replicates = 2`, sets aside what was learned or approved. Once
the slip is mended, those limits hold again, and are not learned anew from what comes next.
"""

from collections.abc import Callable
from dataclasses import replace

from sqlalchemy import Connection

from labqc.rules.plan import EDITION, Plan
from labqc.storage.qc.versions import find_versions

Merge = Callable[[Plan, Plan, Plan], Plan]  # the plan in force, what was stated, what is now


def returning_plan(tx: Connection, series_id: int, stated: Plan, usual: Plan, merge: Merge) -> Plan:
    """The limits last in force under these settings, or `usual` if they did not come back."""
    history = find_versions(tx, [series_id])
    was: Plan | None = None
    found: tuple[Plan, Plan] | None = None
    left = approved_since = False
    for stored in history:
        was = stored.stated or was
        left = was is None or _basis(was) != _basis(stated)
        if was is not None and not left:
            found, approved_since = (stored.version.plan, replace(was, edition=EDITION)), False
        elif stored.origin == "approval":
            approved_since = True
    if found is None or not left:
        return usual
    in_force, stated_then = found
    # A person's later word stands wherever it still fits the settings.
    if in_force.unlearned or (approved_since and not usual.unlearned):
        return usual
    return merge(in_force, stated_then, stated)


def _basis(plan: Plan) -> object:
    """The settings from which limits follow."""
    return plan.limit_settings, plan.baseline, plan.routine, plan.panel
