"""Findings as a config that works as it stands."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.inspection.census import Sample
from labqc.daemon.reading.inspection.findings import Findings, Unsure
from labqc.daemon.reading.mapping.columns import cells_of, holds_values
from labqc.daemon.reading.mapping.names import plain_name
from labqc.daemon.reading.tables.rows import Header

BASELINE = 25
PANEL_FROM = 10  # series
_END_OF_NOTES = "# ---\n"
_SOURCE = (
    "",
    "[sources.export]",
    'type = "file"  # to watch for exports: type = "folder", path = "..."',
)
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def summary(path: Path, found: Findings) -> list[str]:
    facts, header, layout = found.facts, found.header, found.layout
    form = [facts["format"], facts.get("encoding"), _DELIMITERS.get(facts.get("delimiter", ""))]
    if found.survey.decimal == ",":
        form.append("decimal commas")
    if header.number:
        form.append(f"header in row {header.number}")
    lines = [f"{path.name}: {', '.join(filter(None, form))}; {found.survey.rows:,} rows"]
    columns = [f"{field} = {_label(found, at)}" for field, at in layout.fields.items()]
    columns += [f"{field} = from a title or the sheet's name" for field in layout.titled]
    values = ", ".join(_label(found, column.at) for column in layout.values[:8])
    if len(layout.values) > 8:
        values += f" and {len(layout.values) - 8} more"
    if layout.replicates:
        kind = "replicates"
    elif layout.values[0].control:
        kind = "samples"
    elif layout.wide:
        kind = "analytes"
    else:
        kind = "value"
    lines.append(f"columns: {'; '.join([*columns, f'{kind} = {values}'])}")
    if not {"time", "date"} & {*layout.fields, *layout.constants} and not layout.values[0].time:
        lines.append("there is no column of times: results will take the time of their import")
    counts = ", ".join(f"{sample.name} ({sample.count})" for sample in found.controls)
    lines.append(f"likely controls among {found.samples:,} samples: {counts}")
    for setting, doubt in found.survey.doubts.items():
        lines.append(f"AMBIGUOUS: {doubt}, or run it again with --{setting}")
    return lines


def unsure_summary(path: Path, found: Unsure) -> list[str]:
    header = found.header
    lines = [f"{path.name}: {found.facts['format']}", f"UNSURE: {found.cause}"]
    if found.may_be_one_control:
        lines.append("if all rows are of one control, give --control NAME")
    lines.append("listing the controls and their analytes may be enough; the first row holds:")
    first = header.head[0] if header.head else []
    cells = zip(header.names, first, strict=False)
    shown = [
        f"  column {at} {name!r}: {cell[:40]}" for at, (name, cell) in enumerate(cells, 1) if cell
    ]
    return [*lines, *shown[:20]]


def commented(notes: list[str]) -> str:
    return "".join(f"# {_printable(line)}\n" for line in notes) + _END_OF_NOTES


def without_notes(text: str) -> str:
    """A config, less the comments that an earlier `inspect` opened it with."""
    notes, found, rest = text.partition(_END_OF_NOTES)
    return rest if found and all(line.startswith("#") for line in notes.splitlines()) else text


def unsure_tables(found: Unsure, mapping: MappingSettings) -> str:
    lines = [_zone(mapping), *_SOURCE, *_given(mapping)]
    lines += [
        f"{n} = {_text(v)}"
        for n, v in (("dates", mapping.dates), ("decimal", mapping.decimal))
        if v
    ]
    lines += [*_choices(found.header), "", "# [controls.NAME]", f"# baseline = {BASELINE}"]
    return "\n".join([*lines, "# analytes.NAME = {}"]) + "\n"


def _zone(mapping: MappingSettings) -> str:
    return f"timezone = {_text(str(mapping.timezone or 'UTC'))}  # of the instrument's clock"


def _given(mapping: MappingSettings) -> Iterator[str]:
    for name, text in mapping.constants.items():
        yield f"constants.{name} = {_text(text)}"
    if mapping.encoding:
        yield f"encoding = {_text(mapping.encoding)}"


def tables(found: Findings, mapping: MappingSettings, choices: bool = False) -> str:
    """With `choices`, also the settings that might mend a reading, as comments."""
    group = group_of(found.controls)
    teacher = "its first 60 days" if group else f"its first {BASELINE} sets"
    lines = [
        "# Delete the tables of samples that are not controls. Each series learns its limits from",
        f"# {teacher}; where you know them, state reference and sigma_i instead.",
        "",
        _zone(mapping),
        *_source(found, mapping, choices),
    ]
    for sample in found.controls:
        lines += control_table(sample, group)
    if found.repeats:
        ending, count = found.repeats
        lines += [
            "",
            f"# {count} routine samples have a repeat. This would chart the range of each pair:",
            "# [controls.repeats]",
            f"# repeats = '(.+){ending}'",
            f"# baseline = {BASELINE}",
        ]
        if analyte := found.layout.values[0].analyte:
            lines.append(f"# analytes.{_key(analyte)} = {{}}")
    return "\n".join(lines) + "\n"


def _source(found: Findings, mapping: MappingSettings, choices: bool) -> Iterator[str]:
    layout, names = found.layout, found.header.names
    settings = []
    if (at := layout.fields.get("control")) is not None and not layout.strict:
        unique = names[at] and list(map(plain_name, names)).count(plain_name(names[at])) == 1
        settings.append(f"fields.control = {_text(names[at]) if unique else at + 1}")
    settings += _given(mapping)
    # Written down, because the next export may hold too little to settle them.
    if found.survey.dates:
        settings.append(f"dates = {_text(found.survey.dates)}")
    if mapping.decimal or found.survey.decimal == ",":
        settings.append(f"decimal = {_text(found.survey.decimal or '')}")
    doubts = {"dates": '"dmy"  # or "mdy"', "decimal": '","  # or "."'}
    settings += [f"# {name} = {doubts[name]}" for name in found.survey.doubts]
    if choices:
        settings += _choices(found.header)
    if settings:
        yield from (*_SOURCE, *settings)


def _choices(header: Header) -> Iterator[str]:
    """The settings that could fit a block, each with the columns that it could name."""
    numbers, times, texts = [], [], []
    for at, name in enumerate(header.names):
        column = _text(name) if name and header.names.count(name) == 1 else str(at + 1)
        if holds_values(header, at) or header.keyed:
            numbers.append(column)
        if any(map(is_time, cells_of(header, at))):
            times.append(column)
        elif (cells_of(header, at) and not holds_values(header, at)) or header.keyed:
            texts.append(column)
    yield "# Choose what fits, then see the outcome: labqc inspect FILE -c labqc.toml"
    options = {"control": texts, "analyte": texts, "value": numbers, "time": times}
    for field, columns in options.items():
        if columns:
            others = f"  # or {', '.join(columns[1:8])}" if columns[1:] else ""
            yield f"# fields.{field} = {columns[0]}{others}"
    if len(numbers) > 1:
        yield f"# analytes = {{ NAME = {numbers[-1]} }}  # if each analyte has a column"
    if texts:
        yield f'# only = {{ {texts[0]} = "TEXT" }}  # or skip, if some rows are no results'
    for number, cells in header.above[-3:]:
        title = _text(" ".join(filter(None, cells))[:80])
        yield f"# above = {title}  # row {number}: put {{control}}, {{analyte}} or {{time}} in it"
    if header.above:
        yield f"# across.control = {header.above[-1][0]}  # the row that names a sample a column"
    if header.sheet:
        yield f'# sheet = {_text(header.sheet)}  # or sheet_name = "{{analyte}}"'
    if not header.keyed:
        yield f"# header = {header.number}  # its row, its rows as in [1, 2], or 0 for none"


def group_of(controls: Sequence[Sample]) -> str | None:
    """Many series share one budget of false alarms. The name must not be that of another file's."""
    if sum(len(sample.analytes) for sample in controls) < PANEL_FROM:
        return None
    return f"{controls[0].name} panel"


