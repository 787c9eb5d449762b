"""Records of estimates as parts of a document."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from labqc.daemon.config.times import local
from labqc.daemon.reports.document import Block, Cell, Paragraph, Table, Tone
from labqc.daemon.reports.formatting import beside, degrees, figure

Record = dict[str, Any]


def sd_text(figures: Record, key: str, digits: int = 3) -> str:
    """An SD of an estimate; in % of the level where it is the same share of every level."""
    if percent := figures.get(f"{key}_percent"):
        return f"{figure(percent, digits)} %"
    return figure(figures[key], digits)


def interval_text(figures: Record, key: str) -> str | None:
    if not figures[key]:
        return None
    percent = figures.get(f"{key}_percent")
    scale = percent / figures[key] if percent else 1
    low, high = (figure(scale * bound, 3) for bound in figures[f"{key}_interval"])
    return f"{low} to {high} %" if percent else f"{low} to {high}"


def overview(labelled: Sequence[tuple[str, Record]], zone: tzinfo) -> Table:
    """A row for each estimate."""
    rows = [
        [
            label,
            local(record["time"], zone),
            record["sets"],
            beside(record["mean"], record["s_i"] or record["s_r"] or 0),
            sd_text(record, "s_r"),
            sd_text(record, "s_i"),
            interval_text(record, "s_i"),
            record["name"],
            record["unit"],
            Cell(", ".join(record["findings"]), Tone.WARNING),
            _caution(record),
        ]
        for label, record in labelled
    ]
    sds = ["s_r", "s_I", "95 % interval", "name", "unit"]
    return Table(["series", "made", "sets", "mean", *sds, "findings", "note"], rows)


def _caution(record: Record) -> str | None:
    if record.get("understated"):
        return "may be too small"
    if count := record.get("blunders"):
        return f"with {count} suspect {'set' if count == 1 else 'sets'}"
    reason: str | None = record["reason"]
    return reason


def details(record: Record, zone: tzinfo) -> list[Block]:
    """All that one estimate holds."""
    window = f"The window is {local(record['since'], zone)} to {local(record['until'], zone)}."
    sds = _sd_rows(record, "all sets")
    if record["without_suspects"]:
        sds += _sd_rows(record["without_suspects"], "without suspects")
    shares = [
        [
            each["source"],
            each["df"],
            figure(each["variance"]),
            figure(each.get("at_hand")),
            f"{100 * each['share']:.1f} %",
        ]
        for each in record["shares"]
    ]
    suspects = [
        [each["set"], each["test"], f"{each['statistic']:.3f}", f"{each['critical']:.3f}"]
        for each in record["suspects"]
    ]
    tables = [
        Table(["estimate", "from", "SD", "df", "95 % interval"], sds, "Standard deviations"),
        Table(
            ["source", "df", "variance", "in these results", "share"], shares, "Sources of variance"
        ),
        Table(["set", "test", "statistic", "1 % limit"], suspects, "Suspect sets"),
        Table(
            ["for", "of", "observed", "expected", "p", "found"],
            [_test(each) for each in record["tests"]],
            "Tests against the limits in force",
        ),
    ]
    blocks: list[Block] = [table for table in tables if table.rows]
    for comparison in record["comparisons"]:
        blocks += [_comparison(comparison), Paragraph(comparison["conclusion"])]
    return [*blocks, Paragraph(" ".join([window, *record["notes"]]), Tone.NOTE)]


def _sd_rows(figures: Record, data: str) -> list[list[object]]:
    rows: list[list[object]] = []
    name = figures["name"]
    for key, label in (("s_r", "s_r"), ("s_i", name), ("s_i_general", f"{name} in general")):
        if figures.get(key):
            df, interval = degrees(figures[f"{key}_df"]), interval_text(figures, key)
            rows.append([label, data, sd_text(figures, key, 4), df, interval])
    return rows


def _test(test: Record) -> list[object]:
    p = "< 0.001" if test["p"] < 0.001 else f"{test['p']:.3f}"
    found = Cell("yes", Tone.WARNING) if test["found"] else "no"
    gap = abs(test["observed"] - test["expected"])
    unit = " %" if test.get("percent") else ""
    pair = (
        beside(test[key], gap) if test["of"] == "mean" else figure(test[key], 3) + unit
        for key in ("observed", "expected")
    )
    return [test["signal"], test["of"], *pair, p, found]


def _comparison(comparison: Record) -> Table:
    rows = [
        [
            Cell(
                each["name"],
                Tone.WARNING if each["name"] in comparison["stands_out"] else Tone.PLAIN,
            ),
            each["sets"],
            beside(each["mean"], each["sd"] or 0),
            figure(each["sd"], 3),
            *(None if each[key] is None else f"{each[key]:.2f}" for key in ("h", "k")),
        ]
        for each in comparison["members"]
    ]
    factor = comparison["factor"]
    return Table([factor, "sets", "mean", "SD", "h", "k"], rows, f"By {factor}")
