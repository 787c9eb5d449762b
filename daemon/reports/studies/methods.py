"""`labqc study methods`."""

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.reports.document import Block, Cell, Paragraph, Table, Tone
from labqc.daemon.reports.formatting import beside, figure, plural
from labqc.daemon.reports.studies.inputs.known import Given, Known
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.methods_by_level import Compared, across_levels
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.methods import (
    Method,
    MethodComparison,
    Standing,
    Trueness,
    compare_methods,
)

_TONES = {
    Standing.BETTER: Tone.GOOD,
    Standing.WORSE: Tone.ACTION,
    Trueness.SIGNIFICANT: Tone.WARNING,
    Trueness.UNACCEPTABLE: Tone.ACTION,
}
_STANDINGS = {
    Standing.BETTER: "better",
    Standing.SAME: "not significantly worse",
    Standing.WORSE: "worse",
}


def study_methods(
    levels: list[Results], column: str, what: str, standard: str | None, given: Given
) -> Study:
    """`column` holds the methods, of which `standard` is A; `what` holds the labs or days."""
    study = Study("Comparison of two methods", "ISO 5725-6, clause 8")
    # Settled once, so that A is the same method at every level.
    names = list(dict.fromkeys(name for level in levels for name in level.labels[column]))
    name_a, name_b = _roles(names, standard, levels[0].source)
    overall = "s_R" if what == "lab" else "s_I"
    compared = []
    for level, known in zip(levels, given.at_each(levels), strict=True):
        parts = level.split(column)
        with level.blamed():
            methods = {name: _method(name, part, what) for name, part in parts.items()}
            if name_b not in methods:
                raise ValueError(f"there are no results of method {name_b}")
            a, b = methods.get(name_a or ""), methods[name_b]
            found = compare_methods(
                a,
                b,
                established=known.sigmas,
                reference=known.reference,
                detectable_bias=known.detectable_bias,
            )
        compared.append(Compared(level.level or "", a, b, known, found))
        roles = [("A", name_a, a), ("B", name_b, b)]
        records = {role: _record(name, each) for role, name, each in roles if each}
        record: dict[str, object] = {
            "a": records.get("A"),
            "b": records["B"],
            "precision": found.precision,
            "trueness": found.trueness,
        }
        rows = [
            [
                role,
                name,
                m.labs,
                f"{m.n:.3g}",
                beside(m.mean, m.s_big_r),
                figure(m.s_r),
                figure(m.s_big_r),
            ]
            for role, name, m in roles
            if m
        ]
        details: list[Block] = [
            Table(["role", column, plural(what), "n", "mean", "s_r", overall], rows),
            *_tables(found),
            _plot(level, column, what, name_b=name_b, known=known, a=a, b=b),
        ]
        tones = {_TONES.get(test.verdict) for test in found.precision}
        tones |= {_TONES.get(test.verdict) for test in found.trueness}
        tone = next((each for each in (Tone.ACTION, Tone.WARNING) if each in tones), Tone.GOOD)
        said = _conclusion(found, name_a, name_b, known)
        if a and not known.sigmas and round(a.n) != round(b.n):
            said.append(
                f"Overall precision is that of a {what}'s mean: "
                f"of {a.n:.3g} results for A, and of {b.n:.3g} for B."
            )
        study.add(level, record, details, said, tone)
    if len(levels) > 1:
        study.summary += across_levels(compared, levels[0].by or "", overall)
    if any(_cells_span_days(level, column, what) for level in levels):
        caution = (
            f"The results of one {what} come of several days, so s_r and its test include the "
            "variation between days. --between day keeps it apart."
        )
        study.conclusions.append(Paragraph(caution, Tone.WARNING))
    return study


def _cells_span_days(level: Results, column: str, what: str) -> bool:
    if not level.origins or what == "set":
        return False
    cells = list(zip(level.labels[column], level.labels[what], strict=True))
    days = [origin.day for origin in level.origins]
    return len(set(zip(cells, days, strict=True))) > len(set(cells))


