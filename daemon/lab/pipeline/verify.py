"""Check the log against its seals, then fold it again and compare with what is stored."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import msgspec
from sqlalchemy import Connection

from labqc.rules.history.fold import Head, fold
from labqc.rules.runs.fold import GroupState, fold_runs
from labqc.storage.bulk import to_json
from labqc.storage.database import Database
from labqc.storage.integrity import damage
from labqc.storage.qc import results, sets
from labqc.storage.qc.refolds import unfinished_refolds
from labqc.storage.qc.runs import Group, day_states
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.usage import usage_in_log, usage_of
from labqc.storage.qc.versions import series_of_groups, timelines
from labqc.storage.seals.chain import Head as ChainHead
from labqc.storage.seals.checking import check_chain

_UNREADABLE = (ValueError, TypeError, LookupError, ArithmeticError, msgspec.MsgspecError)


@dataclass
class Verification:
    series: int = 0
    results: int = 0
    sets: int = 0
    problems: list[str] = field(default_factory=list)
    recomputing: list[str] = field(default_factory=list)  # and so not compared
    head: str | None = None  # of the chain
    sealed_since: float | None = None


def verify(db: Database, heads: Collection[ChainHead] = ()) -> Verification:
    """It reads one snapshot, so it can run beside the daemon. `heads` were noted earlier."""
    found = Verification()
    with db.read() as tx:
        if damaged := damage(tx):
            return Verification(problems=damaged)
        chain = check_chain(tx, heads)
        found.problems += chain.problems
        found.head, found.sealed_since = str(chain.head), chain.began
        found.results, highest = results.count_results(tx)
        if highest != found.results:
            found.problems.append(f"{highest - found.results} of {highest} results are missing")
        unfinished = unfinished_refolds(tx)
        stale = {each.series_id for each in unfinished}
        for series in all_series(tx):
            found.series += 1
            if series.id in stale:
                found.recomputing.append(series.label)
                continue
            try:
                problems = list(_compare(tx, series, found))
            except _UNREADABLE as error:
                problems = [f"its log cannot be read: {error!r}"]
            found.problems += [f"{series.label}: {problem}" for problem in problems]
        for name, members in series_of_groups(tx).items():
            if stale.intersection(members) or any(each.group == name for each in unfinished):
                found.recomputing.append(f"group {name}")
                continue
            try:
                problems = list(_compare_runs(tx, Group.load(tx, name)))
            except _UNREADABLE as error:
                problems = [f"its runs cannot be read: {error!r}"]
            found.problems += [f"group {name}: {problem}" for problem in problems]
    return found


def _compare(tx: Connection, series: Series, found: Verification) -> Iterator[str]:
    timeline = timelines(tx, [series.id])[series.id]
    folded = fold(results.entries(tx, series.id), timeline, Head(), {})
    found.sets += len(folded.sets)
    if folded.learned:
        yield "its baseline is complete, but no limits are stored for it"
    stored = {row.key: row for row in sets.set_rows(tx, series.id)}
    for judged in folded.sets.values():
        row = stored.pop(sets.set_key(series.id, judged.name), None)
        if row is not None and row.run_signals:  # `_compare_runs` checks these
            judged = judged.in_its_run(
                tuple(row.run_signals.split()), timeline.plan(judged.version)
            )
        if row is None:
            yield f"set {judged.name} is in the log but not stored"
        elif difference := _difference(row, sets.set_row(series.id, judged)):
            yield f"set {judged.name}: {difference}"
    for row in stored.values():
        yield f"set {row.name} is stored but not in the log"
    if folded.head != series.head:
        yield "its chart state differs from the log"
    if set(usage_of(tx, [series.id])) != usage_in_log(tx, series.id):
        yield "the instruments that have fed it differ from the log"


def _compare_runs(tx: Connection, group: Group) -> Iterator[str]:
    members = group.members(tx)
    folded = fold_runs(group.name, members, GroupState())
    for member in (each for each in members if each.plan.group == group.name):
        signals = folded.signals.get((member.series, member.set), ())
        if signals != member.run_signals:
            has, should = (" ".join(names) or "none" for names in (member.run_signals, signals))
            yield (
                f"{group.series[member.series].label}, set {member.set}: its run's signals are "
                f"{has}, the log gives {should}"
            )
    if folded.days != day_states(tx, group.name):
        yield "the state of its runs differs from the log"


def _difference(row: Sequence[object], expected: Sequence[object]) -> str | None:
    for column, has, should in zip(sets.sets.columns, row, expected, strict=True):
        if has != should and column.name == "detail":
            # What an earlier release wrote lacks the fields that were added since.
            if to_json(sets.decode_set(str(has))) != should:
                return "it differs from the log"
        elif has != should:
            return f"{column.name} is {has}, the log gives {should}"
    return None
