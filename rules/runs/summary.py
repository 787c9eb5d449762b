"""What went wrong in a run, in one sentence that leads with the common cause."""

from collections.abc import Mapping, Sequence
from statistics import median

from labqc.rules.runs.common import FEWEST_ANALYTES
from labqc.rules.runs.grouping import Member

_NAMED = 3  # as many as a phone shows at a glance


def what_failed(
    members: Sequence[Member], failed: Sequence[Member], names: Mapping[int, str | None]
) -> str:
    """For one control's sets in a run. `names` has the analytes, by series."""
    worst = sorted(failed, key=lambda member: -abs(member.z or 0))[:_NAMED]
    furthest = ", ".join(_named(member, names[member.series]) for member in worst)
    if common := common_cause(members, failed):
        return f"{common}. Furthest out: {furthest}"
    if len(failed) == 1:
        return furthest
    rest = f" and {len(failed) - _NAMED} more" if len(failed) > _NAMED else ""
    return f"{len(failed)} of {len(members)} analytes failed: {furthest}{rest}"


def _named(member: Member, analyte: str | None) -> str:
    """One that lies near its centre has failed by its range, or with another level."""
    deviation = _deviation([member]) if abs(member.z or 0) >= 1 else None
    return " ".join(filter(None, (analyte, deviation))) or "its set"


def common_cause(members: Sequence[Member], failed: Sequence[Member]) -> str | None:
    """Such as "39 of 39 analytes low, median −30 %", if it failed as a whole."""
    judged = [member for member in members if member.z is not None]
    if len(judged) < FEWEST_ANALYTES:
        return None
    middle = median(member.z or 0 for member in judged)
    with_it = [member for member in judged if (member.z or 0) * middle > 0]
    as_a_whole = any(name.startswith("run.") for member in failed for name in member.run_signals)
    if not as_a_whole and 2 * sum(member in with_it for member in failed) <= len(judged):
        return None
    side = "high" if middle > 0 else "low"
    return f"{len(with_it)} of {len(judged)} analytes {side}, median {_deviation(judged)}"


def _deviation(members: Sequence[Member]) -> str:
    """Their median, in % of the centre. Where that is zero, in SD."""
    shares = [
        100 * (member.mean - float(centre)) / abs(float(centre))
        for member in members
        if member.mean is not None and (centre := member.plan.centre)
    ]
    size, unit = (median(shares), "%") if shares else (median(m.z or 0 for m in members), "SD")
    return f"{size:+.{0 if abs(size) >= 9.95 else 1}f} {unit}".replace("-", "−")