def _roles(names: list[str], standard: str | None, source: str) -> tuple[str | None, str]:
    if len(names) > 2:
        raise InputError(
            f"{source} has {len(names)} methods, and two can be compared; "
            f"leave the others out, as with --exclude method={names[-1]}"
        )
    if standard is None:
        if len(names) == 1:
            return None, names[0]
        if sorted(name.upper() for name in names) != ["A", "B"]:
            raise UsageError(
                f"say which method is the standard one: --standard {' or '.join(names)}"
            )
        standard = "A"
    others = [name for name in names if name.casefold() != standard.casefold()]
    if len(others) != 1:
        raise UsageError(f"--standard {standard} must be one of two methods in {source}")
    return next((name for name in names if name != others[0]), standard), others[0]


def _method(name: str, part: Results, what: str) -> Method:
    try:
        return Method.of(part.values, part.labels[what], what)
    except ValueError as error:
        raise ValueError(f"method {name}: {error}") from None


def _record(name: str | None, method: Method) -> dict[str, object]:
    sds = {"s_r": method.s_r, "s_R": method.s_big_r}
    return {"method": name, "labs": method.labs, "n": method.n, "mean": method.mean, **sds}


def _verdict(verdict: Standing | Trueness) -> Cell:
    return Cell(verdict, _TONES.get(verdict, Tone.PLAIN))


def _tables(found: MethodComparison) -> list[Table]:
    precision = [
        [test.of, figure(test.ratio), figure(test.low), figure(test.high), _verdict(test.verdict)]
        for test in found.precision
    ]
    trueness = [
        [test.of, figure(test.difference), figure(test.limit), _verdict(test.verdict)]
        for test in found.trueness
    ]
    tables = [
        Table(["variance", "B / A", "lower limit", "upper limit", "B is"], precision, "Precision"),
        Table(["means", "difference", "limit", "verdict"], trueness, "Trueness"),
    ]
    return [table for table in tables if table.rows]


def _plot(
    level: Results,
    column: str,
    what: str,
    *,
    name_b: str,
    known: Known,
    a: Method | None,
    b: Method,
) -> Block:
    of_b = [name == name_b for name in level.labels[column]]
    cells = [
        f"B {lab}" if is_b else f"A {lab}"
        for is_b, lab in zip(of_b, level.labels[what], strict=True)
    ]
    order = sorted(range(len(cells)), key=lambda i: of_b[i])  # A's cells first
    heights = {
        "reference": known.reference,
        "mean of A": a.mean if a else None,
        "mean of B": b.mean,
    }
    return results_plot(
        level.only(order),
        [cells[i] for i in order],
        f"method and {what}",
        f"Results of each {what} by each method. Those of method B are green.",
        green={cell for cell, is_b in zip(cells, of_b, strict=True) if is_b},
        lines=[(y, name, Tone.NOTE) for name, y in heights.items() if y is not None],
    )


def _conclusion(found: MethodComparison, a: str | None, b: str, known: Known) -> list[str]:
    repeatability, overall = (_STANDINGS[test.verdict] for test in found.precision)
    other = f"method {a}" if a else "the standard method"
    said = [
        f"Beside {other}, method {b} is {repeatability} in repeatability "
        f"and {overall} in overall precision."
    ]
    subjects = {
        "B - A": f"The difference of method {b} from {other}",
        "A - reference": f"The bias of {other}",
        "B - reference": f"The bias of method {b}",
    }
    for test in found.trueness:
        verdict = str(test.verdict)
        if test.verdict is Trueness.SIGNIFICANT and known.detectable_bias:
            verdict += ", but within half the bias that was to be detected"
        said.append(f"{subjects[test.of]} is {figure(test.difference, 3)}: {verdict}.")
    if not found.trueness:
        said.append("Trueness is not tested: that needs --reference, or results of both methods.")
    return said
