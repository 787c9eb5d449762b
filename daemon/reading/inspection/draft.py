"""Findings as a config that works as it stands."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.inspection.findings import Findings, Sample
from labqc.daemon.reading.mapping.names import plain_name

BASELINE = 25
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
    values = ", ".join(_label(found, column.at) for column in layout.values[:8])
    if len(layout.values) > 8:
        values += f" and {len(layout.values) - 8} more"
    if layout.replicates:
        kind = "replicates"
    elif layout.wide:
        kind = "analytes"
    else:
        kind = "value"
    lines.append(f"columns: {'; '.join([*columns, f'{kind} = {values}'])}")
    if not {"time", "date"} & layout.fields.keys():
        lines.append("there is no column of times: results will take the time of their import")
    counts = ", ".join(f"{sample.name} ({sample.count})" for sample in found.controls)
    lines.append(f"likely controls among {found.samples:,} samples: {counts}")
    lines += [f"AMBIGUOUS: {doubt}" for doubt in found.survey.doubts.values()]
    return lines


def draft(path: Path, found: Findings, mapping: MappingSettings) -> str:
    lines = [f"# {_printable(line)}" for line in summary(path, found)]
    lines += [
        "#",
        "# Delete the tables of samples that are not controls. Each series learns its limits from",
        f"# its first {BASELINE} sets; where you know them, state reference and sigma_i instead.",
        "",
        f"timezone = {_text(str(mapping.timezone or 'UTC'))}  # of the instrument's clock",
        *_source(path, found, mapping),
    ]
    for sample in found.controls:
        lines += _control(sample)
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


def _source(path: Path, found: Findings, mapping: MappingSettings) -> Iterator[str]:
    layout, names = found.layout, found.header.names
    settings = []
    if (at := layout.fields.get("control")) is not None and not layout.strict:
        unique = names[at] and list(map(plain_name, names)).count(plain_name(names[at])) == 1
        settings.append(f"fields.control = {_text(names[at]) if unique else at + 1}")
    settings += [f"constants.{name} = {_text(text)}" for name, text in mapping.constants.items()]
    if mapping.encoding:
        settings.append(f"encoding = {_text(mapping.encoding)}")
    # Written down, because the next export may hold too little to settle them.
    if found.survey.dates:
        settings.append(f"dates = {_text(found.survey.dates)}")
    if mapping.decimal or found.survey.decimal == ",":
        settings.append(f"decimal = {_text(found.survey.decimal or '')}")
    choices = {"dates": '"dmy"  # or "mdy"', "decimal": '","  # or "."'}
    settings += [f"# {name} = {choices[name]}" for name in found.survey.doubts]
    if settings:
        yield from ("", "[sources.export]")
        yield 'type = "file"  # to watch for exports: type = "folder", path = "..."'
        yield from settings


def _control(sample: Sample) -> Iterator[str]:
    table = f"controls.{_key(sample.name)}"
    units = {key: _commonest(m.units) for key, m in sample.analytes.items() if m.units}
    unit = None
    if units and len(units) == len(sample.analytes):
        unit = _commonest(Counter(units.values()))
    yield from ("", f"[{table}]", f"baseline = {BASELINE}")
    if unit:
        yield f"unit = {_text(unit)}"
    if sample.replicates > 1:
        yield f"replicates = {sample.replicates}"
    for key, measured in sample.analytes.items():
        if measured.name:
            own = f"{{ unit = {_text(units[key])} }}" if units.get(key, unit) != unit else "{}"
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
