"""Uncertainties in words, and as parts of a document."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from labqc.daemon.config.times import local
from labqc.daemon.lab.uncertainty.levels import Statement
from labqc.daemon.lab.uncertainty.record import Line, Part, Uncertainty, in_per_cent
from labqc.daemon.reports.document import Block, Paragraph, Table, Tone
from labqc.daemon.reports.formatting import beside, figure
from labqc.rules.uncertainty.budget import rounded_up
from labqc.rules.values import plain

METHOD = "U = 2 √(u(Rw)² + u(bias)²), for about 95 %, and is rounded up."
SOURCES = {
    "reference": "its reference",
    "references": "reference materials",
    "proficiency": "proficiency tests",
    "recoveries": "recoveries",
}
PARTS: dict[Part, str] = {"u_rw": "u(Rw)", "u_bias": "u(bias)", "other": "other"}
_MOST_NAMED = 8
_MOST_REMARKS = 30


class BudgetRow(NamedTuple):
    """A part is named on its first row only, and so is what several terms rest on."""

    part: str
    term: str
    u: str
    percent: str
    share: str
    basis: str


def quoted(uncertainty: float | None) -> str:
    return "" if uncertainty is None else rounded_up(uncertainty)


def level_text(found: Uncertainty) -> str:
    return "" if found.level is None else beside(found.level, 10 * (found.U or found.u_rw or 0))


def reported_as(found: Uncertainty) -> str:
    if found.replicates is None:
        return ""
    if found.days != 1:
        return f"the mean of {found.replicates} on each of {found.days} days"
    return "one result" if found.replicates == 1 else f"the mean of {found.replicates}"


def budget_rows(found: Uncertainty) -> list[BudgetRow]:
    rows = []
    before: Line | None = None
    for line in found.budget:
        rows.append(
            BudgetRow(
                part="" if before and before.part == line.part else PARTS[line.part],
                term=line.name,
                u=figure(line.u, 3),
                percent=_amount(figure(in_per_cent(line.u, found.level), 2), "%"),
                share="" if line.share is None else f"{100 * line.share:.0f} %",
                basis="" if before and before.basis == line.basis else line.basis,
            )
        )
        before = line
    return rows


def ranges_text(statement: Statement) -> str:
    """The short form that a lab can put in its scope."""
    short, unit = statement.two_ranges, statement.series.unit
    if short is None:
        if len({each.replicates for _, each in statement.levels if each.U}) > 1:
            return "The controls differ in replicates; state those of a reported result."
        return "Two levels with a figure are needed to span a range."
    return (
        f"U is {_amount(quoted(short.absolute), unit)} up to "
        f"{_amount(plain(short.crossover, 2), unit)}, and {quoted(100 * short.relative)} % of the "
        "result above."
    )


def overview(statements: Sequence[Statement], *, compact: bool = False) -> list[Block]:
    """A row for each series that has any figure; then the ranges, and why U is missing."""
    rows = [
        [
            each.series.label,
            each.series.unit,
            each.own.sets,
            level_text(each.own),
            figure(each.own.u_rw, 3),
            figure(each.own.u_bias, 3),
            quoted(each.own.U),
            quoted(each.own.U_percent),
            reported_as(each.own),
            SOURCES.get(each.own.bias_from or ""),
        ]
        for each in statements
        if each.own.budget
    ]
    header = ["series", "unit", "sets", "level", "u(Rw)", "u(bias)", "U", "U %", "for", "bias from"]
    ranges = {
        "; ".join(series.label for series, _ in each.levels): ranges_text(each)
        for each in statements
        if each.two_ranges
    }
    tables = [
        Table(header, rows, compact=compact),
        Table(["controls", "in two ranges"], list(ranges.items()), "By level"),
    ]
    return [*(table for table in tables if table.rows), *_remarks(statements)]


def details(statement: Statement, zone: tzinfo) -> list[Block]:
    """One series' figure with its budget."""
    found, unit = statement.own, statement.series.unit
    if found.U is None:
        blocks: list[Block] = [Paragraph(f"No uncertainty: {found.reason}.", Tone.NOTE)]
    else:
        relative = f" ({quoted(found.U_percent)} % relative)" if found.U_percent else ""
        text = (
            f"U = {_amount(quoted(found.U), unit)}{relative} with k = {found.k}, "
            f"for {reported_as(found)} at {_amount(level_text(found), unit)}."
        )
        blocks = [Paragraph(text, Tone.KEY)]
    if not found.budget:
        return blocks
    header = ["part", "term", f"u, {unit}" if unit else "u", "relative", "share", "from"]
    sums = (("u(Rw)", found.u_rw), ("u(bias)", found.u_bias), ("combined, u_c", found.u_c))
    stated = "; ".join(f"{name} = {figure(u, 3)}" for name, u in sums if u is not None)
    period = f"The sets are of {local(found.since, zone)[:10]} to {local(found.until, zone)[:10]}."
    return [
        *blocks,
        Table(header, budget_rows(found), "Uncertainty budget"),
        Paragraph(
            " ".join(filter(None, [stated and f"{stated}.", period, *found.notes])), Tone.NOTE
        ),
    ]


def by_level(statement: Statement) -> list[Block]:
    if not statement.levels:
        return []
    rows = [
        [series.label, level_text(each), quoted(each.U) or "none", quoted(each.U_percent)]
        for series, each in statement.levels
    ]
    table = Table(["control", "level", "U", "U %"], rows, "By level")
    return [table, Paragraph(ranges_text(statement))]


def at_levels(statements: Sequence[Statement], levels: Sequence[float]) -> Table:
    """The controls of one method give the same answers, so those are listed once."""
    rows = {}
    for each in statements:
        names = "; ".join(series.label for series, _ in each.levels) or each.series.label
        for found in map(each.at, levels):
            rows[names, found["level"]] = [
                names,
                plain(found["level"]),
                quoted(found["U"]) or "none",
                quoted(found["U_percent"]),
                "beyond the controls' levels" if found["extrapolated"] else None,
            ]
    return Table(["from", "level", "U", "U %", "note"], list(rows.values()), "At other levels")


def _remarks(statements: Sequence[Statement]) -> list[Block]:
    """Each reason and caution once, with the series that it holds for."""
    reasons, notes = defaultdict(list), defaultdict(list)
    for each in statements:
        if each.own.reason:
            reasons[each.own.reason].append(each.series.label)
        else:
            for note in each.own.notes:
                notes[note].append(each.series.label)
    texts = [f"No U for {_listed(labels)}: {reason}." for reason, labels in reasons.items()]
    texts += [f"{_listed(labels)}: {note}" for note, labels in notes.items()]
    if len(texts) > _MOST_REMARKS:
        more = len(texts) - _MOST_REMARKS
        texts[_MOST_REMARKS:] = [f"And {more} more remarks, which each series' own budget shows."]
    return [Paragraph(text, Tone.NOTE) for text in texts]


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return "; ".join(labels[:_MOST_NAMED]) + more


def _amount(number: str, unit: str | None) -> str:
    return f"{number} {unit}" if number and unit else number