def control_table(sample: Sample, group: str | None) -> Iterator[str]:
    table = f"controls.{_key(sample.name)}"
    units = {key: _commonest(m.units) for key, m in sample.analytes.items() if m.units}
    unit = None
    if units and len(units) == len(sample.analytes):
        unit = _commonest(Counter(units.values()))
    yield from ("", f"[{table}]")
    if group:
        yield from ('preset = "panel"', f"group = {_text(group)}")
    else:
        yield f"baseline = {BASELINE}"
    if unit:
        yield f"unit = {_text(unit)}"
    if sample.replicates > 1:
        yield f"replicates = {sample.replicates}"
    for key, measured in sample.analytes.items():
        if measured.name:
            own = f"{{ unit = {_text(units[key])} }}" if units.get(key, unit) != unit else "{}"
            if 2 * measured.undetected >= measured.count:
                own += "  # mostly under its range: only an upper_limit would check it"
            yield f"analytes.{_key(measured.name)} = {own}"


def _commonest(counts: Counter[str]) -> str:
    return max(counts, key=lambda text: counts[text])


def _label(found: Findings, at: int) -> str:
    return found.header.names[at] or f"column {at + 1}"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _text(text: str) -> str:
    """A file's own text must not be read as a variable of the environment."""
    return json.dumps(re.sub(r"\$(?=\{\w+\})", "$$", _printable(text)), ensure_ascii=False)
