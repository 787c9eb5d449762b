"""What `inspect` says of a file of an analyser's messages. It names no sample but the controls."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Literal

from labqc.daemon.config.load import parse_config
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, MappingSettings
from labqc.daemon.reading.analysers.captures import captured_orders, unaided_source
from labqc.daemon.reading.analysers.layouts import STANDARDS, Layout
from labqc.daemon.reading.analysers.results import is_marked, known_control
from labqc.daemon.reading.analysers.rows import read_row, rows_of, undiluted
from labqc.daemon.reading.analysers.segments import Row
from labqc.daemon.reading.inspection import draft
from labqc.daemon.reading.inspection.census import MAX_CONTROLS, Census, Sample
from labqc.daemon.reading.inspection.preview import preview
from labqc.daemon.reading.mapping.records import Record
from labqc.rules.names import folded

# A stated time, operator or instrument would lose the places that stand in for an empty one.
_DRAFTED = ("control", "analyte", "value", "unit", "lot")


@dataclass
class _Found:
    has_others: bool = False
    controls: list[Sample] = field(default_factory=list)
    makers: set[str] = field(default_factory=set)
    places: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by field


def first_draft(
    file: IO[bytes],
    path: Path,
    protocol: Literal["astm", "hl7"],
    given: MappingSettings,
    now: float,
) -> tuple[str, list[str]]:
    """A config and its opening notes. The control of `given` is a sample that is not marked as
    one."""
    settings = {"dates": given.dates, "decimal": given.decimal, "encoding": given.encoding}
    source = unaided_source(protocol, **settings)
    named = folded(given.constants.get("control", ""))
    found = _survey(source, file, lambda name: bool(named) and folded(name) == named)
    lines = [
        "# Each series learns its limits; where you know them, state reference and sigma_i.",
        "",
        f'timezone = "{given.timezone or "UTC"}"  # of the instrument\'s clock',
        "",
        "[sources.analyser]",
        f'type = "{protocol}"',
        f'listen = "{source.listen}"  # for another machine, change it and list that in allow',
        *(f'{name} = "{text}"' for name, text in settings.items() if text),
    ]
    for name in _DRAFTED:
        usual = STANDARDS[protocol].places.get(name, ())[:1]
        if len(places := found.places[name]) == 1 and tuple(places) != usual:
            lines.append(f'fields.{name} = "{min(places)}"')
    text = "\n".join([*lines, *_tables(found.controls)]) + "\n"
    config = parse_config(text, Path("labqc.toml"))
    outcome = preview(config, config.sources["analyser"], file, path, now)
    notes = [*_summary(path, source, found), *outcome]
    return draft.commented(notes) + text, notes


def refined(
    file: IO[bytes], path: Path, config: Config, source: AnalyserSource, text: str, now: float
) -> tuple[str, list[str]]:
    """The config as it is written, and beneath it the controls that it lacks."""
    found = _survey(source, file, lambda name: bool(known_control(config.catalog, name)))
    lacking = [each for each in found.controls if not known_control(config.catalog, each.name)]
    text = draft.without_notes(text).rstrip("\n") + "\n"
    text += "".join(f"# {line}\n" if line else "\n" for line in _tables(lacking))
    notes = [*_summary(path, source, found), *preview(config, source, file, path, now)]
    return draft.commented(notes) + text, notes


def _survey(source: AnalyserSource, file: IO[bytes], is_control: Callable[[str], bool]) -> _Found:
    found, census = _Found(), Census()
    for order in captured_orders(source, file):
        whole = Row(order, {})
        layout = Layout(source, whole)
        if not (is_marked(whole, layout) or is_control(layout.text(whole, "control"))):
            found.has_others = True
            continue
        if layout.maker:
            found.makers.add(layout.maker.name)
        for row in rows_of(order, layout):
            reading = read_row(source, row, layout)
            if reading is None or not reading.is_number or "control" not in reading.fields:
                continue
            record = Record(**reading.fields)  # type: ignore[arg-type]
            record.analyte = undiluted(record.analyte or "") or None
            census.add(record)
            for name in layout.places:
                if place := layout.place(row, name):
                    found.places[name].add(place)
    found.controls = list(census.samples.values())[:MAX_CONTROLS]
    return found


def _summary(path: Path, source: AnalyserSource, found: _Found) -> list[str]:
    makers = "".join(f", laid out as by {maker}" for maker in sorted(found.makers))
    lines = [f"{path.name}: {source.type.upper()}{makers}"]
    if found.has_others:
        lines.append("it also has samples that are no controls; they are not shown")
    if not found.controls:
        return [
            *lines,
            "no control has a result. If the analyser does not mark its controls, give --control "
            "NAME; if their names or values stand elsewhere, set fields.control or fields.value",
        ]
    places = (
        f"{name} = {' or '.join(sorted(each))}" for name, each in found.places.items() if each
    )
    counts = (f"{sample.name} ({sample.count})" for sample in found.controls)
    return [*lines, f"places: {'; '.join(places)}", f"controls: {', '.join(counts)}"]


def _tables(controls: list[Sample]) -> list[str]:
    group = draft.group_of(controls)
    return [line for sample in controls for line in draft.control_table(sample, group)]
